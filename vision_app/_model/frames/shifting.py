"""Shifts a picture back by what `registration.py` found."""

from math import ceil, floor

import numpy as np

from vision_app._compiled.jit import formula, lean_kernel
from vision_app._compiled.vector.lanes import LANES, load, splat, store
from vision_app._model.arrays import Floats

Shift = tuple[float, float]  # cells to the right, and down
STEADY = (0.0, 0.0)


def shifted_back(picture: Floats, shift: Shift) -> Floats:
    """By cubic interpolation, repeating the border."""
    if shift == STEADY:
        return picture
    out = np.empty_like(picture)
    _shift_back(*shift, picture, np.empty_like(picture[0]), out)
    return out


@lean_kernel
def _shift_back(x: float, y: float, picture: Floats, scratch: Floats, out: Floats) -> None:
    across, down = _cubic(x - floor(x)), _cubic(y - floor(y))
    for channel, plane in enumerate(picture):
        for row in range(len(plane)):
            for column in range(0, plane.shape[1], LANES):
                level = splat(0)
                for k in range(4):
                    level += down[k] * load(plane, row + floor(y) + k - 1, column)
                store(level, scratch, row, column)
        for row in range(len(plane)):
            for column in range(0, plane.shape[1], LANES):
                level = splat(0)
                for k in range(4):
                    level += across[k] * load(scratch, row, column + floor(x) + k - 1)
                store(level, out, channel, row, column)


@formula
def _cubic(t: float) -> tuple[float, float, float, float]:
    """Catmull and Rom's weights for the four cells around a point that lies `t` past the second."""
    rest = 1 - t
    return (
        -t * rest * rest / 2,
        rest * (1 + t - 1.5 * t * t),
        t * (1 + rest - 1.5 * rest * rest),
        -t * t * rest / 2,
    )


def clear_unseen(shift: Shift, plane: Floats) -> None:
    """Set the cells to 0 that the shift has taken out of the camera's view.

    The line at the other end goes too, since it is blended with what has come into view.
    """
    for cells, lines in zip(shift, (plane.T, plane), strict=True):
        if cells:
            onwards = lines if cells > 0 else lines[::-1]
            onwards[0] = onwards[-ceil(abs(cells)) :] = 0
