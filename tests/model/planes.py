"""Random planes and ROIs, to try kernels on."""

import numpy as np
from hypothesis import strategies as st
from scipy import ndimage

from vision_app._compiled.vector.lanes import LANES
from vision_app._model.arrays import Fit
from vision_app._model.parameters import FITTED, Parameters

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


def some_roi(rng, rows, columns):
    """One roi as `changed_rois` makes them, and its slices."""
    top, bottom = np.sort(rng.choice(rows + 1, 2, replace=False))
    left = rng.integers(columns)
    right = min(left + LANES * rng.integers(1, 5), columns)
    return np.array([[top, bottom, left, right]]), np.s_[top:bottom, left:right]


def some_fit(rng, rows, columns):
    return Fit(*pictures(rng, rows, columns), floats(rng, rows, columns, low=0, high=12))


def some_parameters(rng):
    """Other values than the fitted ones, so that a kernel with one compiled in would fail."""
    return Parameters(*(value * rng.uniform(0.7, 1.3) for value in FITTED.parameters))


def shifted(planes, down, across):
    """Each cell's neighbour that far away, repeating the border."""
    rows, columns = planes.shape[-2:]
    planes = planes.take(np.arange(rows) + down, axis=-2, mode="clip")
    return planes.take(np.arange(columns) + across, axis=-1, mode="clip")


def enlarged(cells, grid):
    return cells.repeat(np.diff(grid.tops), axis=-2).repeat(np.diff(grid.lefts), axis=-1)
