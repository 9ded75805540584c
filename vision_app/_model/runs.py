"""Cells as runs along their rows, so that work on blobs costs by their outline, not their area."""

from typing import Any

import numpy as np

from vision_app._compiled.jit import finite_kernel, formula, lean_kernel
from vision_app._compiled.vector.lanes import LANES, any_lane, first_lane, load, store
from vision_app._model.arrays import Cells, Indices, Rois

Runs = Indices  # each is its row, first column, end column and value; in reading order
ROW, FIRST, END, VALUE = range(4)


@finite_kernel
def find_runs(rois: Rois, plane: np.ndarray) -> Runs:
    """The runs of one value other than 0."""
    runs = np.empty((4 * len(plane), 4), np.int64)
    count = _list_runs(rois, plane, runs)
    if count > len(runs):
        runs = np.empty((count, 4), np.int64)
        _list_runs(rois, plane, runs)
    return runs[:count]


@finite_kernel
def all_runs(plane: np.ndarray) -> Runs:
    whole = np.zeros((1, 4), np.int64)
    whole[0, 1], whole[0, 3] = plane.shape
    return find_runs(whole, plane)


@formula
def _list_runs(rois: Rois, plane: np.ndarray, runs: Runs) -> int:
    count = 0
    for y in range(len(plane)):
        for top, bottom, left, right in rois:
            x = left
            while top <= y < bottom and x < right:
                first, value = x, plane[y, x]
                while x < right and not any_lane(load(plane, y, x) != value):
                    x += LANES
                x = min(x + first_lane(load(plane, y, x) != value), right)
                if value and count < len(runs):
                    runs[count, ROW], runs[count, VALUE] = y, value
                    runs[count, FIRST], runs[count, END] = first, x
                count += value != 0
    return count


@lean_kernel
def number_blobs(runs: Runs) -> int:
    """Give runs that touch, even at a corner, one value from 1 on. Returns one past the highest."""
    above = 0
    for run in range(len(runs)):
        row, first, end = runs[run, ROW], runs[run, FIRST], runs[run, END]
        runs[run, VALUE] = run  # for now, the earliest run that it is known to be joined to
        while runs[above, ROW] < row - 1 or (runs[above, ROW] < row and runs[above, END] < first):
            above += 1
        other = above
        while runs[other, ROW] < row and runs[other, FIRST] <= end:
            mine, theirs = _earliest(runs, run), _earliest(runs, other)
            runs[max(mine, theirs), VALUE] = min(mine, theirs)
            other += 1
    count = 1
    for run in range(len(runs)):
        earlier = runs[run, VALUE]
        runs[run, VALUE] = count if earlier == run else runs[earlier, VALUE]
        count += earlier == run
    return count


@formula
def blob_count(runs: Runs) -> int:
    """One more than the highest value."""
    highest = 0
    for run in range(len(runs)):
        highest = max(highest, runs[run, VALUE])
    return highest + 1


@formula
def _earliest(runs: Runs, run: int) -> int:
    while runs[run, VALUE] != run:
        runs[run, VALUE] = runs[runs[run, VALUE], VALUE]
        run = runs[run, VALUE]
    return run


@finite_kernel
def blob_boxes(runs: Runs, count: int) -> Rois:
    """The box around each blob. A number that no run has gets one with a bottom of 0."""
    boxes = np.zeros((count, 4), np.int64)
    for run in range(len(runs)):
        blob, row = runs[run, VALUE], runs[run, ROW]
        if boxes[blob, 1] == 0:
            boxes[blob, 0], boxes[blob, 2] = row, runs[run, FIRST]
        boxes[blob, 1] = row + 1
        boxes[blob, 2] = min(boxes[blob, 2], runs[run, FIRST])
        boxes[blob, 3] = max(boxes[blob, 3], runs[run, END])
    return boxes


@formula
def fill(plane: np.ndarray, top: int, bottom: int, left: int, right: int, value: Any) -> None:
    """Set a rectangle, as far as it lies within the plane."""
    for y in range(max(top, 0), min(bottom, plane.shape[0])):
        for x in range(max(left, 0), min(right, plane.shape[1])):
            plane[y, np.uint64(x)] = value  # an unsigned index spares a test for negative ones


@formula
def mark_with_margin(runs: Runs, cells: Cells) -> None:
    for y, first, end, _ in runs:
        fill(cells, y - 1, y + 2, first - 1, end + 1, 1)


@finite_kernel
def without_specks(rois: Rois, cells: Cells) -> Cells:
    """What is part of a 3 × 3 square: a morphological opening. All else must be 0 in `cells`."""
    opened = np.zeros(cells.shape, np.uint8)
    _mark_cores(rois, cells, opened)
    mark_with_margin(find_runs(rois, opened), opened)
    return opened


@formula
def _mark_cores(rois: Rois, cells: Cells, cores: Cells) -> None:
    for top, bottom, left, right in rois:
        for y in range(top, bottom):
            for x in range(left, right, LANES):
                core = load(cells, y, x)
                if any_lane(core):
                    for row in range(y - 1, y + 2):
                        for column in range(x - 1, x + 2):
                            core *= load(cells, row, column)
                    store(core, cores, y, x)
