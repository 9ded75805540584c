"""Places objects' outlines to the pixel. Only the cells along an outline are looked into."""

import cv2
import numpy as np

from vision_app._jit import lean_kernel
from vision_app._model.arrays import NEIGHBOURS, Cells, Floats, Indices
from vision_app._model.detail import PEDESTAL
from vision_app._model.detection import FOREGROUND
from vision_app._model.pixels import Pixels
from vision_app._model.segmentation import Segments
from vision_app._pictures import Image

# A pixel is the object's if it differs enough from the background beside the object. It takes
# less the more of the cells around it are the object's.
_CONTRAST_SHARE = np.float32(0.42)  # of the object's contrast, where half of those cells are
_SWAY_BY_CONTRAST = np.float32(0.6)  # how far that moves from none of them to all
_SWAY_BY_NOISE = np.float32(6)  # likewise, in standard deviations
_TRACE = np.float32(0.12)  # of the contrast; a cell outside with less holds none of the object


def draw_outlines(
    segments: Segments, tops: Indices, lefts: Indices, pixels: Pixels, relief: Floats, mask: Image
) -> Cells:
    """Draw the pixels of the cells on either side of each outline. Returns the cells within."""
    objects, patch = segments.objects, segments.patch
    inner = np.asarray(cv2.erode(objects, NEIGHBOURS), np.uint8)
    rim = np.subtract(cv2.dilate(objects, NEIGHBOURS), inner, dtype=np.uint8)
    cells = rim, objects, patch.frame, patch.fit, patch.variance[0], tops, lefts
    _draw_rim(*cells, *pixels.buffers, relief, np.float32(PEDESTAL), FOREGROUND, mask)
    return inner


@lean_kernel
def _draw_rim(
    rim: Cells, objects: Cells, frame: Floats, fit: Floats, variance: Floats,
    tops: Indices, lefts: Indices, rows: Image, stride: int, blue: Image, red: Image,
    to_model: Floats, relief: Floats, pedestal: np.float32, label: int, mask: Image,
) -> None:  # fmt: skip
    half, one = np.float32(0.5), np.float32(1)
    for row in range(rim.shape[0]):
        for column in range(rim.shape[1]):
            if not rim[row, column]:
                continue
            luma, cb, cr, contrast = _surroundings(objects, frame, fit, row, column)
            change = abs(frame[0, row, column] - luma) + abs(frame[1, row, column] - cb)
            change += abs(frame[2, row, column] - cr)
            if change < _TRACE * contrast and not objects[row, column]:
                continue
            sway = _SWAY_BY_CONTRAST * contrast
            sway += _SWAY_BY_NOISE * np.sqrt(variance[row, column])
            top_left, top_right, bottom_left, bottom_right = _corners(objects, row, column)
            top, left = tops[row], lefts[column]
            height, width = tops[row + 1] - top, lefts[column + 1] - left
            for dy in range(height):
                down = (np.float32(dy) + half) / np.float32(height)
                start = top_left + down * (bottom_left - top_left)
                slope = (top_right + down * (bottom_right - top_right) - start) / np.float32(width)
                for dx in range(width):
                    y, x = np.uint64(top + dy), np.uint64(left + dx)
                    cover = start + slope * (np.float32(dx) + half)
                    needed = _CONTRAST_SHARE * contrast + sway * (half - cover)
                    seen = _colour_at(rows, stride, blue, red, to_model, y, x)
                    known = luma + relief[y, x] * (luma + pedestal)
                    square = (seen[0] - known) ** 2 + (seen[1] - cb) ** 2 + (seen[2] - cr) ** 2
                    found = square + one > needed * abs(needed)
                    mask[y, x] = max(mask[y, x], np.uint8(label) * np.uint8(found))


@lean_kernel
def _surroundings(
    objects: Cells, frame: Floats, fit: Floats, row: int, column: int
) -> tuple[np.float32, np.float32, np.float32, np.float32]:
    """The cell's background, shaded as it is beside the object, and the object's contrast to it."""
    top, bottom = max(row - 1, 0), min(row + 2, objects.shape[0])
    left, right = max(column - 1, 0), min(column + 2, objects.shape[1])
    shade = outside = contrast = inside = np.float32(0)
    for y in range(top, bottom):
        for x in range(left, right):
            if not objects[y, x]:
                shade += frame[0, y, x] - fit[0, y, x]
                outside += np.float32(1)
    shade /= outside
    for y in range(top, bottom):
        for x in range(left, right):
            if objects[y, x]:
                luma = frame[0, y, x] - fit[0, y, x] - shade
                cb, cr = frame[1, y, x] - fit[1, y, x], frame[2, y, x] - fit[2, y, x]
                contrast += np.sqrt(luma * luma + cb * cb + cr * cr)
                inside += np.float32(1)
    return fit[0, row, column] + shade, fit[1, row, column], fit[2, row, column], contrast / inside


@lean_kernel
def _corners(objects: Cells, row: int, column: int) -> tuple[np.float32, ...]:
    """At each corner of a cell, the share of the four cells that meet there that are objects."""
    above, below = max(row - 1, 0), min(row + 1, objects.shape[0] - 1)
    left, right = max(column - 1, 0), min(column + 1, objects.shape[1] - 1)
    upper = objects[row, column] + objects[above, column]
    lower = objects[row, column] + objects[below, column]
    return (
        np.float32((upper + objects[row, left] + objects[above, left]) / 4),
        np.float32((upper + objects[row, right] + objects[above, right]) / 4),
        np.float32((lower + objects[row, left] + objects[below, left]) / 4),
        np.float32((lower + objects[row, right] + objects[below, right]) / 4),
    )


@lean_kernel
def _colour_at(
    rows: Image, stride: int, blue: Image, red: Image, to_model: Floats, y: np.uint64, x: np.uint64
) -> tuple[np.float32, ...]:
    one = np.uint64(1)
    at = x * np.uint64(stride)
    first = second = third = np.float32(rows[y, at])
    if stride > 1:
        second, third = np.float32(rows[y, at + one]), np.float32(rows[y, at + one + one])
    elif blue.size:
        second, third = np.float32(blue[y >> one, x >> one]), np.float32(red[y >> one, x >> one])
    m = to_model
    return (
        m[0, 0] * first + m[0, 1] * second + m[0, 2] * third + m[0, 3],
        m[1, 0] * first + m[1, 1] * second + m[1, 2] * third + m[1, 3],
        m[2, 0] * first + m[2, 1] * second + m[2, 2] * third + m[2, 3],
    )
