"""The working grid: the cells that a frame is averaged onto, to become a vector."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vision_app._errors import FrameError
from vision_app._model.arrays import Floats, Indices
from vision_app._model.frames.downsampling import shrink
from vision_app._model.frames.pixels import Pixels
from vision_app._pictures import Image, check_frame_size
from vision_app._settings import Settings

MIN_SIDE = 8  # cells; three channels of 8 × 8 still hold the largest rank
MAX_RANK_TIMES_CELLS = 1 << 28  # a basis of 3.2 GB: rank 32 on every pixel of 4K

# Cells are 2 pixels wide at 320×240 and 8 at 1080p: large frames tend to show smaller things.
_SMALLEST_AUTO_CELLS = 160 * 120
_CELL_GROWTH = 0.445
_CELLS_IN_CACHE = 250_000  # a larger basis comes from main memory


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

    @cached_property
    def places(self) -> Floats:
        """For each column of pixels, its cell's number plus how far across that cell it lies."""
        middles = np.arange(self.width) + 0.5
        return np.interp(middles, self.lefts, np.arange(self.columns + 1)).astype(np.float32)

    @cached_property
    def bands(self) -> list[tuple[Indices, Indices]]:
        """Sets of rows that take turns to learn, with their spans. With an odd number, none sees
        one phase of a flicker. They are interleaved, so that each moves the subspace as far."""
        count = 5 if self.rows * self.columns < _CELLS_IN_CACHE else 9
        bands = (np.arange(first, self.rows, count) for first in range(min(count, self.rows)))
        return [(rows, self.spans(rows)) for rows in bands]

    def spans(self, rows: Indices) -> Indices:
        """Where these rows begin and end in a frame's vector, in each of its three planes."""
        firsts = self.columns * (rows + self.rows * np.arange(3)[:, None]).ravel()
        return np.column_stack([firsts, firsts + self.columns])

    def new_mask(self) -> Image:
        return np.zeros((self.height, self.width), np.uint8)

    def shrink(self, pixels: Pixels) -> Floats:
        """Each cell's mean luma, Cb and Cr. Flattened, they are the vector that the model sees."""
        out = np.empty((3, *self.shape), np.float32)
        shrink(pixels, self.tops, self.lefts, out)
        return out
