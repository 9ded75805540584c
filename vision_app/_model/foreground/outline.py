"""Places objects' outlines to the pixel. Only the cells along an outline are looked into.

A pixel is the object's if it differs enough from the background beside the object. That takes less
the more of the cells around it are the object's.
"""

import numpy as np

from vision_app._compiled.jit import formula, lean_kernel
from vision_app._compiled.vector.lanes import (
    LANES,
    Lanes,
    any_lane,
    fetch,
    first_lane,
    floor,
    lane_bits,
    lane_numbers,
    load,
    maximum,
    pick,
    splat,
    sqrt,
)
from vision_app._model.arrays import Cells, Fit, Floats, Indices, Rois
from vision_app._model.background.detail import PEDESTAL
from vision_app._model.foreground.bitmask import BitMask, flip, smooth
from vision_app._model.frames.grid import Grid
from vision_app._model.frames.pixels import Colour, Pixels, colour_at, converted, stored_at
from vision_app._model.parameters import Parameters
from vision_app._pictures import Image

Corners = tuple[Lanes, Lanes, Lanes, Lanes]  # top left, top right, bottom left, bottom right


def cut_outlines(
    rois: Rois, objects: Cells, fit: Fit, grid: Grid, pixels: Pixels, relief: Floats,
    parameters: Parameters, bitmask: BitMask,
) -> None:  # fmt: skip
    """Decide the pixels of the cells on either side of each outline, in a bitmask of cells."""
    # A stretch is one vector of pixels, given by its row of cells and its first pixel.
    stretches = np.empty((grid.rows * ((grid.width + grid.columns) // LANES + 2), 2), np.int64)
    count = _cut_rims(
        rois, objects, fit.frame, fit.background, fit.variance, parameters,
        grid.tops, grid.lefts, grid.places, *pixels.buffers, relief, bitmask, stretches,
    )  # fmt: skip
    _smooth(stretches[:count], grid.tops, bitmask)


@lean_kernel
def _cut_rims(
    rois: Rois, objects: Cells, frame: Floats, fit: Floats, variance: Floats,
    parameters: Parameters, tops: Indices, lefts: Indices, places: Floats, rows: Image,
    stride: int, blue: Image, red: Image, to_model: Floats, relief: Floats,
    bitmask: BitMask, stretches: Indices,
) -> int:  # fmt: skip
    count = 0
    for top, bottom, left, right in rois:
        for row in range(top, bottom):
            for column in range(left, right, LANES):
                cover = _cover(objects, row, column)
                around = cover[0] + cover[1] + cover[2] + cover[3]
                rim = (around > 0) & (around < 4)
                if not any_lane(rim):
                    continue
                known, contrast = _surroundings(objects, frame, fit, row, column)
                gap = _distance(colour_at(frame, row, column), known)
                held = load(objects, row, column)
                rim = rim & ((gap > parameters.outline_trace * contrast) | held)
                needed = _needed(cover, contrast, load(variance, 0, row, column), parameters)
                end = min(column + LANES, right)
                x = lefts[min(column + first_lane(rim), end)]
                while x < lefts[end]:  # a stretch starts where a rim does, so that few are needed
                    cell = load(places, x) - column
                    undecided = lane_bits(pick(rim, cell) & (lane_numbers() < lefts[end] - x))
                    _cut_stretch(
                        tops[row], tops[row + 1], x, cell, undecided, lane_bits(pick(held, cell)),
                        known, needed, rows, stride, blue, red, to_model, relief, bitmask,
                    )  # fmt: skip
                    stretches[count, 0], stretches[count, 1] = row, x
                    count += 1
                    x += LANES
                    ahead = lane_numbers() > places[min(x, len(places) - 1)] - column - 1
                    x = max(x, lefts[min(column + first_lane(rim & ahead), end)])
    return count


@formula
def _cover(objects: Cells, row: int, x: int) -> Corners:
    """At each corner of a cell, the share of the four cells that meet there that are objects."""
    above = _pairs(objects, row - 1, x)
    here = _pairs(objects, row, x)
    below = _pairs(objects, row + 1, x)
    return above[0] + here[0], above[1] + here[1], below[0] + here[0], below[1] + here[1]


@formula
def _pairs(objects: Cells, row: int, x: int) -> tuple[Lanes, Lanes]:
    middle = load(objects, row, x)
    return (middle + load(objects, row, x - 1)) / 4, (middle + load(objects, row, x + 1)) / 4


@formula
def _surroundings(
    objects: Cells, frame: Floats, fit: Floats, row: int, column: int
) -> tuple[Colour, Lanes]:
    """The background, shaded as it is beside the object, and the object's RMS contrast to that."""
    inside = luma_around = luma_inside = square_inside = splat(0)
    for y in range(row - 1, row + 2):
        for x in range(column - 1, column + 2):
            seen, known, held = colour_at(frame, y, x), colour_at(fit, y, x), load(objects, y, x)
            luma, blue, red = seen[0] - known[0], seen[1] - known[1], seen[2] - known[2]
            inside += held
            luma_around += luma
            luma_inside += held * luma
            square_inside += held * (luma * luma + blue * blue + red * red)
    shade = (luma_around - luma_inside) / maximum(9 - inside, 1)
    square = (square_inside - 2 * shade * luma_inside) / maximum(inside, 1) + shade * shade
    known = colour_at(fit, row, column)
    return (known[0] + shade, known[1], known[2]), sqrt(maximum(square, 0))


@formula
def _distance(seen: Colour, known: Colour) -> Lanes:
    return abs(seen[0] - known[0]) + abs(seen[1] - known[1]) + abs(seen[2] - known[2])


@formula
def _needed(cover: Corners, contrast: Lanes, variance: Lanes, parameters: Parameters) -> Corners:
    """By how much a pixel at each corner must differ from the background."""
    sway = parameters.outline_sway * contrast + parameters.outline_noise * sqrt(variance)
    most = parameters.outline_share * contrast + sway / 2
    return (
        most - sway * cover[0],
        most - sway * cover[1],
        most - sway * cover[2],
        most - sway * cover[3],
    )


@formula
def _cut_stretch(
    top: int, bottom: int, x: int, cell: Lanes, undecided: int, held: int, known: Colour,
    needed: Corners, rows: Image, stride: int, blue: Image, red: Image, to_model: Floats,
    relief: Floats, bitmask: BitMask,
) -> None:  # fmt: skip
    """A lane's worth of columns of pixels. `cell` says where each lies among the cells' lanes."""
    across = cell - floor(cell)
    upper = pick(needed[0], cell) + across * pick(needed[1] - needed[0], cell)
    lower = pick(needed[2], cell) + across * pick(needed[3] - needed[2], cell)
    luma, cb, cr = pick(known[0], cell), pick(known[1], cell), pick(known[2], cell)
    slope = (lower - upper) / max(bottom - top, 1)
    enough = upper + slope / 2
    for y in range(top, bottom):
        below = y + bottom - top  # the outline most likely goes on there
        fetch(relief, y, x + 2 * LANES)
        fetch(relief, below, x)
        fetch(relief, below, x + LANES)
        fetch(rows, below, x * stride)
        texture = load(relief, y, x)  # ahead of all arithmetic
        if y == top or y % 2 == 0 or not blue.size:  # planes have one chroma for two rows
            fetch(blue, below // 2, x // 2)
            fetch(red, below // 2, x // 2)
            stored = stored_at(rows, stride, blue, red, y, x)
            seen = converted(stored, to_model)
            brighter = seen[0] - luma
            tint = (seen[1] - cb) * (seen[1] - cb) + (seen[2] - cr) * (seen[2] - cr) + 1
        else:
            brighter += to_model[0, 0] * (load(rows, y, x) - stored[0])
        gap = brighter - texture * (luma + PEDESTAL)
        flip((lane_bits(gap * gap + tint > enough * abs(enough)) ^ held) & undecided, bitmask, y, x)
        enough += slope


@lean_kernel
def _smooth(stretches: Indices, tops: Indices, bitmask: BitMask) -> None:
    """A stretch sees those before it as smoothed already, which does no harm."""
    for row, x in stretches:
        smooth(tops[row], tops[row + 1], x, bitmask)
