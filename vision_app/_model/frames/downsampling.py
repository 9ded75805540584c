"""Averages a frame onto the grid, straight from its bytes, in the model's colours."""

from typing import cast

import cv2
import numpy as np

from vision_app._compiled.jit import finite_kernel, formula, lean_kernel
from vision_app._compiled.threads import in_bands
from vision_app._compiled.vector.lanes import CACHE_LINE, LANES, fetch, load_blocks, load_pixels
from vision_app._model.arrays import Floats, Indices
from vision_app._model.frames.pixels import Pixels, converted, store_colour
from vision_app._pictures import Image

_MOST_ROWS = 4  # that are read of each cell: enough to average noise, and memory is the cost


def shrink(pixels: Pixels, tops: Indices, lefts: Indices, out: Floats) -> None:
    rows = len(tops) - 1
    if pixels.stride == 3 and out.shape[1:] == (pixels.height, pixels.width):
        in_bands(_convert, rows, out.nbytes, pixels.rows, pixels.to_model, out)
    elif pixels.stride == 3 and out.shape[1:] == (pixels.height / 2, pixels.width / 2):
        in_bands(_convert, rows, out.nbytes, _halved(pixels), pixels.to_model, out)
    elif pixels.blue.size and out.shape[1:] == (pixels.height / 8, pixels.width / 8):
        planes = pixels.rows, pixels.blue, pixels.red
        in_bands(_eighth, rows, pixels.rows.size, *planes, pixels.to_model, out)
    else:
        in_bands(_shrink, rows, pixels.rows.size, *pixels.buffers, tops, lefts, out)


@lean_kernel
def _convert(start: int, stop: int, rows: Image, to_model: Floats, out: Floats) -> None:
    """BGR with one pixel to a cell, where there is nothing to add up."""
    for y in range(start, stop):
        for x in range(0, out.shape[2], LANES):
            store_colour(converted(load_pixels(rows, y, x, 3), to_model), out, y, x)


