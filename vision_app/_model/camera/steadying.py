"""Warps the frames of a start onto one of them, so that their median is sharp."""

from typing import NamedTuple

import cv2
import numpy as np

from vision_app._model.arrays import Floats
from vision_app._model.camera import motion, warps
from vision_app._model.camera.stillness import IN_PLACE, share_in_place
from vision_app._model.camera.warps import IDENTITY, Warp
from vision_app._pictures import Image

_KEY_REACH = 0.1  # of the picture: a frame this far from the key frame becomes the next one
_MOST_JERK = 0.04  # of the picture, by which the velocity usually changes in a frame
_WORST = 20  # levels of mismatch that count at most


class Steadied(NamedTuple):
    frames: list[Image]
    seen: Floats | float  # the share of them that shows each cell
    travel: Warp  # from the first frame to the one that they were warped onto


def steadied(packed: list[Image], *, onto_first: bool) -> Steadied:
    """Onto the first frame or the last, whichever the model is to go on from."""
    path = _path(packed)
    if all(map(warps.is_identity, path)) or not _is_plausible(packed, path):
        return Steadied(packed, 1.0, IDENTITY)
    travel, shape = path[0 if onto_first else -1], packed[0].shape[1:]
    path = [warp @ warps.inverse(travel) for warp in path]
    frames = np.stack(
        [warps.pulled(*pair, cv2.INTER_CUBIC) for pair in zip(packed, path, strict=True)]
    )
    unseen = np.stack([warps.outside(warp, shape) for warp in path])
    # Each cell's frames that show it are repeated, to fill in for those that do not.
    counts = len(frames) - unseen.sum(axis=0, dtype=np.uint8)
    order = np.argsort(unseen, axis=0, kind="stable").astype(np.uint8)
    picks = (np.take_along_axis(order, turn % counts[None], 0) for turn in range(len(frames)))
    filled = [np.take_along_axis(frames, pick[None], 0)[0] for pick in picks]
    return Steadied(filled, counts / np.float32(len(frames)), travel)


def _is_plausible(packed: list[Image], path: list[Warp]) -> bool:
    """A pattern that repeats can match far off in any frame, but no camera is thrown about so."""
    shape = packed[0].shape[1:]
    jerks = np.abs(np.diff([warps.corners(warp, shape) for warp in path], 2, axis=0))
    is_smooth = not jerks.size or np.median(jerks) < _MOST_JERK * max(shape)
    return bool(is_smooth) and _is_better(packed, path)


def _is_better(packed: list[Image], path: list[Warp]) -> bool:
    """Whether frames some way apart agree better under the path than as they are.

    Snow or a river moves as one from each frame to the next, but does not last as the ground does.
    """
    as_they_are = under_path = 0.0
    apart = max(len(packed) // 4, 1)
    for first in range(0, len(packed) - apart, 2):
        luma, later = packed[first][0], packed[first + apart][0]
        warp = path[first + apart] @ warps.inverse(path[first])
        seen = 1 - warps.outside(warp, luma.shape)
        pair = later, warps.pulled(later, warp, cv2.INTER_CUBIC)
        plain, warped = (cv2.blur(each, (3, 3)) for each in pair)  # or the warp's blur would win
        known = cv2.blur(luma, (3, 3))
        as_they_are += cv2.mean(cv2.absdiff(known, plain).clip(max=_WORST), seen)[0]
        under_path += cv2.mean(cv2.absdiff(known, warped).clip(max=_WORST), seen)[0]
    return under_path < as_they_are


def _path(packed: list[Image]) -> list[Warp]:
    """From the first frame to each one."""
    key = last = packed[0][0].astype(np.float32)
    nothing, path = np.zeros(key.shape, np.uint8), [IDENTITY]
    to_key = warp = velocity = IDENTITY
    has_moved = False
    for frame in packed[1:]:
        luma, found = frame[0].astype(np.float32), None
        if has_moved:
            found = motion.follow(key, warps.pulled(last, warp), luma, velocity @ warp, nothing)
        elif share_in_place(luma, key, nothing) < IN_PLACE:
            found = motion.search(key, luma, IDENTITY, nothing)
            # With no background yet to tell them apart, most of the picture must move as one.
            has_moved = bool(found and found.support > motion.SURE and not found.is_still)
        if found and has_moved:
            velocity, warp = found.warp @ warps.inverse(warp), found.warp
        path.append(warp @ to_key)
        last = luma
        if warps.gap(warp, IDENTITY, key.shape) > _KEY_REACH * max(key.shape):
            key, to_key, warp = luma, path[-1], IDENTITY
    return path
