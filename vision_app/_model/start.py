"""The robust start: a first subspace and noise level from a few frames that may be busy."""

from collections.abc import Iterator
from itertools import chain

import cv2
import numpy as np

from vision_app._compiled.jit import finite_kernel
from vision_app._model import basis, passes
from vision_app._model.arrays import NEIGHBOURS, Floats
from vision_app._model.fit import sample_entries
from vision_app._model.grid import Grid
from vision_app._model.pixels import FROM_BGR, GLARE, TO_BGR, Pixels
from vision_app._model.shake import find_shift
from vision_app._model.shifting import STEADY, Shift, shift_back
from vision_app._model.subspace import Subspace
from vision_app._pictures import Image

_BYTE_OFFSET = np.array([0, 128, 128], np.float32)[:, None, None]
_NORMAL_MEDIAN, _NORMAL_NINTH_DECILE = 0.6745, 1.645  # of |x|, for a standard normal x
_SWAY = np.float32(0.2)  # of the contrast around a cell: the most that swaying is allowed
_EVEN_LIGHT = (11, 11)  # cells over which light is taken to be even


def pack(grid: Grid, pixels: Pixels) -> Image:
    """A frame's cells as bytes, which is all the precision that the start needs."""
    return _as_bytes(grid.shrink(pixels, grid.new_picture()) + _BYTE_OFFSET)


def _as_bytes(levels: Floats) -> Image:
    return (levels + 0.5).clip(0, 255).astype(np.uint8)


def steadied(packed: list[Image]) -> list[Image]:
    """The frames, each shifted onto their median."""
    shape = packed[0].shape[1:]
    median = _quantile(np.reshape([frame[0] for frame in packed], (len(packed), -1)), 0.5)
    entries = sample_entries(packed[0].size)
    entries = entries[entries < median.size]
    known = median[entries][None].astype(np.float32), entries, np.eye(1), np.ones(1)
    alike, frames = (np.zeros(shape, np.float32), np.zeros(shape, np.uint8)), []
    for frame in packed:
        shift = find_shift(*known, frame[0].astype(np.float32), *alike)
        frames.append(frame if shift == STEADY else _shifted_back(shift, frame))
    return frames


def _shifted_back(shift: Shift, packed: Image) -> Image:
    frame = packed.astype(np.float32)
    shift_back(*shift, frame, np.empty_like(frame[0]))
    return _as_bytes(frame)


def start_model(packed: list[Image], rank: int) -> tuple[Subspace, Floats]:
    """The subspace, and each entry's variance."""
    shape = packed[0].shape
    frames = np.reshape(packed, (len(packed), -1))
    median = _quantile(frames, 0.5)
    background = median.reshape(shape) - _BYTE_OFFSET
    candidates = chain(_exposures(background), basis.smooth_lights(background))
    vectors = basis.extend(np.empty((0, len(median)), np.float32), candidates, rank)
    weights = passes.project(vectors, background.ravel())[0]
    subspace = Subspace.spanning(vectors, np.outer(weights, weights), weights)
    return subspace, np.square(_noise(frames, median, background)).reshape(shape)


def _noise(frames: Image, median: Image, background: Floats) -> Floats:
    """Each entry's standard deviation, with drifting light and passing objects left out."""
    noise = _quantile(_gaps(frames, median[None]), 0.5).astype(np.float32)
    if len(frames) > 1:  # light drifts from the median, but hardly between frames
        steps = _quantile(_gaps(frames[1:], frames[:-1]), 0.5)
        np.minimum(noise, steps / np.float32(2**0.5), out=noise)
    return np.maximum(noise / np.float32(_NORMAL_MEDIAN), _sway(frames, background))


def _sway(frames: Image, background: Floats) -> Floats:
    """Leaves sway as slowly as light drifts, but only along the background's own edges."""
    light = cv2.blur(background[0], _EVEN_LIGHT) + GLARE
    strays = np.empty_like(frames)
    for packed, stray in zip(frames, strays, strict=True):
        frame = packed.reshape(background.shape) - _BYTE_OFFSET
        frame *= light / (cv2.blur(frame[0], _EVEN_LIGHT) + GLARE)
        frame -= background
        stray[:] = cv2.convertScaleAbs(frame.reshape(3, -1)).ravel()
    edges = [cv2.morphologyEx(plane, cv2.MORPH_GRADIENT, NEIGHBOURS) for plane in background]
    swings = _quantile(strays, 0.9) / np.float32(_NORMAL_NINTH_DECILE)
    return np.minimum(swings, _SWAY * np.ravel(edges))


def _gaps(first: Image, second: Image) -> Image:
    gaps = np.maximum(first, second)
    gaps -= np.minimum(first, second)
    return gaps


def _exposures(background: Floats) -> Iterator[Floats]:
    """The background, and what a camera's black level and white balance do to it."""
    yield background
    yield np.ones_like(background) * np.array([1, 0, 0], np.float32)[:, None, None]
    if background[1:].any():
        for primary in (0, 2):
            alone = np.outer(FROM_BGR[:, primary], TO_BGR[primary]).astype(np.float32)
            yield np.einsum("ij,jyx->iyx", alone, background)


@finite_kernel
def _quantile(frames: Image, share: float) -> Image:
    """Each entry's quantile, found a bit at a time, which vectorizes as sorting does not."""
    value = np.zeros(frames.shape[1], np.uint8)
    below, most_below = np.empty_like(value), np.uint8(np.ceil(share * len(frames)) - 1)
    for place in range(7, -1, -1):
        bit = np.uint8(1 << place)
        below[:] = 0
        for frame in frames:
            for i in range(len(value)):
                below[i] += frame[i] < (value[i] | bit)
        for i in range(len(value)):
            value[i] |= bit if below[i] <= most_below else 0
    return value
