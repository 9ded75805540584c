"""Finds the parts of the grid where something changed, so that the rest costs nothing more."""

import numpy as np

from vision_app._compiled.jit import finite_kernel, formula
from vision_app._compiled.vector.lanes import LANES, lane_numbers, load, pick, splat, store
from vision_app._model.arrays import Cells, Floats, Windows
from vision_app._model.runs import blob_boxes, fill, find_runs, number_blobs

_TILE = 4  # cells; a window reaches at least one tile past the change
_TILES_IN_LANES = LANES // _TILE
_SEEDS_IN_TILE = 2
_SEEDS_IN_OBJECT = 0.7  # the least share of its cells


@finite_kernel
def changed_windows(score: Floats, seed_score: float, least_cells: float) -> Windows:
    """They hold all change that could be an object of that size.

    Each is a whole number of lanes wide, or ends with the grid.
    """
    rows, columns = score.shape
    seeds = np.empty((-(-rows // _TILE), -(-columns // _TILE)), np.uint8)
    tiles = np.zeros(seeds.shape, np.uint8)
    _count_seeds(score, seed_score, seeds)
    _mark_seeded(seeds, tiles)
    boxes = _disjoint_boxes(tiles, 1)
    if _drop_slight(boxes, seeds, least_cells * _SEEDS_IN_OBJECT, tiles):
        boxes = _disjoint_boxes(tiles, _TILES_IN_LANES)
        return _in_cells(boxes, rows, columns)
    return boxes[:0]


@formula
def _count_seeds(score: Floats, seed_score: float, seeds: Cells) -> None:
    firsts = _TILE * lane_numbers()
    for row in range(len(seeds)):
        for x in range(0, score.shape[1], LANES):
            tall = splat(0)
            for y in range(_TILE * row, min(_TILE * (row + 1), len(score))):
                tall += load(score, y, x) > seed_score
            pairs = tall + pick(tall, lane_numbers() + 1)
            store(pick(pairs, firsts) + pick(pairs, firsts + 2), seeds, row, x // _TILE)


@formula
def _mark_seeded(seeds: Cells, tiles: Cells) -> None:
    for y in range(seeds.shape[0]):
        for x in range(0, seeds.shape[1], LANES):
            near = splat(0)
            for row in range(y - 1, y + 2):
                for column in range(x - 1, x + 2):
                    near = near | (load(seeds, row, column) > _SEEDS_IN_TILE - 1)
            store(near, tiles, y, x)


@finite_kernel
def _disjoint_boxes(tiles: Cells, step: int) -> Windows:
    """Grow the marked tiles into boxes that do not touch, a multiple of `step` wide."""
    whole, before = np.zeros((1, 4), np.int64), -1
    whole[0, 1], whole[0, 3] = tiles.shape
    while True:
        runs = find_runs(whole, tiles)
        boxes = blob_boxes(runs, number_blobs(runs))[1:]
        if len(boxes) == before:
            return boxes
        before = len(boxes)
        _widen_and_fill(boxes, step, tiles)


@formula
def _widen_and_fill(boxes: Windows, step: int, tiles: Cells) -> None:
    for top, bottom, left, right in boxes:
        spare = (left - right) % step
        width = right - left + spare
        start = max(min(left - spare // 2, tiles.shape[1] - width), 0)
        fill(tiles, top, bottom, start, start + width, 1)


@formula
def _drop_slight(boxes: Windows, seeds: Cells, least: float, tiles: Cells) -> bool:
    """Unmark the boxes with too few seeds. Returns whether any other is left."""
    any_left = False
    for top, bottom, left, right in boxes:
        count = 0
        for y in range(top, bottom):
            for x in range(left, right):
                count += seeds[y, x]
            if count >= least:
                any_left = True
                break
        else:
            fill(tiles, top, bottom, left, right, 0)
    return any_left


@finite_kernel
def _in_cells(boxes: Windows, rows: int, columns: int) -> Windows:
    windows = np.empty_like(boxes)
    for box in range(len(boxes)):
        place = 0  # counted, since compiling a sort takes seconds
        for other in range(len(boxes)):
            place += (boxes[other, 2], other) < (boxes[box, 2], box)
        for side in range(4):
            windows[place, side] = min(_TILE * boxes[box, side], rows if side < 2 else columns)
    return windows
