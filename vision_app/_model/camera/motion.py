"""Finds the homography between two pictures of one scene, whatever moves within it."""

from math import ceil
from typing import NamedTuple

import cv2
import numpy as np

from vision_app._model.arrays import Cells, Floats
from vision_app._model.camera import warps
from vision_app._model.camera.warps import Warp
from vision_app._pictures import Image

_MOST_CELLS = 60_000  # a finer grid is reduced to this
_TILES = 150  # each gives one corner, so that a vote is by area and not by contrast
_WINDOW, _LEVELS = 9, 2  # of Lucas and Kanade's flow
_ROUNDS = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 10, 0.02)
_NEARBY = (15, 15)  # cells over which light and contrast are evened out
_FAINT = 2.0  # levels; texture below this is not brought up
# Harris's measure, and his constant. It is high, since mere edges follow rolling bands of light.
_LEAST_CORNER, _EDGINESS = 2e-8, 0.1
_MISMATCH = 18.0  # mean levels of texture, of about 32, by which a corner's two windows may differ
_TOLERANCE = 0.6  # cells by which a corner may miss the homography, and still help to fix it
_AGREEMENT = 1.0  # and still agree with it. Blur and a rolling shutter take that much
_UNMOVED = 0.25  # cells
_SIGNIFICANT = 2.5  # times the corners' usual miss: a smaller motion may be their noise
_LEAST_CORNERS = 10
_LEAST_SHARE = 0.25  # of the corners that were looked for, that must agree
SURE = 0.5  # and the share that leaves no doubt
_LEAST_SPREAD = 0.2  # of the picture, that they must span. Less may be one object
_SIMPLER = 0.8  # a homography must leave less than this of a similarity's error
_MOST_STRETCH = 0.25  # of the picture, by which a corner of it may stray from the guess


class Motion(NamedTuple):
    warp: Warp
    support: float  # the share of the corners that agree with it
    is_still: bool  # a good part of the picture has not moved at all, so the camera has not


def find_motion(known: Floats, seen: Floats, guess: Warp, ignored: Cells) -> Motion | None:
    """The warp from the `known` luma to the `seen` one, if it is within some cells of the guess.

    No corner is taken from the `ignored` cells of the known picture.
    """
    shape, small = known.shape, _reduced_shape(known.shape)
    guess = warps.on_grid(guess, shape, small)
    # Resampled as the model's frames are. Another bias than theirs would add up to a drift.
    warped = warps.pulled(_reduced(seen), guess, cv2.INTER_CUBIC)
    before, after = _texture(_reduced(known)), _texture(warped)
    corners = _corners(before, _reduced(ignored) | warps.outside(guess, small))
    if len(corners) < _LEAST_CORNERS:
        return None
    places, found, mismatch = cv2.calcOpticalFlowPyrLK(
        before, after, corners, corners.copy(), winSize=(_WINDOW, _WINDOW), maxLevel=_LEVELS,
        criteria=_ROUNDS,
    )  # fmt: skip
    kept = (found.ravel() > 0) & (mismatch.ravel() < _MISMATCH)
    least = max(_LEAST_CORNERS, _LEAST_SHARE * len(corners))
    if kept.sum() < least:
        return None
    starts, ends = corners[kept], warps.moved(places[kept], guess).astype(np.float32)
    warp, misses = _fitted(starts, ends)
    agreeing = starts[misses < _AGREEMENT]
    if len(agreeing) < least or warps.gap(warp, guess, small) > _MOST_STRETCH * max(small):
        return None
    if cv2.contourArea(cv2.convexHull(agreeing)) < _LEAST_SPREAD * before.size:
        return None
    unmoved = np.hypot(*(ends - starts).T) < _UNMOVED
    doubt = _SIGNIFICANT * np.median(misses[misses < _AGREEMENT])
    is_slight = warps.gap(warp, warps.IDENTITY, small) < doubt
    is_still = is_slight or 2 * unmoved.sum() > (misses < _UNMOVED).sum()
    return Motion(warps.on_grid(warp, small, shape), len(agreeing) / len(corners), bool(is_still))


def search(known: Floats, seen: Floats, guess: Warp, ignored: Cells) -> Motion | None:
    """As `find_motion`, but the guess may be off by half the picture."""
    return find_motion(known, seen, guess, ignored) or find_motion(
        known, seen, find_shift(known, seen)[1], ignored
    )


