"""The background's texture within each cell, which the grid is too coarse to hold.

It decides nothing about what is foreground: it only lets outlines be placed to the pixel.
"""

from dataclasses import dataclass

import numpy as np

from vision_app._compiled.jit import formula, lean_kernel
from vision_app._compiled.vector.lanes import (
    LANES,
    any_lane,
    fetch,
    load,
    maximum,
    minimum,
    pick,
    store,
)
from vision_app._model.arrays import Cells, Floats, Indices
from vision_app._model.frames.grid import Grid
from vision_app._model.frames.pixels import Pixels, converted, stored_at
from vision_app._pictures import Image

PEDESTAL = 16.0  # levels added to a cell's luma before dividing by it
_TURNS = 48  # each frame looks at one row of cells in this many
_MOST_LOOKS = 4  # that are averaged; older ones fade
_ROUNDS = 4  # a cell that has had them all takes only one turn in this many


@dataclass
class Detail:
    relief: Floats  # each pixel's luma less its cell's, relative to the cell's, so light cancels
    looks: Cells  # how often each cell has been seen uncovered

    @classmethod
    def blank(cls, grid: Grid) -> "Detail":
        size = (0, 0) if grid.is_full else (grid.height, grid.width)
        return cls(np.zeros(size, np.float32), np.zeros(grid.shape, np.uint8))

    def forget(self, cells: Cells) -> None:
        self.looks[cells > 0] = 0

    def learn(self, grid: Grid, pixels: Pixels, luma: Floats, covered: Cells, turn: int) -> None:
        """Look at this turn's rows, or at all of them if none has been seen yet."""
        if self.relief.size:
            cells = turn, luma, covered, self.looks, grid.tops, grid.lefts, grid.places
            _learn(*cells, *pixels.buffers, self.relief)


@lean_kernel
def _learn(
    turn: int, means: Floats, covered: Cells, looks: Cells, tops: Indices,
    lefts: Indices, places: Floats, rows: Image, stride: int, blue: Image, red: Image,
    to_model: Floats, relief: Floats,
) -> None:  # fmt: skip
    columns = means.shape[1]
    first, every = (turn % _TURNS, _TURNS) if _any_seen(looks) else (0, 1)
    for row in range(first, len(means), every):
        is_due = (turn // _TURNS + row) % _ROUNDS == 0
        for column in range(0, columns, LANES):
            uncovered, before = load(covered, row, column) == 0, load(looks, row, column)
            if not (is_due or any_lane(uncovered & (before < _MOST_LOOKS))):
                continue
            count = minimum(before + uncovered, _MOST_LOOKS)
            store(count, looks, row, column)
            rates, mean = uncovered / maximum(count, 1), maximum(load(means, row, column), 0)
            for x in range(lefts[column], lefts[min(column + LANES, columns)], LANES):
                cell = load(places, x) - column
                rate, level = pick(rates, cell) * (cell < LANES), pick(mean, cell)
                scale = 1 / (level + PEDESTAL)
                for y in range(tops[row], tops[row + 1]):
                    fetch(relief, y, x + 4 * LANES)
                    fetch(rows, y, (x + 8 * LANES) * stride)
                    known = load(relief, y, x)
                    luma = converted(stored_at(rows, stride, blue, red, y, x), to_model)[0]
                    store(known + rate * ((luma - level) * scale - known), relief, y, x)


@formula
def _any_seen(looks: Cells) -> bool:
    for row in range(len(looks)):
        for column in range(0, looks.shape[1], LANES):
            if any_lane(load(looks, row, column)):
                return True
    return False
