"""The robust start: a first subspace and noise level from a few frames that may be busy."""

from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import cv2
import numpy as np

from vision_app._compiled.jit import finite_kernel
from vision_app._model.arrays import NEIGHBOURS, Floats
from vision_app._model.background import basis
from vision_app._model.frames.pixels import FROM_BGR, GLARE, TO_BGR
from vision_app._model.parameters import Parameters
from vision_app._pictures import Image
from vision_app.grassmann import OnlineSubspace
from vision_app.grassmann import _passes as passes

_BYTE_OFFSET = np.array([0, 128, 128], np.float32)[:, None, None]
_NORMAL_MEDIAN, _NORMAL_NINTH_DECILE = 0.6745, 1.645  # of |x|, for a standard normal x
_SWAY = np.float32(0.2)  # of the contrast around a cell: the most that swaying is allowed
_EVEN_LIGHT = (11, 11)  # cells over which light is taken to be even


def pack(frame: Floats) -> Image:
    """A frame's cells as bytes, which is all the precision that the start needs."""
    return (frame + (_BYTE_OFFSET + 0.5)).clip(0, 255).astype(np.uint8)


def unpack(packed: Image) -> Floats:
    return packed - _BYTE_OFFSET


class Start(NamedTuple):
    subspace: OnlineSubspace
    variance: Floats  # of each entry
    motion: Floats  # each cell's median change of luma between two frames
    agreement: Floats  # the share of the frames that agree with each cell's background


def start_from(packed: list[Image], rank: int, parameters: Parameters) -> Start:
    """The background is the frames' median. Their singular vectors would hold passers-by."""
    shape = packed[0].shape
    median = _quantile(np.reshape(packed, (len(packed), -1)), 0.5).reshape(shape)
    background = unpack(median)
    evened = np.stack([_evened(frame, background) for frame in packed])
    gaps = _gaps(evened, median)
    steps = _gaps(evened[1:], evened[:-1]) if len(packed) > 1 else gaps
    spread, motion = (_quantile(each.reshape(len(each), -1), 0.5) for each in (gaps, steps))
    # A passer-by widens the spread where they linger, but hardly the change between frames.
    noise = np.minimum(spread, motion / np.float32(2**0.5)) / np.float32(_NORMAL_MEDIAN)
    noise = np.maximum(noise, _sway(gaps, background)).reshape(shape)
    agreeing = np.zeros(shape[1:], np.float32)
    for frame in packed:
        agreeing += cv2.blur(cv2.absdiff(frame[0], median[0]), (3, 3)) < parameters.calm_levels
    agreeing /= len(packed)
    variance, luma_motion = np.square(noise, dtype=np.float32), motion.reshape(shape)[0]
    return Start(subspace_of(background, rank), variance, luma_motion.astype(np.float32), agreeing)


def subspace_of(background: Floats, rank: int) -> OnlineSubspace:
    """Spare directions begin as guesses at how the light may change, the likeliest first."""
    candidates = chain(_exposures(background), basis.smooth_lights(background))
    vectors = basis.extend(np.empty((0, background.size), np.float32), candidates, rank)
    c = passes.project(vectors, background.ravel())[0]
    likelihood = np.diag(background.size / np.arange(1.0, rank + 1) ** 2)
    return OnlineSubspace.spanning(vectors, np.outer(c, c), likelihood, c)


def _evened(packed: Image, background: Floats) -> Image:
    """A frame under the background's light, so that flicker is not taken for noise."""
    frame = unpack(packed)
    light, own = (cv2.blur(picture[0], _EVEN_LIGHT) + GLARE for picture in (background, frame))
    frame *= light / own
    return pack(frame)


def _sway(gaps: Image, background: Floats) -> Floats:
    """Leaves sway too slowly to show between two frames, but only along the background's edges."""
    edges = [cv2.morphologyEx(plane, cv2.MORPH_GRADIENT, NEIGHBOURS) for plane in background]
    swings = _quantile(gaps.reshape(len(gaps), -1), 0.9) / np.float32(_NORMAL_NINTH_DECILE)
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