def follow(known: Floats, last: Floats, seen: Floats, guess: Warp, ignored: Cells) -> Motion | None:
    """For a camera on the move. `last` is the frame before, warped onto the known picture.

    That frame is the easier to match, but errors would add up from frame to frame.
    """
    direct = find_motion(known, seen, guess, ignored)
    if direct and direct.support > SURE:
        return direct
    step = search(last, seen, guess, ignored)
    return (step and find_motion(known, seen, step.warp, ignored)) or direct or step


def find_shift(known: Floats, seen: Floats) -> tuple[float, Warp]:
    """A guess from far off, by phase correlation: how sure it is, from 0 to 1, and the shift."""
    # An even size that the transform takes as it is: padding would add edges that never move.
    small = tuple(2 * cv2.getOptimalDFTSize(side // 4 + 1) for side in _reduced_shape(known.shape))
    first, second = (_texture(_resized(each, small)) - np.float32(128) for each in (known, seen))
    place, peak = cv2.phaseCorrelate(first, second)
    return peak, warps.on_grid(warps.shift(*place), small, known.shape)


def _fitted(starts: np.ndarray, ends: np.ndarray) -> tuple[Warp, np.ndarray]:
    """The warp, and how far each corner misses it. Needless freedom would let the view drift."""
    similarity, _ = cv2.estimateAffinePartial2D(starts, ends, None, cv2.RANSAC, _TOLERANCE, 200)
    homography, _ = cv2.findHomography(starts, ends, cv2.USAC_FAST, _TOLERANCE, maxIters=200)
    simple = warps.IDENTITY if similarity is None else np.vstack([similarity, (0, 0, 1)])
    fits = [
        (warp, np.hypot(*(warps.moved(starts, warp) - ends).T))
        for warp in (simple, simple if homography is None else homography.astype(float))
    ]
    errors = [np.square(misses.clip(max=_TOLERANCE)).sum() for _, misses in fits]
    return fits[int(errors[1] < _SIMPLER * errors[0])]


def coarseness(shape: warps.Shape) -> int:
    """Motion is measured on coarse cells, each with so many of the grid's along its side."""
    return ceil((shape[0] * shape[1] / _MOST_CELLS) ** 0.5)


def _reduced_shape(shape: warps.Shape) -> warps.Shape:
    side = coarseness(shape)
    return max(shape[0] // side, 8), max(shape[1] // side, 8)


def _reduced(plane: np.ndarray) -> np.ndarray:
    small = _reduced_shape(plane.shape)
    return plane if small == plane.shape else _resized(plane, small)


def _resized(plane: np.ndarray, shape: warps.Shape) -> np.ndarray:
    return cv2.resize(plane, shape[::-1], interpolation=cv2.INTER_AREA)


def _texture(luma: Floats) -> Image:
    """Without the light and the contrast around each cell, which the flow takes to be constant."""
    relief = luma - cv2.blur(luma, _NEARBY)
    relief /= cv2.blur(np.abs(relief), _NEARBY) + np.float32(_FAINT)
    return np.asarray(cv2.addWeighted(relief, 36, relief, 0, 128, dtype=cv2.CV_8U), np.uint8)


def _corners(texture: Image, ignored: Cells) -> np.ndarray:
    """The best of each tile, as rows of x and y."""
    margin = _WINDOW // 2
    strength = cv2.cornerHarris(texture, _WINDOW - 2, 3, _EDGINESS)
    strength[cv2.dilate(ignored, np.ones((5, 5), np.uint8)) > 0] = 0
    inner = strength[margin:-margin, margin:-margin]
    side = max(round((inner.size / _TILES) ** 0.5), 3)
    down, across = inner.shape[0] // side, inner.shape[1] // side
    top, left = (length % side // 2 for length in inner.shape)
    tiles = inner[top : top + down * side, left : left + across * side]
    tiles = tiles.reshape(down, side, across, side).swapaxes(1, 2).reshape(-1, side * side)
    strong = np.flatnonzero(tiles.max(axis=1) > _LEAST_CORNER)
    (row, column), (y, x) = divmod(strong, across), divmod(tiles.argmax(axis=1)[strong], side)
    places = np.column_stack([left + column * side + x, top + row * side + y]) + margin
    return places.astype(np.float32)
