"""Finds how far a shaking camera has shifted the picture.

A shift would otherwise pass for objects, or raise the noise along every edge until it hides them.
"""

from math import ceil, floor, hypot, sqrt

import cv2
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
from vision_app._model.arrays import Cells, Floats, Indices
from vision_app._model.frames.shifting import STEADY, Shift, shifted_back
from vision_app._model.parameters import Parameters

_REACHES = (4, 2, 1)  # cells over which slopes are taken: the far ones find a large shift
_ROUNDS = 8  # with each
_ARRIVED = 0.05  # of the reach: a step this short is its last
_PROMISING = 0.1  # squared levels. Most frames end with a first step that would explain less
_LOOKS = 3  # first steps, between which a change of exposure is taken out
_FARTHEST = 0.1  # of the picture's longer side
_WORST = 3  # times the outlier level, past which a mismatch is no worse
_DAMPING = 0.02  # keeps a picture with edges of one direction from sliding along them
_CELLS_FOR_REACH = 200  # across the picture; on a finer grid, slopes are taken further apart

_SHARPEST = 1.3  # times the residual's edges that a true shift may leave, as blur adds to them
_ROWS_FOR_EDGES = 100
_TINY = 1e-6
_ROW, _COLUMN, _KNOWN, _TRUST, _MISMATCH, _AT_REST = range(6)  # of a point


def register(
    frame: Floats, reference: Floats, landmarks: tuple[Indices, Floats], variance: Floats,
    covered: Cells, parameters: Parameters,
) -> tuple[Floats, Shift]:  # fmt: skip
    """The frame without the camera's shift, and that shift. `reference` is a background's luma."""
    shift = find_shift(frame[0], *landmarks, variance, covered, parameters)
    if shift == STEADY:
        return frame, STEADY
    # Light that sweeps over the scene looks like a shift too, but leaves the edges where they are.
    steadied = shifted_back(frame, shift)
    margin = min(ceil(max(map(abs, shift))) + 1, min(reference.shape) // 4)
    inner = np.s_[margin:-margin, margin:-margin]
    before, after = (_edges(each[0][inner], reference[inner]) for each in (frame, steadied))
    return (steadied, shift) if after < _SHARPEST * before else (frame, STEADY)


def _edges(luma: Floats, reference: Floats) -> float:
    """The energy of the residual's slopes. Of a fine grid, some rows are enough."""
    step = max(len(luma) // _ROWS_FOR_EDGES, 1)
    upper, lower = (luma[rows] - reference[rows] for rows in (np.s_[:-2:step], np.s_[2::step]))
    across = cv2.norm(upper[:, 2:], upper[:, :-2], cv2.NORM_L2SQR)
    return across + cv2.norm(upper, lower, cv2.NORM_L2SQR)


@finite_kernel
def find_shift(
    luma: Floats, places: Indices, known: Floats, variance: Floats, covered: Cells,
    parameters: Parameters,
) -> Shift:  # fmt: skip
    """Lucas and Kanade's method, given the background's `known` luma at some rising flat places."""
    points = np.zeros((_AT_REST + 1, len(places) + -len(places) % LANES), np.float32)
    _place(places, known, variance, covered, parameters, points)  # the rest have no trust
    return _search(points, luma.ravel(), luma.shape[0], luma.shape[1], parameters)


@formula
def _place(
    entries: Indices, known: Floats, variance: Floats, covered: Cells, parameters: Parameters,
    points: Floats,
) -> None:  # fmt: skip
    row, columns = 0, covered.shape[1]
    for i in range(len(entries)):
        while entries[i] >= (row + 1) * columns:
            row += 1
        column = entries[i] - row * columns
        trust = parameters.covered_trust if covered[row, column] else 1.0
        points[_ROW, i], points[_COLUMN, i], points[_KNOWN, i] = row, column, known[i]
        points[_TRUST, i] = trust / (parameters.shift_outlier**2 + _WORST * variance[row, column])


@formula
def _search(points: Floats, luma: Floats, rows: int, columns: int, parameters: Parameters) -> Shift:
    outlier, slack = parameters.shift_outlier, parameters.shift_slack
    unit = max(round(max(rows, columns) / _CELLS_FOR_REACH), 1)
    for _ in range(_LOOKS):
        x, y, promise, at_rest = _step(points, luma, rows, columns, 0.0, 0.0, 2 * unit, outlier)
        if promise * at_rest**2 < _PROMISING or hypot(x, y) < slack:
            return STEADY
    for i in range(points.shape[1]):
        points[_AT_REST, i] = points[_MISMATCH, i]
    for reach in _REACHES:
        for _ in range(_ROUNDS):
            if not hypot(x, y) < _FARTHEST * max(rows, columns):
                return STEADY
            across, down, _, mismatch = _step(
                points, luma, rows, columns, x, y, reach * unit, outlier
            )
            x, y = x + across, y + down
            if hypot(across, down) < _ARRIVED * reach * unit:
                break
    length = hypot(x, y)
    if length <= slack or mismatch >= parameters.shift_mismatch * at_rest:
        return STEADY
    # On a plain background, an object that was learned would take the picture along as it leaves.
    if length > unit and _spread(points, rows, columns, outlier) < parameters.shift_spread:
        return STEADY
    # Less slack past a cell, or the model would slide off the strip that it cannot see.
    taken = 1 - slack / (length * max(length, 1))
    return taken * x, taken * y


@lean_kernel
def _step(
    points: Floats,
    luma: Floats,
    rows: int,
    columns: int,
    x: float,
    y: float,
    reach: int,
    outlier: float,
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
        weight = trust / (1 + (steepness + residual * residual) / outlier**2)
        xx += weight * across * across
        xy += weight * across * down
        yy += weight * down * down
        along_x += weight * residual * across
        along_y += weight * residual * down
        squares += weight * residual * residual
        darker += weight * known * residual
        levels += weight * known * known
        store(minimum(abs(residual), _WORST * outlier), points, _MISMATCH, i)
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
def _spread(points: Floats, rows: int, columns: int, outlier: float) -> float:
    """Of the points that the shift clearly mends: root-mean-square, in shares of the sides."""
    sum_x = sum_y = squares = 0.0
    mended = _TINY
    for i in range(points.shape[1]):
        weight = points[_TRUST, i] * max(points[_AT_REST, i] - points[_MISMATCH, i] - outlier, 0)
        x, y = points[_COLUMN, i] / columns, points[_ROW, i] / rows
        sum_x, sum_y = sum_x + weight * x, sum_y + weight * y
        squares, mended = squares + weight * (x * x + y * y), mended + weight
    return sqrt(max(squares / mended - (sum_x**2 + sum_y**2) / mended**2, 0.0))
