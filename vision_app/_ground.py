"""The ground plane: points of the picture with their places in metres, and the map between them."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from numpy.typing import NDArray

Pair = tuple[tuple[float, float], tuple[float, float]]  # (x, y) from 0 to 1, and (X, Y) in metres

_MOST_POINTS, _FARTHEST = 100, 1e8  # the second in metres, which leaves room for map coordinates
_DEGENERATE = 1e-3  # a singular value below this share of the largest counts as zero
_MISFIT = 0.05  # of the picture: how far a point may lie from where the plane puts it


def parse_ground(text: str) -> list[Pair]:
    """The pairs in `x,y=X,Y x,y=X,Y ...`. This and the others raise ValueError."""
    pairs = []
    for word in re.sub(r" ?([,=]) ?", r"\1", " ".join(text.split())).split():
        try:
            (x, y), (east, north) = (map(float, half.split(",")) for half in word.split("="))
        except ValueError:
            raise ValueError(f"{word!r:.60} is not a point; write x,y=X,Y") from None
        if not (0 <= x <= 1 and 0 <= y <= 1 and abs(east) + abs(north) < _FARTHEST):
            raise ValueError(f"in {word!r:.60}, x and y must be from 0 to 1, and X and Y metres")
        pairs.append(((x, y), (east, north)))
    return pairs


def format_ground(pairs: Iterable[Pair]) -> str:
    return " ".join(f"{x:.12g},{y:.12g}={X:.12g},{Y:.12g}" for (x, y), (X, Y) in pairs)


def fit_ground(pairs: list[Pair]) -> NDArray[Any]:
    """The homography from the picture to metres. Its third row is positive below the horizon.

    This is the normalised direct linear transform, whose singular values show degenerate points.
    """
    import numpy as np

    if not 4 <= len(pairs) <= _MOST_POINTS:
        raise ValueError(f"a plane needs from 4 to {_MOST_POINTS} points (got {len(pairs)})")
    sides = np.swapaxes(pairs, 0, 1)
    picture, ground = (np.column_stack([side, np.ones(len(pairs))]) for side in sides)
    # Each axis is scaled by itself, since a road is long and narrow.
    scales = np.array([np.eye(3)] * 2)
    for scale, side in zip(scales, sides, strict=True):
        spread = np.maximum(side.std(axis=0), 1e-6)
        scale[:2] = np.column_stack([np.eye(2), -side.mean(axis=0)]) / spread[:, None]
    seen, placed = picture @ scales[0].T, ground @ scales[1].T
    equations = [
        np.kron(row, point)
        for point, (east, north, _) in zip(seen, placed, strict=True)
        for row in ((1, 0, -east), (0, 1, -north))
    ]
    _, values, vectors = np.linalg.svd(equations)
    fitted = vectors[-1].reshape(3, 3)
    if values[7] < _DEGENERATE * values[0] or np.linalg.cond(fitted) > 1 / _DEGENERATE:
        raise ValueError("these points fix no plane: it takes four, no three of them on one line")
    plane = np.linalg.solve(scales[1], fitted @ scales[0])
    plane *= np.sign(picture[0] @ plane[2])
    back = ground @ np.linalg.inv(plane).T
    if (picture @ plane[2] <= 0).any() or (back[:, 2] <= 0).any():
        raise ValueError("these points fix no plane: two of them seem to have swapped places")
    if np.abs(back / back[:, 2:] - picture).max() > _MISFIT:
        raise ValueError("these points do not lie on one plane; check their places in metres")
    return plane
