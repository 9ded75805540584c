"""Measures the objects at full size, and draws the mask. It touches only what changed."""

import numpy as np

from vision_app._compiled.jit import finite_kernel, formula
from vision_app._detection import BACKGROUND, FOREGROUND, NO_STRIPS, SHADOW, Box, Strips
from vision_app._model.arrays import Area, Cells, Floats, Indices, Windows
from vision_app._model.blobs import without_specks
from vision_app._model.grid import Grid
from vision_app._model.outline import cut_outlines
from vision_app._model.pixels import Pixels
from vision_app._model.regions import counted_pixels, counted_stencil
from vision_app._model.runs import Runs, fill, find_runs
from vision_app._model.segmentation import Segments
from vision_app._model.stencil import Stencil, blank_stencil, cut_cells, measure, paint
from vision_app._model.strays import without_strays
from vision_app._pictures import Image
from vision_app._settings import Settings

NO_MASK = np.zeros((0, 0), np.uint8)


def draw(
    segments: Segments, grid: Grid, pixels: Pixels, variance: Floats, relief: Floats,
    settings: Settings, mask: Image,
) -> tuple[tuple[Box, ...], Strips]:  # fmt: skip
    """Draw the shadows and objects into an empty `mask`, or `NO_MASK`, and return the objects."""
    windows, blobs = segments.windows, (segments.runs, segments.blob_count, segments.objects)
    runs, objects = without_strays(*blobs, segments.frame, segments.fit, variance)
    has_regions = settings.watch or settings.ignore
    regions = settings.watch, settings.ignore, grid.width, grid.height
    if mask.size and settings.shadows:
        _draw_shadows(windows, segments.darkened, grid.tops, grid.lefts, mask)
        for area in _areas(grid, windows) if has_regions else ():
            mask[area] &= counted_pixels(*regions)[area]
    if not len(runs):
        return (), NO_STRIPS
    stencil = blank_stencil(grid.height, grid.width)
    cut_cells(runs, grid.tops, grid.lefts, stencil)
    if not grid.is_full:
        cut_outlines(segments, objects, grid, pixels, variance, relief, stencil)
    if has_regions:
        stencil &= counted_stencil(*regions)
    least = settings.min_area * grid.width * grid.height
    target = grid.tops, grid.lefts, stencil, mask
    extents = _draw_objects(windows, runs, segments.blob_count, least, *target)
    kept = extents[:, 4] >= max(least, 1)
    row, first, end, blob = runs[kept[runs[:, 3]]].T
    sides = grid.tops[row], grid.tops[row + 1], grid.lefts[first], grid.lefts[end]
    boxes = tuple(
        Box(left, top, right - left + 1, bottom - top + 1, size)
        for left, top, right, bottom, size in extents[kept].tolist()
    )
    return boxes, np.column_stack([*sides, kept.cumsum()[blob] - 1])


def _areas(grid: Grid, windows: Windows) -> list[Area]:
    """The rows and columns of each window's pixels."""
    return [
        np.s_[grid.tops[top] : grid.tops[bottom], grid.lefts[left] : grid.lefts[right]]
        for top, bottom, left, right in windows.tolist()
    ]


@finite_kernel
def _draw_shadows(
    windows: Windows, darkened: Cells, tops: Indices, lefts: Indices, mask: Image
) -> None:
    _fill_shadows(find_runs(windows, without_specks(windows, darkened)), tops, lefts, mask)


@formula
def _fill_shadows(runs: Runs, tops: Indices, lefts: Indices, mask: Image) -> None:
    for row, first, end, _ in runs:
        fill(mask, tops[row], tops[row + 1], lefts[first], lefts[end], SHADOW)


@finite_kernel
def _draw_objects(
    windows: Windows, objects: Runs, count: int, least: float, tops: Indices, lefts: Indices,
    stencil: Stencil, mask: Image,
) -> Indices:  # fmt: skip
    """Returns each blob's left, top, right and bottom pixel, and its size."""
    extents, owned = np.zeros((count, 5), np.int64), objects
    if (tops[-1], lefts[-1]) != (len(tops) - 1, len(lefts) - 1):  # outlines reach the next cell
        owners = np.zeros((len(tops) - 1, len(lefts) - 1), np.int32)
        _grow_blobs(objects, owners)
        owned = find_runs(windows, owners)
    _measure_runs(owned, tops, lefts, stencil, extents)
    if mask.size:
        _paint_runs(owned, extents, least, tops, lefts, stencil, mask)
    return extents


@formula
def _grow_blobs(runs: Runs, owners: np.ndarray) -> None:
    for y, first, end, blob in runs:
        fill(owners, y - 1, y + 2, first - 1, end + 1, blob)


@formula
def _measure_runs(
    owned: Runs, tops: Indices, lefts: Indices, stencil: Stencil, extents: Indices
) -> None:
    for blob in range(len(extents)):
        extents[blob, 0], extents[blob, 1] = lefts[-1], tops[-1]
    for row, first, end, blob in owned:
        measure(stencil, tops[row], tops[row + 1], lefts[first], lefts[end], extents[blob])


@formula
def _paint_runs(
    owned: Runs, extents: Indices, least: float, tops: Indices, lefts: Indices, stencil: Stencil,
    mask: Image,
) -> None:  # fmt: skip
    for row, first, end, blob in owned:
        top, bottom, left, right = tops[row], tops[row + 1], lefts[first], lefts[end]
        if extents[blob, 4] >= least:
            paint(stencil, top, bottom, left, right, FOREGROUND, mask)
        elif extents[blob, 4]:  # a blob that is too small leaves no shadow either
            fill(mask, top, bottom, left, right, BACKGROUND)
