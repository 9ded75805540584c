"""Leaves out the blobs that look like the restless background beside them.

A gust throws leaves or spray where they have not been, so no cell's own noise allows for it. Such
blobs are only kept from the mask: learning them would also swallow a slow object, bit by bit.
"""

from math import cos, pi, sin

import numpy as np

from vision_app._compiled.jit import finite_kernel, formula
from vision_app._compiled.vector.lanes import (
    LANES,
    Lanes,
    any_lane,
    lane_numbers,
    load,
    minimum,
    splat,
    total,
)
from vision_app._model.arrays import Cells, Floats, Small
from vision_app._model.runs import VALUE, Runs, fill

_RESTLESS = 50.0  # variance of luma, from which a cell's colour may turn up nearby
_MATCH = 3.0  # standard deviations
_MOST_VARIANCE = (150.0, 24.0, 24.0)  # or the wildest cells would match anything
_LARGEST = 0.02  # of the grid
_LIKE_SHARE = 0.6  # of a blob's cells
# Rows and columns to the cells that are compared: three rings of eight, staggered.
_NEARBY = np.array([
    [round(reach * wave((2 * turn + ring) * pi / 8)) for wave in (sin, cos)]
    for ring, reach in enumerate((3, 6, 10))
    for turn in range(8)
])  # fmt: skip


@finite_kernel
def without_strays(
    runs: Runs, count: int, objects: Cells, frame: Floats, fit: Floats, variance: Floats
) -> tuple[Runs, Cells]:
    """The other blobs, as runs and as cells. What is given stays as it is."""
    sums = np.zeros((count, 2))
    _count_alike(runs, _LARGEST * objects.size, frame, fit, variance, sums)
    kept, shown, strays = np.empty_like(runs), objects, 0
    for run in range(len(runs)):
        y, first, end, blob = runs[run]
        if sums[blob, 1] > _LIKE_SHARE * sums[blob, 0]:
            shown = shown if strays else objects.copy()
            fill(shown, y, y + 1, first, end, 0)
            strays += 1
        else:
            for field in range(VALUE + 1):
                kept[run - strays, field] = runs[run, field]
    return kept[: len(runs) - strays], shown


@formula
def _count_alike(
    runs: Runs, largest: float, frame: Floats, fit: Floats, variance: Floats, sums: Small
) -> None:
    """For each blob: its cells, and if it is small, those that are like a restless one nearby."""
    for _, first, end, blob in runs:
        sums[blob, 0] += end - first
    for y, first, end, blob in runs:
        if sums[blob, 0] <= largest:
            for x in range(first, end, LANES):
                inside = lane_numbers() < end - x
                sums[blob, 1] += total(inside & _is_alike(frame, fit, variance, y, x))


@formula
def _is_alike(frame: Floats, fit: Floats, variance: Floats, y: int, x: int) -> Lanes:
    alike = splat(0)
    for step in range(len(_NEARBY)):
        row, column = y + _NEARBY[step, 0], x + _NEARBY[step, 1]
        restless = load(variance, 0, row, column) > _RESTLESS
        if any_lane(restless):
            square = splat(0)
            for channel in range(3):
                gap = load(frame, channel, y, x) - load(fit, channel, row, column)
                noise = minimum(load(variance, channel, row, column), _MOST_VARIANCE[channel])
                square += gap * gap / noise
            alike = alike | (restless & (square < _MATCH**2))
    return alike
