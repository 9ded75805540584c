"""Draws the full-size mask and measures its objects. It touches only the windows that changed."""

import numpy as np

from vision_app._jit import finite_kernel, formula, lean_kernel
from vision_app._model.arrays import Area, Cells, Floats, Indices, Windows
from vision_app._model.blobs import without_specks
from vision_app._model.detection import BACKGROUND, FOREGROUND, SHADOW, Box
from vision_app._model.grid import Grid
from vision_app._model.lanes import (
    LANES,
    Lanes,
    any_lane,
    first_lane,
    lane_numbers,
    last_lane,
    load,
    splat,
    total,
)
from vision_app._model.outline import draw_outlines
from vision_app._model.pixels import Pixels
from vision_app._model.regions import counted_pixels
from vision_app._model.runs import VALUE, Runs, fill, find_runs
from vision_app._model.segmentation import Segments
from vision_app._model.strays import without_strays
from vision_app._pictures import Image
from vision_app._settings import Settings


class Canvas:
    """One mask that is lent out for frame after frame, since wiping a part is quicker."""

    def __init__(self) -> None:
        self._mask = np.zeros((0, 0), np.uint8)
        self._drawn: Windows = np.zeros((0, 4), np.int64)
        self._grid: Grid | None = None

    def blank(self, grid: Grid, windows: Windows) -> Image:
        """An empty mask, which may be drawn on within `windows`."""
        if grid is self._grid:
            _wipe(self._drawn, grid.tops, grid.lefts, self._mask)
        else:
            self._grid, self._mask = grid, grid.new_mask()
        self._drawn = windows
        return self._mask


def draw(
    segments: Segments, grid: Grid, pixels: Pixels, variance: Floats, relief: Floats,
    settings: Settings, mask: Image,
) -> tuple[Box, ...]:  # fmt: skip
    """Draw the shadows and objects into an empty `mask`, and return the objects."""
    windows, target = segments.windows, (grid.tops, grid.lefts, mask)
    blobs = segments.runs, segments.blob_count, segments.objects
    runs, objects = without_strays(*blobs, segments.frame, segments.fit, variance)
    shadow = _draw_cells(windows, segments.darkened, settings.shadows, runs, *target)
    if len(runs) and not grid.is_full:
        draw_outlines(segments, objects, shadow, grid, pixels, variance, relief, mask)
    if settings.watch or settings.ignore:
        counted = counted_pixels(settings.watch, settings.ignore, grid.width, grid.height)
        for area in _areas(grid, windows):
            mask[area] &= counted[area]
    least = settings.min_area * mask.size
    extents = _measure(windows, runs, segments.blob_count, least, *target)
    return tuple(
        Box(left, top, right - left + 1, bottom - top + 1, size)
        for left, top, right, bottom, size in extents.tolist()
        if size
    )


def _areas(grid: Grid, windows: Windows) -> list[Area]:
    """The rows and columns of each window's pixels."""
    return [
        np.s_[grid.tops[top] : grid.tops[bottom], grid.lefts[left] : grid.lefts[right]]
        for top, bottom, left, right in windows.tolist()
    ]


@lean_kernel
def _wipe(windows: Windows, tops: Indices, lefts: Indices, mask: Image) -> None:
    for top, bottom, left, right in windows:
        fill(mask, tops[top], tops[bottom], lefts[left], lefts[right], BACKGROUND)


@finite_kernel
def _draw_cells(
    windows: Windows, darkened: Cells, with_shadows: bool, objects: Runs, tops: Indices,
    lefts: Indices, mask: Image,
) -> Cells:  # fmt: skip
    """Draw whole cells, objects over shadows. Returns the cells in shadow."""
    shadow = without_specks(windows if with_shadows else windows[:0], darkened)
    _fill_runs(find_runs(windows, shadow), np.uint8(SHADOW), tops, lefts, mask)
    _fill_runs(objects, np.uint8(FOREGROUND), tops, lefts, mask)
    return shadow


@formula
def _fill_runs(runs: Runs, label: np.uint8, tops: Indices, lefts: Indices, mask: Image) -> None:
    for row, first, end, _ in runs:
        fill(mask, tops[row], tops[row + 1], lefts[first], lefts[end], label)


@finite_kernel
def _measure(
    windows: Windows, objects: Runs, count: int, least: float, tops: Indices, lefts: Indices,
    mask: Image,
) -> Indices:  # fmt: skip
    """Each blob's left, top, right and bottom pixel, and its size. Small ones are wiped out."""
    extents, owned = np.zeros((count, 5), np.int64), objects
    if mask.shape != (len(tops) - 1, len(lefts) - 1):  # an outline may reach into the next cell
        owners = np.zeros((len(tops) - 1, len(lefts) - 1), np.int32)
        _grow_blobs(objects, owners)
        owned = find_runs(windows, owners)
    _measure_runs(owned, tops, lefts, mask, extents)
    for run in range(len(owned)):
        if 0 < extents[owned[run, VALUE], 4] < least:
            _fill_runs(owned[run : run + 1], np.uint8(BACKGROUND), tops, lefts, mask)
    for blob in range(count):
        extents[blob, 4] *= extents[blob, 4] >= least
    return extents


@formula
def _grow_blobs(runs: Runs, owners: np.ndarray) -> None:
    for y, first, end, blob in runs:
        fill(owners, y - 1, y + 2, first - 1, end + 1, blob)


@formula
def _measure_runs(
    owned: Runs, tops: Indices, lefts: Indices, mask: Image, extents: Indices
) -> None:
    for row, first, end, blob in owned:
        left, top, right, bottom, size = extents[blob]
        if size == 0:
            top, left = mask.shape
        sizes = splat(0)
        for x in range(lefts[first], lefts[end], LANES):
            inside, columns = lane_numbers() < lefts[end] - x, splat(0)
            for y in range(tops[row], tops[row + 1]):
                columns += load(mask, y, x) == FOREGROUND
            columns *= inside
            if any_lane(columns):
                left, right = min(left, x + first_lane(columns)), max(right, x + last_lane(columns))
                top = _first_found(mask, tops[row], top, 1, x, inside)
                bottom = _first_found(mask, tops[row + 1] - 1, bottom, -1, x, inside)
                sizes += columns
        extents[blob, 0], extents[blob, 1] = left, top
        extents[blob, 2], extents[blob, 3] = right, bottom
        extents[blob, 4] = size + int(total(sizes))


@formula
def _first_found(mask: Image, start: int, known: int, step: int, x: int, inside: Lanes) -> int:
    """The first row from `start` on with foreground in the lanes, unless `known` comes sooner."""
    for y in range(start, known, step):
        if any_lane(inside & (load(mask, y, x) == FOREGROUND)):
            return y
    return known
