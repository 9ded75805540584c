"""Measures the objects at full size, and draws the mask. It touches only what changed."""

from typing import NamedTuple

import numpy as np

from vision_app._compiled.jit import finite_kernel, formula
from vision_app._detection import BACKGROUND, FOREGROUND, NO_MASK, NO_STRIPS, SHADOW, Box, Strips
from vision_app._model.arrays import Cells, Fit, Floats, Indices, Rois
from vision_app._model.foreground.bitmask import BitMask, blank_bitmask, cut_cells, measure, paint
from vision_app._model.foreground.outline import cut_outlines
from vision_app._model.foreground.segmentation import Foreground
from vision_app._model.frames.grid import Grid
from vision_app._model.frames.pixels import Pixels
from vision_app._model.parameters import Parameters
from vision_app._model.runs import Runs, blob_count, fill, find_runs, without_specks
from vision_app._pictures import Image
from vision_app._settings import Settings, smallest_modelled


class Drawing(NamedTuple):
    mask: Image
    boxes: tuple[Box, ...] = ()
    strips: Strips = NO_STRIPS


def draw(
    foreground: Foreground, fit: Fit, grid: Grid, pixels: Pixels, relief: Floats,
    settings: Settings, parameters: Parameters, *, masks: bool,
) -> Drawing:  # fmt: skip
    """Without `masks`, the mask is `NO_MASK`."""
    rois, runs = foreground.rois, foreground.runs
    mask = grid.new_mask() if masks else NO_MASK
    if masks and settings.shadows and len(rois):
        _draw_shadows(rois, foreground.darkened, grid.tops, grid.lefts, mask)
    if not len(runs):
        return Drawing(mask)
    bitmask = blank_bitmask(grid.height, grid.width)
    cut_cells(runs, grid.tops, grid.lefts, bitmask)
    if not grid.is_full:
        cut_outlines(rois, foreground.objects, fit, grid, pixels, relief, parameters, bitmask)
    least = max(smallest_modelled(settings) * grid.width * grid.height, 1.0)
    extents = _draw_objects(rois, runs, least, grid.tops, grid.lefts, bitmask, mask)
    boxes = tuple(
        Box(left, top, right - left + 1, bottom - top + 1, size)
        for left, top, right, bottom, size in extents.tolist()
        if size >= least
    )
    return Drawing(mask, boxes, _strips(runs, extents, least, grid.tops, grid.lefts))


@finite_kernel
def _strips(runs: Runs, extents: Indices, least: float, tops: Indices, lefts: Indices) -> Strips:
    numbers, count = np.empty(len(extents), np.int64), 0
    for blob in range(len(extents)):
        numbers[blob] = count
        count += extents[blob, 4] >= least
    strips, count = np.empty((len(runs), 5), np.int64), 0
    for y, first, end, blob in runs:
        if extents[blob, 4] >= least:
            strip = tops[y], tops[y + 1], lefts[first], lefts[end], numbers[blob]
            for field in range(len(strip)):
                strips[count, field] = strip[field]
            count += 1
    return strips[:count]


@finite_kernel
def _draw_shadows(rois: Rois, darkened: Cells, tops: Indices, lefts: Indices, mask: Image) -> None:
    _fill_shadows(find_runs(rois, without_specks(rois, darkened)), tops, lefts, mask)


@formula
def _fill_shadows(runs: Runs, tops: Indices, lefts: Indices, mask: Image) -> None:
    for row, first, end, _ in runs:
        fill(mask, tops[row], tops[row + 1], lefts[first], lefts[end], SHADOW)


@finite_kernel
def _draw_objects(
    rois: Rois, objects: Runs, least: float, tops: Indices, lefts: Indices,
    bitmask: BitMask, mask: Image,
) -> Indices:  # fmt: skip
    """Returns each blob's left, top, right and bottom pixel, and its size."""
    extents, owned = np.zeros((blob_count(objects), 5), np.int64), objects
    if (tops[-1], lefts[-1]) != (len(tops) - 1, len(lefts) - 1):  # outlines reach the next cell
        owners = np.zeros((len(tops) - 1, len(lefts) - 1), np.int32)
        _grow_blobs(objects, owners)
        owned = find_runs(rois, owners)
    _measure_runs(owned, tops, lefts, bitmask, extents)
    if mask.size:
        _paint_runs(owned, extents, least, tops, lefts, bitmask, mask)
    return extents


@formula
def _grow_blobs(runs: Runs, owners: np.ndarray) -> None:
    for y, first, end, blob in runs:
        fill(owners, y - 1, y + 2, first - 1, end + 1, blob)


@formula
def _measure_runs(
    owned: Runs, tops: Indices, lefts: Indices, bitmask: BitMask, extents: Indices
) -> None:
    for blob in range(len(extents)):
        extents[blob, 0], extents[blob, 1] = lefts[-1], tops[-1]
    for row, first, end, blob in owned:
        measure(bitmask, tops[row], tops[row + 1], lefts[first], lefts[end], extents[blob])


@formula
def _paint_runs(
    owned: Runs, extents: Indices, least: float, tops: Indices, lefts: Indices, bitmask: BitMask,
    mask: Image,
) -> None:  # fmt: skip
    for row, first, end, blob in owned:
        top, bottom, left, right = tops[row], tops[row + 1], lefts[first], lefts[end]
        if extents[blob, 4] >= least:
            paint(bitmask, top, bottom, left, right, FOREGROUND, mask)
        elif extents[blob, 4]:  # a blob that is too small leaves no shadow either
            fill(mask, top, bottom, left, right, BACKGROUND)
