"""Fits equal pictures into a space."""

from math import ceil


def best_grid(count: int, aspect: float, width: float, height: float) -> tuple[int, int]:
    """The columns and rows in which `count` pictures of one `aspect` come out largest."""
    grids = [(columns, ceil(count / columns)) for columns in range(1, count + 1)]
    return max(grids, key=lambda grid: min(width / grid[0], aspect * height / grid[1]))
