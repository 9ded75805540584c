"""Decides which blobs are objects, and which are too small to be anything."""

import numpy as np

from vision_app._compiled.jit import finite_kernel, formula
from vision_app._compiled.vector.lanes import (
    LANES,
    any_lane,
    lane_numbers,
    load,
    maximum,
    splat,
    store,
    total,
    where,
)
from vision_app._model.arrays import Cells, Floats, Small, Windows
from vision_app._model.cues import EDGE_BELOW, EDGE_BESIDE, Cues, cue
from vision_app._model.runs import VALUE, Runs, fill, find_runs, number_blobs

# A blob is an object if it has enough evidence in all, helped by having been there a frame ago;
_BLOB_EVIDENCE, _FOLLOWED_EVIDENCE = 6.3, 0.5
# and if it has sharp new edges, as clouds and patches of light have not;
_SHARP_EDGE = 1.1  # standard deviations
_SHARP_CELLS = 1.4  # that have one, for each cell of the blob's width were it square


@finite_kernel
def find_objects(
    windows: Windows, evidence: Floats, cues: Cues, objects: Cells, covered: Cells
) -> tuple[Runs, int]:
    """The runs of the blobs that are objects, and one more than the highest number of any.

    The other blobs are wiped from `objects`, and `covered` is brought up to this frame.
    """
    runs = find_runs(windows, objects)
    sums = np.zeros((number_blobs(runs), 3))
    _sum_blobs(runs, evidence, cues, covered, sums)
    runs = runs[: _keep_objects(runs, sums, objects)]
    covered.fill(0)
    _mark_with_margin(runs, covered)  # an object's blurred rim must not be learned either
    return runs, len(sums)


@formula
def _sum_blobs(runs: Runs, evidence: Floats, cues: Cues, followed: Cells, sums: Small) -> None:
    for y, first, end, blob in runs:
        proof, sharp = splat(0), splat(0)
        for x in range(first, end, LANES):
            inside = lane_numbers() < end - x
            support = load(evidence, y, x) + _FOLLOWED_EVIDENCE * load(followed, y, x)
            level = maximum(cue(cues, EDGE_BELOW, y - 1, x), cue(cues, EDGE_BELOW, y, x))
            upright = maximum(cue(cues, EDGE_BESIDE, y, x - 1), cue(cues, EDGE_BESIDE, y, x))
            proof += where(inside, support, 0)
            sharp += inside & (maximum(level, upright) > _SHARP_EDGE)
        sums[blob, 0] += end - first
        sums[blob, 1] += total(proof)
        sums[blob, 2] += total(sharp)


@formula
def _keep_objects(runs: Runs, sums: Small, objects: Cells) -> int:
    kept = 0
    for run in runs:
        cells, proof, sharp = sums[run[VALUE]]
        if proof < _BLOB_EVIDENCE or sharp < _SHARP_CELLS * np.sqrt(cells):
            y, first, end, _ = run
            fill(objects, y, y + 1, first, end, 0)
        else:
            for field in range(len(run)):
                runs[kept, field] = run[field]
            kept += 1
    return kept


@formula
def _mark_with_margin(runs: Runs, cells: Cells) -> None:
    for y, first, end, _ in runs:
        fill(cells, y - 1, y + 2, first - 1, end + 1, 1)


@finite_kernel
def without_specks(windows: Windows, cells: Cells) -> Cells:
    """What is part of a 3 × 3 square: a morphological opening. All else must be 0 in `cells`."""
    opened = np.zeros(cells.shape, np.uint8)
    _mark_cores(windows, cells, opened)
    _mark_with_margin(find_runs(windows, opened), opened)
    return opened


@formula
def _mark_cores(windows: Windows, cells: Cells, cores: Cells) -> None:
    for top, bottom, left, right in windows:
        for y in range(top, bottom):
            for x in range(left, right, LANES):
                core = load(cells, y, x)
                if any_lane(core):
                    for row in range(y - 1, y + 2):
                        for column in range(x - 1, x + 2):
                            core *= load(cells, row, column)
                    store(core, cores, y, x)
