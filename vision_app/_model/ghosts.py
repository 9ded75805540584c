"""Tells a ghost, the imprint of something that has left, from an object that keeps still.

Both differ from the fit. An object's outline is in the frame, and a ghost's is in the fit.
"""

from collections.abc import Iterator
from math import ceil, sqrt

import numpy as np

from vision_app._compiled.jit import finite_kernel, formula
from vision_app._compiled.vector.lanes import (
    LANES,
    lane_numbers,
    load,
    minimum,
    splat,
    total,
    where,
)
from vision_app._model.arrays import Area, Cells, Floats, Small
from vision_app._model.imprint import frames_share_of_outline
from vision_app._model.runs import Runs, blob_boxes, fill
from vision_app._model.segmentation import Segments

# A blob is a ghost if the frame has less than this share of its outline. The longer the blob has
# kept still, the less proof that takes.
_SECONDS, _SHARE = (0.1, 1.2, 4.0), (0.4, 0.55, 0.62)
_MOSTLY_STILL = 0.85  # of its cells
_RESTLESS_SHARE = 0.3  # for a blob that is not, as a ghost on water is not
_REACH = 3  # cells around a blob that its outline may lie in
_MOST_CELLS = 40_000  # that are looked at around one blob


def find_ghosts(segments: Segments, still_for: Floats) -> Iterator[tuple[Area, Cells]]:
    """The blobs that are ghosts as a whole, cut out."""
    boxes = blob_boxes(segments.runs, segments.blob_count).tolist()
    census = _census(segments.runs, segments.blob_count, still_for).tolist()
    for blob, (cells, still_cells, cell_seconds) in enumerate(census):
        if not cells or cell_seconds / cells < _SECONDS[0]:
            continue
        area, inside = cut_out(blob, segments.runs, boxes[blob], still_for.shape)
        is_still = still_cells >= _MOSTLY_STILL * cells
        most = np.interp(cell_seconds / cells, _SECONDS, _SHARE) if is_still else _RESTLESS_SHARE
        if share_in_frame(segments, area, inside) < most:
            yield area, inside


def cut_out(blob: int, runs: Runs, box: list[int], shape: tuple[int, ...]) -> tuple[Area, Cells]:
    """The area around a blob, and its cells within that."""
    top, bottom = max(box[0] - _REACH, 0), min(box[1] + _REACH, shape[0])
    left, right = max(box[2] - _REACH, 0), min(box[3] + _REACH, shape[1])
    inside = _cells_of(blob, runs, top, left, (bottom - top, right - left))
    return np.s_[top:bottom, left:right], inside


def share_in_frame(segments: Segments, area: Area, inside: Cells) -> float:
    step = ceil(sqrt(inside.size / _MOST_CELLS))
    crops: tuple[np.ndarray, ...] = segments.frame[:, *area], segments.fit[:, *area], inside
    return frames_share_of_outline(*(crop[..., ::step, ::step].copy() for crop in crops))


@finite_kernel
def _cells_of(blob: int, runs: Runs, top: int, left: int, shape: tuple[int, int]) -> Cells:
    cells = np.zeros(shape, np.uint8)
    for y, first, end, number in runs:
        if number == blob:
            fill(cells, y - top, y - top + 1, first - left, end - left, 1)
    return cells


@finite_kernel
def _census(runs: Runs, count: int, still_for: Floats) -> Small:
    """For each blob: its cells, those that are still, and the sum of their times."""
    census = np.zeros((count, 3))
    _count(runs, still_for, census)
    return census


@formula
def _count(runs: Runs, still_for: Floats, census: Small) -> None:
    for y, first, end, blob in runs:
        still = seconds = splat(0)
        for x in range(first, end, LANES):
            times = where(lane_numbers() < end - x, load(still_for, y, x), 0)
            still += times > 0
            seconds += minimum(times, _SECONDS[-1])
        census[blob, 0] += end - first
        census[blob, 1] += total(still)
        census[blob, 2] += total(seconds)
