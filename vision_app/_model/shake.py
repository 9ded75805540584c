"""Finds how far a shaking camera has shifted the picture.

The subspace learns to follow shifts of a fraction of a cell. Larger ones would pass for objects,
or raise the noise along every edge until it hides them.
"""

from math import floor, hypot, sqrt

import numpy as np

from vision_app._compiled.jit import finite_kernel, formula, lean_kernel
from vision_app._compiled.vector.lanes import (
    LANES,
    Lanes,
    gather,
    load,
    minimum,
    splat,
    store,
    total,
)
from vision_app._model.arrays import Cells, Floats, Indices, Small
from vision_app._model.fit import COVERED_TRUST
from vision_app._model.shifting import STEADY, Shift
from vision_app.grassmann._kernels import dot

_REACHES = (4, 2, 1)  # cells over which slopes are taken: the far ones find a large shift
_ROUNDS = 8  # with each
_ARRIVED = 0.05  # of the reach: a step this short is its last
_PROMISING = 0.1  # squared levels. Most frames end with a first step that would explain less
_LOOKS = 3  # first steps, between which a change of exposure is taken out
# Cells of a shift that are left in, so that the model drifts to where the camera is. It is less
# past a cell, or the model would slide off the strip that it cannot see.
_SLACK = 0.1
_FARTHEST = 0.1  # of the picture's longer side
_MOST_LEFT = 0.95  # of the mismatch: a shift that explains less is chance
_OUTLIER = 10.0  # levels at which an entry counts half
_WORST = 30.0  # levels, past which a mismatch is no worse
_RESTLESS = 30.0  # variance at which an entry counts half
_DAMPING = 0.02  # keeps a picture with edges of one direction from sliding along them
_CELLS_FOR_REACH = 200  # across the picture; on a finer grid, slopes are taken further apart
# On a plain background, an object that was learned would take the whole picture along as it leaves.
# So past a cell, the entries that a shift clearly mends must lie far apart.
_MENDED, _LEAST_SPREAD = 10.0, 0.2  # levels; root-mean-square, in shares of the picture's sides

_TINY = 1e-6
_ROW, _COLUMN, _KNOWN, _TRUST, _MISMATCH, _AT_REST = range(6)  # of a point


@finite_kernel
def find_shift(
    sample: Floats, entries: Indices, mixing: Small, weights: Small, luma: Floats, variance: Floats,
    covered: Cells,
) -> Shift:  # fmt: skip
    """Lucas and Kanade's method, on the luma among `entries`, where `sample` gives the basis."""
    count = 0
    while count < len(entries) and entries[count] < luma.size:
        count += 1
    points = np.zeros((_AT_REST + 1, count + -count % LANES), np.float32)  # the rest have no trust
    for k in range(len(weights)):
        weight = np.float32(dot(mixing[k], weights))
        for i in range(count):
            points[_KNOWN, i] += weight * sample[k, i]
    _place(entries[:count], variance, covered, points)
    return _search(points, luma.ravel(), *luma.shape)


@formula
def _place(entries: Indices, variance: Floats, covered: Cells, points: Floats) -> None:
    row, columns = 0, covered.shape[1]
    for i in range(len(entries)):
        while entries[i] >= (row + 1) * columns:
            row += 1
        column = entries[i] - row * columns
        trust = COVERED_TRUST if covered[row, column] else 1.0
        points[_ROW, i], points[_COLUMN, i] = row, column
        points[_TRUST, i] = trust / (_RESTLESS + variance[row, column])


