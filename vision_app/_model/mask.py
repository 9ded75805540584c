"""Draws the full-size mask and measures its objects. It touches only the patches that changed."""

import cv2
import numpy as np

from vision_app._jit import kernel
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
    extents = _measure(owners, segments.blob_count, tops, lefts, FOREGROUND, mask)
    least, boxes = settings.min_area * mask.size, []
    for blob, (left, top, right, bottom, size) in enumerate(extents.tolist()):
        if 0 < size < least:
            _fill((owners == blob).view(np.uint8), BACKGROUND, tops, lefts, mask)
        elif size:
            boxes.append(Box(left, top, right - left + 1, bottom - top + 1, size))
    return boxes


@kernel
def _fill(cells: Cells, label: int, tops: Indices, lefts: Indices, mask: Image) -> None:
    for row in range(cells.shape[0]):
        for first, end in _runs(cells, row):
            for y in range(tops[row], tops[row + 1]):
                mask[y, lefts[first] : lefts[end]] = label


@kernel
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


@kernel
def _measure(
    owners: Blobs, count: int, tops: Indices, lefts: Indices, label: int, mask: Image
) -> Indices:
    """For each blob, its left, top, right and bottom pixel, and its number of pixels."""
    extents = np.zeros((count, 5), np.int64)
    extents[:, 0], extents[:, 1] = lefts[-1], tops[-1]
    for row in range(owners.shape[0]):
        for first, end in _runs(owners, row):
            extent = extents[owners[row, first]]
            for y in range(tops[row], tops[row + 1]):
                line = mask[y, lefts[first] : lefts[end]]
                _measure_line(line, np.uint8(label), lefts[first], y, extent)
    return extents


@kernel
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


@kernel
def _runs(cells: np.ndarray, row: int) -> Indices:
    """The first column, and the one past the last, of each run of one value other than 0."""
    columns = cells.shape[1]
    runs = np.empty((columns, 2), np.int64)
    count = 0
    for column in range(columns):
        if cells[row, column]:
            if column == 0 or cells[row, column] != cells[row, column - 1]:
                runs[count, 0] = column
                count += 1
            runs[count - 1, 1] = column + 1
    return runs[:count]
