"""The robust start: a first subspace and noise level from a few frames that may be busy."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from vision_app._jit import finite_kernel
from vision_app._model import basis, passes
from vision_app._model.arrays import Floats
from vision_app._model.pixels import FROM_BGR, TO_BGR
from vision_app._model.subspace import Subspace
from vision_app._pictures import Image

START_FRAMES = 40

_BYTE_OFFSET = np.array([0, 128, 128], np.float32)[:, None, None]
_SPREAD_TO_SIGMA = 1.4826  # for the median absolute deviation of a normal distribution


def pack(frame: Floats) -> Image:
    """A frame's cells as bytes, which is all the precision that the start needs."""
    return (frame + _BYTE_OFFSET + 0.5).clip(0, 255).astype(np.uint8)


def start_model(packed: list[Image], rank: int) -> tuple[Subspace, Floats]:
    """The subspace, and each entry's variance."""
    shape = packed[0].shape
    frames = np.reshape(packed, (len(packed), -1))
    median = _median(frames)
    background = median.reshape(shape) - _BYTE_OFFSET
    candidates = chain(_exposures(background), basis.smooth_lights(background))
    vectors = basis.extend(np.empty((0, len(median)), np.float32), candidates, rank)
    weights = passes.project(vectors, background.ravel())[0]
    subspace = Subspace.spanning(vectors, np.outer(weights, weights), weights)
    return subspace, np.square(_noise(frames, median)).reshape(shape)


def _noise(frames: Image, median: Image) -> Floats:
    """The lesser of two robust measures: light drifts from the median, but not between frames."""
    spread = _median_gap(frames, median[None]).astype(np.float32)
    if len(frames) > 1:
        spread = np.minimum(spread, _median_gap(frames[1:], frames[:-1]) / np.float32(2**0.5))
    return _SPREAD_TO_SIGMA * spread


def _median_gap(first: Image, second: Image) -> Image:
    gaps = np.maximum(first, second)
    gaps -= np.minimum(first, second)
    return _median(gaps)


def _exposures(background: Floats) -> Iterator[Floats]:
    """The background, and what a camera's black level and white balance do to it."""
    yield background
    yield np.ones_like(background) * np.float32([1, 0, 0])[:, None, None]
    if background[1:].any():
        for primary in (0, 2):
            alone = np.outer(FROM_BGR[:, primary], TO_BGR[primary]).astype(np.float32)
            yield np.einsum("ij,jyx->iyx", alone, background)


@finite_kernel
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
