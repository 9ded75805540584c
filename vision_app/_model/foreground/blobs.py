"""Labels the cells of an ROI, and decides which blobs are objects."""

import numpy as np

from vision_app._compiled.jit import finite_kernel, formula, lean_kernel
from vision_app._compiled.vector.lanes import (
    LANES,
    Lanes,
    lane_numbers,
    load,
    maximum,
    minimum,
    splat,
    store,
    total,
)
from vision_app._model.arrays import Cells, Fit, Floats, Roi, Rois, Small
from vision_app._model.parameters import Parameters
from vision_app._model.runs import VALUE, Runs, fill, find_runs, mark_with_margin, number_blobs

MARKS = 5
CHANGED, DARKENED, OBJECTS, COVERED, HIDDEN = range(MARKS)  # as in `Foreground`
_STARK_SHARE = 0.05  # of a blob's cells, that must pass both the least contrast and score
SURE = 8  # belief past which a cell adds no more to its blob


@lean_kernel
def label(fit: Fit, belief: Floats, roi: Roi, parameters: Parameters, marks: Cells) -> None:
    """Mark an ROI's cells. Until blobs are judged, an object's cell holds 1 + its belief."""
    top, bottom, left, right = roi
    for y in range(top, bottom):
        for x in range(left, right, LANES):
            changed = has_changed(fit.score, y, x, parameters.changed_score)
            darker = load(fit.frame, 0, y, x) < load(fit.background, 0, y, x)
            believed = load(belief, y - top, x - left)
            store(changed, marks, CHANGED, y, x)
            store(changed & darker, marks, DARKENED, y, x)
            store((believed > 0) * minimum(1 + abs(believed), SURE), marks, OBJECTS, y, x)
            store(believed > -parameters.doubt, marks, HIDDEN, y, x)


@formula
def has_changed(score: Floats, y: int, x: int, threshold: float) -> Lanes:
    """By the mean score around a cell, capped so that one cell cannot speak for its neighbours."""
    nearby = splat(0)
    for down in range(-1, 2):
        for across in range(-1, 2):
            capped = minimum(load(score, y + down, x + across), 1.6 * threshold)
            nearby += (2 - abs(down)) * (2 - abs(across)) * capped
    return nearby > 16 * threshold


@formula
def contrast_at(fit: Fit, y: int, x: int) -> Lanes:
    """The residual's largest channel, in levels."""
    gap = splat(0)
    for channel in range(3):
        seen, known = load(fit.frame, channel, y, x), load(fit.background, channel, y, x)
        gap = maximum(gap, abs(seen - known))
    return gap


@finite_kernel
def keep_objects(
    fit: Fit, rois: Rois, least_belief: float, least_contrast: float, least_score: float,
    marks: Cells,
) -> Runs:  # fmt: skip
    """The runs of the blobs that are objects. The others are wiped from `marks`."""
    _mark_believed(rois, marks)
    runs = find_runs(rois, marks[COVERED])
    sums = np.zeros((number_blobs(runs), 3))
    _sum_blobs(runs, fit, least_contrast, least_score, marks, sums)
    runs = runs[: _keep(runs, sums, least_belief, marks)]
    mark_with_margin(runs, marks[COVERED])  # an object's blurred rim must not be learned either
    mark_with_margin(runs, marks[HIDDEN])
    return runs


@formula
def _mark_believed(rois: Rois, marks: Cells) -> None:
    for top, bottom, left, right in rois:
        for y in range(top, bottom):
            for x in range(left, right, LANES):
                store(load(marks, OBJECTS, y, x) > 0, marks, COVERED, y, x)


@formula
def _sum_blobs(
    runs: Runs, fit: Fit, least_contrast: float, least_score: float, marks: Cells, sums: Small
) -> None:
    for y, first, end, blob in runs:
        belief = stark = splat(0)
        for x in range(first, end, LANES):
            inside = lane_numbers() < end - x
            belief += inside * load(marks, OBJECTS, y, x)
            stands_out = load(fit.score, y, x) > least_score
            stark += inside & stands_out & (contrast_at(fit, y, x) > least_contrast)
        sums[blob, 0] += end - first
        sums[blob, 1] += total(belief)
        sums[blob, 2] += total(stark)


@formula
def _keep(runs: Runs, sums: Small, least_belief: float, marks: Cells) -> int:
    kept = 0
    for run in runs:
        y, first, end, _ = run
        cells, belief, stark = sums[run[VALUE]]
        is_object = belief >= least_belief and stark > _STARK_SHARE * cells
        fill(marks[OBJECTS], y, y + 1, first, end, is_object)
        fill(marks[COVERED], y, y + 1, first, end, 0)
        if is_object and kept and _is_hole(runs[kept - 1], run, marks):
            fill(marks[OBJECTS], y, y + 1, runs[kept - 1, 2], first, 1)
            runs[kept - 1, 2] = end
        elif is_object:
            for field in range(len(run)):
                runs[kept, field] = run[field]
            kept += 1
    return kept


@formula
def _is_hole(before: Runs, run: Runs, marks: Cells) -> bool:
    """Whether the gap between two runs of one object has changed all along, and is no shadow.

    The middle of a flat object has no edges, so the classifier may take it for light.
    """
    y, first, _, blob = run
    is_hole = before[0] == y and before[VALUE] == blob
    for x in range(before[2], first if is_hole else 0):
        is_hole &= marks[CHANGED, y, x] > marks[DARKENED, y, x]
    return is_hole
