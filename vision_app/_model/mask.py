"""Draws the full-size mask and measures its objects. It touches only the patches that changed."""

import cv2
import numpy as np

from vision_app._jit import finite_kernel, lean_kernel
from vision_app._model.arrays import Cells, Floats, Indices
from vision_app._model.detection import BACKGROUND, FOREGROUND, SHADOW, Box
from vision_app._model.grid import Grid
from vision_app._model.outline import draw_outlines
from vision_app._model.pixels import Pixels
from vision_app._model.regions import counted_pixels
from vision_app._model.segmentation import Blobs, Segments
from vision_app._pictures import Image
from vision_app._settings import Settings


def draw_patch(
    segments: Segments, grid: Grid, pixels: Pixels, relief: Floats, settings: Settings, mask: Image
) -> list[Box]:
    """Draw one patch's shadows and objects into `mask`, and return the objects."""
    rows, columns = segments.patch.window
    tops, lefts = (
        grid.tops[rows.start : rows.stop + 1],
        grid.lefts[columns.start : columns.stop + 1],
    )
    area = np.s_[tops[0] : tops[-1], lefts[0] : lefts[-1]]
    if settings.shadows:
        _fill(segments.shadow, SHADOW, tops, lefts, mask)
    if grid.is_full:
        _fill(segments.objects, FOREGROUND, tops, lefts, mask)
    elif segments.objects.any():
        inner = draw_outlines(segments, tops, lefts, pixels, relief, mask)
        _fill(inner, FOREGROUND, tops, lefts, mask)
        mask[area] = cv2.medianBlur(mask[area], 3)
    if settings.watch or settings.ignore:
        mask[area] &= counted_pixels(settings.watch, settings.ignore, grid.width, grid.height)[area]
    owners = _owners(segments.blobs)
    extents = np.zeros((segments.blob_count, 5), np.int64)
    _measure(owners, tops, lefts, FOREGROUND, mask, extents)
    least, boxes = settings.min_area * mask.size, []
    for blob, (left, top, right, bottom, size) in enumerate(extents.tolist()):
        if 0 < size < least:
            _fill((owners == blob).view(np.uint8), BACKGROUND, tops, lefts, mask)
        elif size:
            boxes.append(Box(left, top, right - left + 1, bottom - top + 1, size))
    return boxes


@lean_kernel
def _fill(cells: Cells, label: int, tops: Indices, lefts: Indices, mask: Image) -> None:
    for row in range(cells.shape[0]):
        first, end = _next_run(cells, row, 0)
        while first < end:
            for y in range(tops[row], tops[row + 1]):
                mask[y, lefts[first] : lefts[end]] = label
            first, end = _next_run(cells, row, end)


@finite_kernel
def _owners(blobs: Blobs) -> Blobs:
    """Blobs grown by a cell, since an outline may reach into the next one."""
    rows, columns = blobs.shape
    owners, tall = np.empty_like(blobs), np.zeros(columns + 2, np.int32)
    for y in range(rows):
        above, below = max(y - 1, 0), min(y + 1, rows - 1)
        for x in range(columns):
            tall[x + 1] = max(blobs[above, x], blobs[y, x], blobs[below, x])
        for x in range(columns):
            owners[y, x] = max(tall[x], tall[x + 1], tall[x + 2])
    return owners


@lean_kernel
def _measure(
    owners: Blobs, tops: Indices, lefts: Indices, label: int, mask: Image, extents: Indices
) -> None:
    """For each blob, its left, top, right and bottom pixel, and its number of pixels."""
    extents[:, 0], extents[:, 1] = lefts[-1], tops[-1]
    for row in range(owners.shape[0]):
        first, end = _next_run(owners, row, 0)
        while first < end:
            extent = extents[owners[row, first]]
            for y in range(tops[row], tops[row + 1]):
                line = mask[y, lefts[first] : lefts[end]]
                _measure_line(line, np.uint8(label), lefts[first], y, extent)
            first, end = _next_run(owners, row, end)


@lean_kernel
def _measure_line(line: Image, label: np.uint8, x: int, y: int, extent: Indices) -> None:
    size = 0
    for i in range(len(line)):
        size += line[i] == label
    if size == 0:
        return
    first, last = 0, len(line) - 1
    while line[first] != label:
        first += 1
    while line[last] != label:
        last -= 1
    extent[0], extent[1] = min(extent[0], x + first), min(extent[1], y)
    extent[2], extent[3] = max(extent[2], x + last), max(extent[3], y)
    extent[4] += size


@lean_kernel
def _next_run(cells: np.ndarray, row: int, column: int) -> tuple[int, int]:
    """The start and the end of the next run of one value other than 0; equal if there is none."""
    line, first = cells[row], column
    while first < len(line) and not line[np.uint64(first)]:
        first += 1
    end = first
    while end < len(line) and line[np.uint64(end)] == line[first]:
        end += 1
    return first, end
