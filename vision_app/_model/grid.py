"""The working grid, and how a frame is averaged onto it to become a vector."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vision_app._errors import FrameError
from vision_app._jit import kernel
from vision_app._model.arrays import Floats, Indices
from vision_app._model.pixels import Pixels
from vision_app._pictures import Image, check_frame_size
from vision_app._settings import Settings
from vision_app._threads import in_bands

MIN_SIDE = 8  # cells; three channels of 8 × 8 still hold the largest rank
MAX_RANK_TIMES_CELLS = 1 << 28  # a basis of 3.2 GB: rank 32 on every pixel of 4K

# Cells are 2 pixels wide at 320×240 and 6 at 1080p: large frames tend to show smaller things.
_SMALLEST_AUTO_CELLS = 160 * 120
_CELL_GROWTH = 0.39


@dataclass(frozen=True)
class Grid:
    """Cuts a frame of `width` × `height` pixels into `columns` × `rows` cells of whole pixels."""

    width: int
    height: int
    columns: int
    rows: int

    @classmethod
    def choose(cls, width: int, height: int, settings: Settings) -> "Grid":
        if settings.detail == "auto":
            cell = max(1.0, round((width * height / _SMALLEST_AUTO_CELLS) ** _CELL_GROWTH))
        else:
            cell = 1.0 if settings.detail == "full" else max(1.0, width / settings.detail)
        columns, rows = (max(MIN_SIDE, round(side / cell)) for side in (width, height))
        grid = cls(width, height, columns, rows)
        grid.check(settings.rank)
        return grid

    def check(self, rank: int) -> None:
        """Refuse what is too small to work on, or too large to hold."""
        check_frame_size(self.width, self.height)
        if not (MIN_SIDE <= self.columns <= self.width and MIN_SIDE <= self.rows <= self.height):
            raise FrameError(f"a frame of {self.width}×{self.height} is below the least size, 8×8")
        if rank * self.columns * self.rows > MAX_RANK_TIMES_CELLS:
            raise FrameError(
                f"rank {rank} on a grid of {self.columns}×{self.rows} is above the limit of "
                f"{MAX_RANK_TIMES_CELLS:,} for rank × cells; lower the rank or the detail"
            )

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.columns

    @property
    def cell_area(self) -> float:
        return self.width * self.height / (self.columns * self.rows)

    @property
    def is_full(self) -> bool:
        return (self.columns, self.rows) == (self.width, self.height)

    @cached_property
    def lefts(self) -> Indices:
        """The first pixel of each column of cells, and then the frame's width."""
        return np.arange(self.columns + 1) * self.width // self.columns

    @cached_property
    def tops(self) -> Indices:
        return np.arange(self.rows + 1) * self.height // self.rows

    def new_picture(self) -> Floats:
        """Luma, Cb and Cr planes. Flattened, they are the vector that the subspace sees."""
        return np.zeros((3, *self.shape), np.float32)

    def shrink(self, pixels: Pixels, out: Floats) -> Floats:
        """Write each cell's mean colour to `out`."""
        in_bands(_shrink, self.rows, pixels.rows.size, *pixels.buffers, self.tops, self.lefts, out)
        return out


@kernel
def _shrink(
    start: int, stop: int, rows: Image, stride: int, blue: Image, red: Image, to_model: Floats,
    tops: Indices, lefts: Indices, out: Floats,
) -> None:  # fmt: skip
    sums = np.empty(lefts[-1] * stride, np.int32)
    means = np.zeros((3, len(lefts) - 1), np.float32)
    for row in range(start, stop):
        top, bottom = tops[row], tops[row + 1]
        _sum_rows(rows, top, bottom, sums)
        if stride > 1:
            _average_triples(sums, stride, lefts, bottom - top, means)
        else:
            _average(sums, lefts, 0, bottom - top, means[0])
        if blue.size:
            top, bottom, half = top // 2, (bottom + 1) // 2, sums[: (len(sums) + 1) // 2]
            _sum_rows(blue, top, bottom, half)
            _average(half, lefts, 1, bottom - top, means[1])
            _sum_rows(red, top, bottom, half)
            _average(half, lefts, 1, bottom - top, means[2])
        for channel in range(3):
            _mix(means, to_model[channel], out[channel, row])


@kernel
def _sum_rows(rows: Image, top: int, bottom: int, sums: np.ndarray) -> None:
    sums[:] = 0
    for y in range(top, bottom):
        line = rows[y]
        for x in range(len(sums)):
            sums[x] += line[x]


@kernel
def _average(sums: np.ndarray, lefts: Indices, halved: int, height: int, out: Floats) -> None:
    for column in range(len(out)):
        # Unsigned indices spare Numba a test for negative ones.
        left = np.uint64(lefts[column] >> halved)
        right = np.uint64((lefts[column + 1] + halved) >> halved)
        total, x = 0, left
        while x < right:
            total += sums[x]
            x += np.uint64(1)
        out[column] = np.float32(total) / np.float32(np.int64(right - left) * height)


@kernel
def _average_triples(
    sums: np.ndarray, stride: int, lefts: Indices, height: int, out: Floats
) -> None:
    for column in range(out.shape[1]):
        first = second = third = 0
        x, end = lefts[column] * stride, lefts[column + 1] * stride
        while x < end:
            first += sums[np.uint64(x)]
            second += sums[np.uint64(x + 1)]
            third += sums[np.uint64(x + 2)]
            x += stride
        share = np.float32(1) / np.float32((lefts[column + 1] - lefts[column]) * height)
        out[0, column] = np.float32(first) * share
        out[1, column] = np.float32(second) * share
        out[2, column] = np.float32(third) * share


@kernel
def _mix(channels: Floats, weights: Floats, out: Floats) -> None:
    first, second, third, offset = weights[0], weights[1], weights[2], weights[3]
    for x in range(len(out)):
        out[x] = first * channels[0, x] + second * channels[1, x] + third * channels[2, x] + offset
