"""Random planes and windows, to try kernels on."""

import numpy as np
from hypothesis import strategies as st
from scipy import ndimage

from vision_app._compiled.vector.lanes import LANES
from vision_app._model import cues

seeds = st.integers(0, 2**32 - 1).map(np.random.default_rng)
sides = st.integers(8, 70)

SQUARE = np.ones((3, 3), bool)


def floats(rng, *shape, low=-1.0, high=1.0):
    return rng.uniform(low, high, shape).astype(np.float32)


def pictures(rng, rows, columns):
    """A frame, a fit and a variance."""
    frame, fit = (floats(rng, 3, rows, columns, low=10, high=200) for _ in range(2))
    return frame, fit, floats(rng, 3, rows, columns, low=4, high=40)


def blotches(rng, rows, columns):
    """Cells of 0 and 1, in blobs of many sizes."""
    field = ndimage.gaussian_filter(rng.normal(size=(rows, columns)), rng.uniform(0.3, 3))
    return (field > np.quantile(field, rng.uniform(0.3, 0.9))).astype(np.uint8)


def whole(rows, columns):
    return np.array([[0, rows, 0, columns]])


def some_window(rng, rows, columns):
    """One window as `changed_windows` makes them, and its slices."""
    top, bottom = np.sort(rng.choice(rows + 1, 2, replace=False))
    left = rng.integers(columns)
    right = min(left + LANES * rng.integers(1, 5), columns)
    return np.array([[top, bottom, left, right]]), np.s_[top:bottom, left:right]


def random_cues(rng, rows, columns):
    """As they are stored, and as the numbers that they stand for."""
    stored = cues.blank_cues(rows, columns)
    ranges = {cues.KEPT: (-0.5, 0.5), cues.EXPECTED: (0, 1), cues.LIGHT: (-2, 2), cues.HUE: (0, 9)}
    for plane in range(len(stored)):
        low, high = ranges.get(plane, (-3, 3) if plane == cues.BIAS else (0, rng.uniform(1, 10)))
        stored[plane] = rng.uniform(low, high, (rows, columns)) / cues.CUE_STEP
    stored[cues.TINT] = rng.integers(0, cues.TINTS, (rows, columns))
    return stored, stored * cues.CUE_STEP


def shifted(planes, down, across):
    """Each cell's neighbour that far away, repeating the border."""
    rows, columns = planes.shape[-2:]
    planes = planes.take(np.arange(rows) + down, axis=-2, mode="clip")
    return planes.take(np.arange(columns) + across, axis=-1, mode="clip")


def enlarged(cells, grid):
    return cells.repeat(np.diff(grid.tops), axis=-2).repeat(np.diff(grid.lefts), axis=-1)
