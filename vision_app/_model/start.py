"""The robust start: a first subspace and noise level from a few frames that may be busy."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from vision_app._jit import kernel
from vision_app._model import basis, passes
from vision_app._model.arrays import Floats, Small
from vision_app._model.fit import sample_entries
from vision_app._model.pixels import FROM_BGR, TO_BGR
from vision_app._model.subspace import Subspace
from vision_app._pictures import Image

START_FRAMES = 40

_BYTE_OFFSET = np.array([0, 128, 128], np.float32)[:, None, None]
_SPREAD_TO_SIGMA = 1.4826  # for the median absolute deviation of a normal distribution
_OUTLIER_SPREADS = 4.0
_LEAST_OUTLIER = 4.0  # levels


def pack(frame: Floats) -> Image:
    """A frame's cells as bytes, which is all the precision that the start needs."""
    return (frame + _BYTE_OFFSET + 0.5).clip(0, 255).astype(np.uint8)


def start_model(packed: list[Image], rank: int) -> tuple[Subspace, Floats]:
    """The subspace, and each entry's variance."""
    shape = packed[0].shape
    frames = np.reshape(packed, (len(packed), -1))
    median, spread = _median_and_spread(frames)
    limit = np.maximum(_OUTLIER_SPREADS * spread.astype(np.float32), _LEAST_OUTLIER)
    background = median.reshape(shape) - _BYTE_OFFSET

    def changes() -> Iterator[Floats]:
        for frame in frames:
            yield _inlying_change(frame, median, limit)

    def main_changes() -> Iterator[Floats]:
        entries = sample_entries(len(median))
        sampled = np.array([change[entries] for change in changes()])
        energies, mixtures = np.linalg.eigh(passes.inner_products(sampled, sampled))
        for mixture in mixtures.T[energies > 1][::-1]:
            yield _mix_changes(frames, median, limit, mixture.astype(np.float32))

    candidates = chain(_exposures(background), main_changes(), basis.smooth_lights(background))
    vectors = basis.extend(np.empty((0, len(median)), np.float32), candidates, rank)
    centre = passes.project(vectors, background.ravel())[0]
    weights: Small = centre + [passes.project(vectors, change)[0] for change in changes()]
    subspace = Subspace.spanning(vectors, weights.T @ weights / len(frames), centre)
    return subspace, np.square(_SPREAD_TO_SIGMA * spread.astype(np.float32)).reshape(shape)


def _exposures(background: Floats) -> Iterator[Floats]:
    """The background, and what a camera's black level and white balance do to it."""
    yield background
    yield np.ones_like(background) * np.float32([1, 0, 0])[:, None, None]
    if background[1:].any():
        for primary in (0, 2):
            alone = np.outer(FROM_BGR[:, primary], TO_BGR[primary]).astype(np.float32)
            yield np.einsum("ij,jyx->iyx", alone, background)


def _median_and_spread(frames: Image) -> tuple[Image, Image]:
    median = _median(frames)
    return median, _median(np.maximum(frames, median) - np.minimum(frames, median))


@kernel
def _median(frames: Image) -> Image:
    """Each entry's lower median, found a bit at a time, which vectorizes as sorting does not."""
    median = np.zeros(frames.shape[1], np.uint8)
    below = np.empty_like(median)
    for place in range(7, -1, -1):
        bit = np.uint8(1 << place)
        below[:] = 0
        for frame in frames:
            for i in range(len(median)):
                below[i] += frame[i] < (median[i] | bit)
        for i in range(len(median)):
            median[i] |= bit if 2 * below[i] < len(frames) else 0
    return median


@kernel
def _inlying_change(frame: Image, median: Image, limit: Floats) -> Floats:
    change = np.empty(len(frame), np.float32)
    for i in range(len(frame)):
        difference = np.float32(frame[i]) - np.float32(median[i])
        change[i] = difference if abs(difference) <= limit[i] else np.float32(0)
    return change


@kernel
def _mix_changes(frames: Image, median: Image, limit: Floats, mixture: Floats) -> Floats:
    total = np.zeros(len(median), np.float32)
    for k in range(len(frames)):
        change = _inlying_change(frames[k], median, limit)
        for i in range(len(total)):
            total[i] += mixture[k] * change[i]
    return total