def _halved(pixels: Pixels) -> Image:
    """The rows of a BGR picture of half the size. OpenCV rounds them, but is faster than lanes."""
    picture = pixels.rows.reshape(pixels.height, pixels.width, 3)
    half = cv2.resize(picture, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
    half.flags.writeable = False  # or `_convert` would be compiled again
    return cast(Image, half.reshape(len(half), -1))


@lean_kernel
def _eighth(
    start: int, stop: int, luma: Image, blue: Image, red: Image, to_model: Floats, out: Floats
) -> None:
    """Planes with 8 × 8 pixels to a cell, as in 1080p. Every second row is read, side by side."""
    for row in range(start, stop):
        for x in range(0, out.shape[2], LANES):
            for y in range(8 * row + 9, 8 * row + 16, 2):
                fetch(luma, y, 8 * x)
                fetch(luma, y, 8 * x + CACHE_LINE)
            for y in range(4 * row + 5, 4 * row + 8, 2):
                fetch(blue, y, 4 * x)
                fetch(red, y, 4 * x)
            lumas = load_blocks(luma, row, x, 8) / 32
            blues, reds = load_blocks(blue, row, x, 4) / 8, load_blocks(red, row, x, 4) / 8
            store_colour(converted((lumas, blues, reds), to_model), out, row, x)


@finite_kernel
def _shrink(
    start: int, stop: int, rows: Image, stride: int, blue: Image, red: Image, to_model: Floats,
    tops: Indices, lefts: Indices, out: Floats,
) -> None:  # fmt: skip
    columns = len(lefts) - 1
    sums, totals = np.empty(lefts[-1] * stride, np.uint16), np.zeros((3, columns), np.float32)
    half_lefts, half_rights = lefts[:-1] // 2, (lefts[1:] + 1) // 2
    widths = (lefts[1:] - lefts[:-1]).astype(np.float32)
    chroma_widths = (half_rights - half_lefts).astype(np.float32) if blue.size else widths
    for row in range(start, stop):
        top, bottom = tops[row], tops[row + 1]
        height = chroma_height = _sum_rows(rows, top, bottom, _MOST_ROWS, sums)
        if stride > 1:
            _sum_triples(sums, stride, lefts, totals)
        else:
            _sum_spans(sums, lefts[:-1], lefts[1:], totals[0])
        if blue.size:
            top, bottom, half = top // 2, (bottom + 1) // 2, sums[: half_rights[-1]]
            for channel, plane in enumerate((blue, red)):
                chroma_height = _sum_rows(plane, top, bottom, _MOST_ROWS // 2, half)
                _sum_spans(half, half_lefts, half_rights, totals[channel + 1])
        _divide(totals[0], widths, height)
        _divide(totals[1], chroma_widths, chroma_height)
        _divide(totals[2], chroma_widths, chroma_height)
        for channel in range(3):
            _mix(totals, to_model[channel], out[channel, row])


@formula
def _sum_rows(rows: Image, top: int, bottom: int, most: int, sums: np.ndarray) -> int:
    """Add up the rows of a cell, or evenly spread ones of a tall cell. Returns how many."""
    height = bottom - top
    if height >= _MOST_ROWS == most:  # side by side, they keep more of the memory busy
        first, second = rows[top + height // 8], rows[top + 3 * height // 8]
        third, fourth = rows[top + 5 * height // 8], rows[top + 7 * height // 8]
        for x in range(len(sums)):
            sums[x] = first[x] + second[x] + third[x] + fourth[x]
        return most
    if height >= 2 == most:
        first, second = rows[top + height // 4], rows[top + 3 * height // 4]
        for x in range(len(sums)):
            sums[x] = first[x] + second[x]
        return most
    count = min(height, most)
    sums[:] = 0
    for k in range(count):
        row = rows[top + (2 * k + 1) * height // (2 * count)]
        for x in range(len(sums)):
            sums[x] += row[x]
    return count


@formula
def _sum_spans(sums: np.ndarray, lefts: Indices, rights: Indices, out: Floats) -> None:
    # The usual widths are whole words, which are added up without any shuffling.
    width = rights[0] if rights[0] * len(out) == len(sums) else 0
    if width == 8:
        fours = sums.view(np.uint64)
        for column in range(len(out)):
            out[column] = _sum_of_four(fours[2 * column] + fours[2 * column + 1])
    elif width == 4:
        fours = sums.view(np.uint64)
        for column in range(len(out)):
            out[column] = _sum_of_four(fours[column])
    else:
        for column in range(len(out)):
            total = 0
            for x in range(lefts[column], rights[column]):
                total += sums[np.uint64(x)]  # an unsigned index spares a test for negative ones
            out[column] = total


@formula
def _sum_of_four(word: np.uint64) -> np.int32:
    """Of the 16-bit numbers in a word. They are sums of a few bytes, too small to carry."""
    halves = np.int32(word) + np.int32(word >> np.uint64(32))
    return np.int32((halves + (halves >> 16)) & 0xFFFF)


@formula
def _sum_triples(sums: np.ndarray, stride: int, lefts: Indices, out: Floats) -> None:
    for column in range(out.shape[1]):
        first = second = third = 0
        x, end = lefts[column] * stride, lefts[column + 1] * stride
        while x < end:
            first += sums[np.uint64(x)]
            second += sums[np.uint64(x + 1)]
            third += sums[np.uint64(x + 2)]
            x += stride
        out[0, column], out[1, column], out[2, column] = first, second, third


@formula
def _divide(totals: Floats, widths: Floats, height: int) -> None:
    for x in range(len(totals)):
        totals[x] /= widths[x] * np.float32(height)


@formula
def _mix(channels: Floats, weights: Floats, out: Floats) -> None:
    first, second, third, offset = weights[0], weights[1], weights[2], weights[3]
    for x in range(len(out)):
        out[x] = first * channels[0, x] + second * channels[1, x] + third * channels[2, x] + offset
