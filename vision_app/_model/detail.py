"""The background's texture within each cell, which the grid is too coarse to hold.

It decides nothing about what is foreground: it only lets outlines be placed to the pixel.
"""

from dataclasses import dataclass

import numpy as np

from vision_app._jit import finite_kernel, lean_kernel
from vision_app._model.arrays import Cells, Floats, Indices
from vision_app._model.grid import Grid
from vision_app._model.pixels import Pixels
from vision_app._pictures import Image

PEDESTAL = 16.0  # levels added to a cell's luma before dividing by it
_TURNS = 24  # each frame refreshes one row of cells in this many
_MOST_LOOKS = 4  # that are averaged; older ones fade


@dataclass
class Detail:
    relief: Floats  # each pixel's luma less its cell's, relative to the cell's, so light cancels
    looks: Cells  # how often each cell has been seen uncovered

    @classmethod
    def blank(cls, grid: Grid) -> "Detail":
        size = (0, 0) if grid.is_full else (grid.height, grid.width)
        return cls(np.zeros(size, np.float32), np.zeros(grid.shape, np.uint8))

    def learn(self, grid: Grid, pixels: Pixels, luma: Floats, covered: Cells, turn: int) -> None:
        """Look at this turn's rows, or at all of them if none has been seen yet."""
        if self.relief.size:
            first, every = (turn % _TURNS, _TURNS) if self.looks.any() else (0, 1)
            where = first, every, grid.tops, grid.lefts, covered
            source = pixels.rows, pixels.stride, pixels.to_model[0], luma
            _learn(*where, *source, self.looks, self.relief)


@finite_kernel
def _learn(
    first: int, every: int, tops: Indices, lefts: Indices, covered: Cells, rows: Image, stride: int,
    to_luma: Floats, means: Floats, looks: Cells, relief: Floats,
) -> None:  # fmt: skip
    width = relief.shape[1]
    mean, rate = np.empty(width, np.float32), np.empty(width, np.float32)
    luma = np.empty(width, np.float32)
    for row in range(first, len(means), every):
        for column in range(means.shape[1]):
            share = 0.0
            if not covered[row, column]:
                looks[row, column] = min(looks[row, column] + 1, _MOST_LOOKS)
                share = 1 / looks[row, column]
            for x in range(lefts[column], lefts[column + 1]):
                mean[x], rate[x] = max(means[row, column], 0), share
        for y in range(tops[row], tops[row + 1]):
            _read_luma(rows[y], stride, to_luma, luma)
            for x in range(width):
                seen = (luma[x] - mean[x]) / (mean[x] + np.float32(PEDESTAL))
                relief[y, x] += rate[x] * (seen - relief[y, x])


@lean_kernel
def _read_luma(line: Image, stride: int, to_luma: Floats, out: Floats) -> None:
    blue, green, red, offset = to_luma[0], to_luma[1], to_luma[2], to_luma[3]
    if stride == 1:
        for x in range(len(out)):
            out[x] = blue * line[x] + offset
    else:
        for x in range(len(out)):
            at = np.uint64(x * stride)
            out[x] = (
                blue * line[at] + green * line[at + np.uint64(1)] + red * line[at + np.uint64(2)]
            )
