"""Finds the parts of the grid where something changed, so that the rest costs nothing more."""

from dataclasses import dataclass

import cv2
import numpy as np

from vision_app._jit import finite_kernel, lean_kernel
from vision_app._model.arrays import NEIGHBOURS, Cells, Floats
from vision_app._model.pixels import FROM_BGR, TO_BGR

Window = tuple[slice, slice]  # rows and columns of the grid

_TILE = 4  # cells; a window reaches one tile past the change
_SEED_SCORE = 4.5  # standard deviations
_SEEDS_IN_TILE = 2
_SEEDS_IN_OBJECT = 0.7  # the least share of its cells
_WINDOW_COST = 400  # tiles' worth of time that it takes to set about one more window
_BRIGHT = 235  # luma from which a colour may be clipped
_TO_BGR, _FROM_BGR = TO_BGR.astype(np.float32), FROM_BGR.astype(np.float32)


@dataclass(frozen=True)
class Patch:
    """One window's share of the frame, the fit, the allowed variance and the score."""

    window: Window
    frame: Floats
    fit: Floats
    variance: Floats
    score: Floats

    @classmethod
    def cut(
        cls, window: Window, frame: Floats, fit: Floats, variance: Floats, score: Floats
    ) -> "Patch":
        parts = (whole[..., *window].copy() for whole in (frame, fit, variance, score))
        patch = cls(window, *parts)
        if patch.fit[0].max() > _BRIGHT:
            _clip_to_gamut(patch.fit.reshape(3, -1), _TO_BGR, _FROM_BGR)
        return patch


def changed_windows(score: Floats, least_cells: float) -> list[Window]:
    """Rectangles that do not overlap, and hold all change that could be an object of that size."""
    seeds = _count_seeds(score)
    tiles = np.asarray(cv2.dilate((seeds >= _SEEDS_IN_TILE).view(np.uint8), NEIGHBOURS), np.uint8)
    boxes = _disjoint_boxes(tiles)
    if (least_seeds := least_cells * _SEEDS_IN_OBJECT) > _SEEDS_IN_TILE:
        boxes = [
            (x, y, w, h) for x, y, w, h in boxes if seeds[y : y + h, x : x + w].sum() >= least_seeds
        ]
    if len(boxes) > 1:
        whole = cv2.boundingRect(tiles)
        if sum(w * h + _WINDOW_COST for _, _, w, h in boxes) > whole[2] * whole[3] + _WINDOW_COST:
            boxes = [tuple(whole)]
    return [
        (slice(y * _TILE, (y + h) * _TILE), slice(x * _TILE, (x + w) * _TILE))
        for x, y, w, h in boxes
    ]


def _disjoint_boxes(tiles: Cells) -> list[tuple[int, ...]]:
    count = -1
    while True:
        outlines = cv2.findContours(tiles, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
        boxes = [tuple(cv2.boundingRect(outline)) for outline in outlines]
        if len(boxes) in (0, 1, count):
            return boxes
        count = len(boxes)
        for x, y, width, height in boxes:
            tiles[y : y + height, x : x + width] = 1


@lean_kernel
def _clip_to_gamut(fit: Floats, to_bgr: Floats, from_bgr: Floats) -> None:
    """Clip blue, green and red as the sensor does, or overexposure would seem to wipe texture."""
    for i in range(fit.shape[1]):
        blue, green, red = _transformed(to_bgr, fit[0, i], fit[1, i], fit[2, i])
        top = np.float32(255)
        fit[0, i], fit[1, i], fit[2, i] = _transformed(
            from_bgr, min(blue, top), min(green, top), min(red, top)
        )


@lean_kernel
def _transformed(m: Floats, a: np.float32, b: np.float32, c: np.float32) -> tuple[np.float32, ...]:
    return (
        m[0, 0] * a + m[0, 1] * b + m[0, 2] * c,
        m[1, 0] * a + m[1, 1] * b + m[1, 2] * c,
        m[2, 0] * a + m[2, 1] * b + m[2, 2] * c,
    )


@finite_kernel
def _count_seeds(score: Floats) -> Cells:
    rows, columns = score.shape
    tiles = np.zeros((-(-rows // _TILE), -(-columns // _TILE)), np.uint8)
    seeds = np.empty(tiles.shape[1] * _TILE, np.uint8)
    for row in range(len(tiles)):
        seeds[:] = 0
        for line in score[row * _TILE : (row + 1) * _TILE]:
            for x in range(columns):
                seeds[x] += line[x] > np.float32(_SEED_SCORE)
        for column in range(tiles.shape[1]):
            total = 0
            for x in range(_TILE):
                total += seeds[column * _TILE + x]
            tiles[row, column] = total
    return tiles