@formula
def _search(points: Floats, luma: Floats, rows: int, columns: int) -> Shift:
    unit = max(round(max(rows, columns) / _CELLS_FOR_REACH), 1)
    for _ in range(_LOOKS):
        x, y, promise, at_rest = _step(points, luma, rows, columns, 0.0, 0.0, 2 * unit)
        if promise * at_rest**2 < _PROMISING or hypot(x, y) < _SLACK:
            return STEADY
    for i in range(points.shape[1]):
        points[_AT_REST, i] = points[_MISMATCH, i]
    for reach in _REACHES:
        for _ in range(_ROUNDS):
            if not hypot(x, y) < _FARTHEST * max(rows, columns):
                return STEADY
            across, down, _, mismatch = _step(points, luma, rows, columns, x, y, reach * unit)
            x, y = x + across, y + down
            if hypot(across, down) < _ARRIVED * reach * unit:
                break
    length = hypot(x, y)
    if length <= _SLACK or mismatch >= _MOST_LEFT * at_rest:
        return STEADY
    if length > unit and _spread_of_mended(points, rows, columns) < _LEAST_SPREAD:
        return STEADY
    taken = 1 - _SLACK / (length * max(length, 1))
    return taken * x, taken * y


@lean_kernel
def _step(
    points: Floats, luma: Floats, rows: int, columns: int, x: float, y: float, reach: int
) -> tuple[float, float, float, float]:
    """One round of reweighted least squares from the shift (x, y), in the flat `luma`.

    Returns the step, the share of the squares that it promises to explain, and the mismatch before
    it. It also brings the known levels to the frame's exposure.
    """
    right, below = floor(x + 0.5), floor(y + 0.5)
    xx = xy = yy = along_x = along_y = squares = mismatch = trusted = darker = levels = splat(0)
    for i in range(0, points.shape[1], LANES):
        row, column = load(points, _ROW, i) + below, load(points, _COLUMN, i) + right
        margin = minimum(minimum(row + 1, rows - row), minimum(column + 1, columns - column))
        trust, known = load(points, _TRUST, i) * (margin > reach), load(points, _KNOWN, i)
        at = row * columns + column
        across, down = _slope(luma, at, 1, reach), _slope(luma, at, columns, reach)
        # Interpolating would smooth noise away, and make every half cell seem a better match.
        residual = known - gather(luma, at) - across * (x - right) - down * (y - below)
        # Steep slopes count for less too, or a car's outline would outvote the road.
        steepness = (across * across + down * down) * reach**2
        weight = trust / (1 + (steepness + residual * residual) / _OUTLIER**2)
        xx += weight * across * across
        xy += weight * across * down
        yy += weight * down * down
        along_x += weight * residual * across
        along_y += weight * residual * down
        squares += weight * residual * residual
        darker += weight * known * residual
        levels += weight * known * known
        store(minimum(abs(residual), _WORST), points, _MISMATCH, i)
        mismatch += trust * load(points, _MISMATCH, i)
        trusted += trust
    exposure = np.float32(1 - total(darker) / (total(levels) + _TINY))
    for i in range(points.shape[1]):
        points[_KNOWN, i] *= exposure
    x, y = _solve(total(xx), total(xy), total(yy), total(along_x), total(along_y))
    promise = (x * total(along_x) + y * total(along_y)) / (total(squares) + _TINY)
    return x, y, promise, total(mismatch) / (total(trusted) + _TINY)


@formula
def _slope(luma: Floats, at: Lanes, stride: int, reach: int) -> Lanes:
    return (gather(luma, at + reach * stride) - gather(luma, at - reach * stride)) / (2 * reach)


@formula
def _solve(xx: float, xy: float, yy: float, along_x: float, along_y: float) -> Shift:
    ridge = _DAMPING * (xx + yy) + _TINY
    xx, yy = xx + ridge, yy + ridge
    determinant = xx * yy - xy * xy
    return (yy * along_x - xy * along_y) / determinant, (xx * along_y - xy * along_x) / determinant


@formula
def _spread_of_mended(points: Floats, rows: int, columns: int) -> float:
    sum_x = sum_y = squares = 0.0
    mended = _TINY
    for i in range(points.shape[1]):
        weight = points[_TRUST, i] * max(points[_AT_REST, i] - points[_MISMATCH, i] - _MENDED, 0)
        x, y = points[_COLUMN, i] / columns, points[_ROW, i] / rows
        sum_x, sum_y = sum_x + weight * x, sum_y + weight * y
        squares, mended = squares + weight * (x * x + y * y), mended + weight
    return sqrt(max(squares / mended - (sum_x**2 + sum_y**2) / mended**2, 0.0))
