"""Finds the regions of interest (ROIs), where something changed. The rest costs nothing more."""

import numpy as np

from vision_app._compiled.jit import finite_kernel, formula
from vision_app._compiled.vector.lanes import (
    LANES,
    Lanes,
    any_lane,
    lane_numbers,
    load,
    pick,
    splat,
    store,
)
from vision_app._model.arrays import Cells, Fit, Indices, Rois
from vision_app._model.foreground.blobs import contrast_at
from vision_app._model.runs import Runs, all_runs, blob_boxes, fill, number_blobs

_TILE = 4  # cells; an ROI reaches at least one tile past the change
_TILES_IN_LANES = LANES // _TILE
_SEEDS_IN_TILE = 2
_LEAST_SEEDS = 4  # anything wider than a cell touches this many; fewer are noise
_SEEDS_IN_OBJECT = 0.7  # the least share of its cells


@finite_kernel
def changed_rois(fit: Fit, seed_score: float, least_contrast: float, least_cells: float) -> Rois:
    """They hold all change that could be an object of that contrast and size.

    Each is a whole number of lanes wide, or ends with the grid.
    """
    rows, columns = fit.score.shape
    seeds = np.empty((-(-rows // _TILE), -(-columns // _TILE)), np.uint8)
    tiles = np.zeros(seeds.shape, np.uint8)
    _count_seeds(fit, seed_score, least_contrast, seeds)
    _mark_seeded(seeds, tiles)
    runs = all_runs(tiles)
    counts = np.zeros(number_blobs(runs), np.int64)
    _drop_slight(runs, seeds, max(least_cells * _SEEDS_IN_OBJECT, _LEAST_SEEDS), counts, tiles)
    return _in_cells(_disjoint_boxes(tiles), rows, columns)


@formula
def _count_seeds(fit: Fit, seed_score: float, least_contrast: float, seeds: Cells) -> None:
    """A tile in which no cell has the contrast counts none: that is compression's speckle."""
    for row in range(len(seeds)):
        top, bottom = _TILE * row, min(_TILE * (row + 1), len(fit.score))
        for x in range(0, fit.score.shape[1], LANES):
            seeded = stark = splat(0)
            for y in range(top, bottom):
                seeded += load(fit.score, y, x) > seed_score
            if any_lane(seeded):
                for y in range(top, bottom):
                    stark += contrast_at(fit, y, x) > least_contrast
            store(_in_tiles(seeded) * (_in_tiles(stark) > 0), seeds, row, x // _TILE)


@formula
def _in_tiles(columns: Lanes) -> Lanes:
    pairs, firsts = columns + pick(columns, lane_numbers() + 1), _TILE * lane_numbers()
    return pick(pairs, firsts) + pick(pairs, firsts + 2)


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
def _disjoint_boxes(tiles: Cells) -> Rois:
    """Grow the marked tiles into boxes that do not touch."""
    before = -1
    while True:
        runs = all_runs(tiles)
        boxes = blob_boxes(runs, number_blobs(runs))[1:]
        if len(boxes) == before:
            return boxes
        before = len(boxes)
        _widen_and_fill(boxes, tiles)


@formula
def _widen_and_fill(boxes: Rois, tiles: Cells) -> None:
    for top, bottom, left, right in boxes:
        spare = (left - right) % _TILES_IN_LANES
        width = right - left + spare
        start = max(min(left - spare // 2, tiles.shape[1] - width), 0)
        fill(tiles, top, bottom, start, start + width, 1)


@formula
def _drop_slight(runs: Runs, seeds: Cells, least: float, counts: Indices, tiles: Cells) -> None:
    """Unmark the blobs of tiles with too few seeds, before their boxes can grow together."""
    for y, first, end, blob in runs:
        for x in range(first, end):
            counts[blob] += seeds[y, x]
    for y, first, end, blob in runs:
        if counts[blob] < least:
            fill(tiles, y, y + 1, first, end, 0)


@finite_kernel
def _in_cells(boxes: Rois, rows: int, columns: int) -> Rois:
    rois = np.empty_like(boxes)
    for box in range(len(boxes)):
        place = 0  # counted, since compiling a sort takes seconds
        for other in range(len(boxes)):
            place += (boxes[other, 2], other) < (boxes[box, 2], box)
        for side in range(4):
            rois[place, side] = min(_TILE * boxes[box, side], rows if side < 2 else columns)
    return rois
