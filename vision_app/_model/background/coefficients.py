"""Least squares: a frame's coefficients, from a sample of its entries, and the gain of learning."""

import cv2
import numpy as np

from vision_app._compiled.jit import finite_kernel, formula
from vision_app._compiled.vector.lanes import LANES, lane_numbers, load, splat, total, where
from vision_app._model.arrays import Cells, Floats, Indices, Small
from vision_app._model.parameters import Parameters
from vision_app.grassmann import OnlineSubspace
from vision_app.grassmann._kernels import dot

GOLDEN = (5**0.5 - 1) / 2  # its multiples spread evenly, in no pattern that a picture could repeat
_SAMPLE, _PATTERN_SAMPLE = 2048, 768  # entries: hundreds for each coefficient at the usual ranks
_ROUNDS = 3
# A pattern may have jumped to any of its states, so at first none of its entries is an outlier.
_LOOSENESS = (64.0, 8.0, 3.0)
_PATTERN_TRUST = 0.25  # in a pattern, what was foreground may be a state that was fitted badly
_SLIGHT_GAIN = 0.02  # variances for each entry: after a round that explains less, no more follow
_INLIERS = 0.35  # the share of the luma that the scale of outliers widens to take in


def sample_entries(recurring: Cells) -> Indices:
    """Rising entries that are spread over a frame's vector, and more densely over its patterns."""
    spread = _spread(3 * recurring.size, _SAMPLE)
    count, patterns = cv2.connectedComponents(recurring)
    places = [np.flatnonzero(np.tile(patterns == k, (3, 1))) for k in range(1, count)]
    denser = (each[_spread(len(each), _PATTERN_SAMPLE // len(places))] for each in places)
    return np.unique(np.concatenate([spread, *denser]))


def _spread(length: int, count: int) -> Indices:
    if length <= count:
        return np.arange(length)
    return (np.arange(count) * GOLDEN % 1 * length).astype(np.int64)


def fit_coefficients(
    subspace: OnlineSubspace, frame: Floats, variance: Floats, covered: Cells, recurring: Cells,
    parameters: Parameters,
) -> Small:  # fmt: skip
    """Reweighted least squares with Cauchy weights, from the last frame's answer."""
    known = subspace.sample, subspace.entries, subspace.mixing, subspace.coefficients
    tuned = parameters.covered_trust, parameters.fit_outlier
    return _fit(*known, frame, variance, covered, recurring, *tuned)


def plain_fit_coefficients(
    subspace: OnlineSubspace, frame: Floats, variance: Floats, covered: Cells, recurring: Cells,
    parameters: Parameters,
) -> Small:  # fmt: skip
    """`fit_coefficients` in NumPy. It says what the kernels do, and can stand in for them."""
    entries, c = subspace.entries, subspace.coefficients
    basis, luma = subspace.sample.T @ subspace.mixing, slice(len(entries) // 3)
    values, precision = frame.take(entries), 1 / variance.take(entries)
    in_pattern = recurring.take(entries, mode="wrap")
    trust = np.where(in_pattern, _PATTERN_TRUST, parameters.covered_trust)
    trust[covered.take(entries, mode="wrap") == 0] = 1
    for looseness in _LOOSENESS * bool(in_pattern.any()) + (1.0,) * _ROUNDS:
        residual = values - basis @ c
        squares, widening = residual**2 * precision, 1
        while widening < 256 and trust[luma] @ ((squares[luma] < widening**2) - _INLIERS) <= 0:
            widening *= 2
        scale = parameters.fit_outlier * widening * np.where(in_pattern, looseness, 1)
        weighted = basis.T * trust * precision / (1 + squares / scale**2)
        matrix, target = weighted @ basis, weighted @ residual
        change = np.linalg.solve(matrix + (1e-6 * matrix.trace() + 1e-20) * np.eye(len(c)), target)
        c = c + change
        if looseness == 1 and change @ target < _SLIGHT_GAIN * len(entries):
            break
    return c


@finite_kernel
def _fit(
    sample: Floats, entries: Indices, mixing: Small, guess: Small, frame: Floats, variance: Floats,
    covered: Cells, recurring: Cells, covered_trust: float, outlier: float,
) -> Small:  # fmt: skip
    points = np.empty((4, len(entries)), np.float32)
    planes = frame.ravel(), variance.ravel(), covered.ravel(), recurring.ravel()
    has_patterns = _gather(entries, *planes, covered_trust, points)
    c, turned = guess.copy(), mixing.T.copy()
    for turn in range(0 if has_patterns else len(_LOOSENESS), len(_LOOSENESS) + _ROUNDS):
        looseness = _LOOSENESS[turn] if turn < len(_LOOSENESS) else 1.0
        stored = _product(mixing, c.reshape(-1, 1)).ravel()
        matrix, target = _normal_equations(sample, points, stored, outlier, looseness)
        matrix = _product(turned, _product(matrix, mixing))
        # With this ridge, a direction that the sample hardly sees keeps its last coefficient.
        ridge = 1e-6 * _trace(matrix) + 1e-20
        target = _product(turned, target.reshape(-1, 1)).ravel()
        change = _solve(matrix, ridge, target)
        for k in range(len(c)):
            c[k] += change[k]
        if looseness == 1 and dot(change, target) < _SLIGHT_GAIN * len(entries):
            break
    return c


@finite_kernel
def learning_gain(moment: Small, c: Small, step: float, boost: float, ridge: float) -> Small:
    """C ← C + step·(ccᵀ − C), and then b = boost·step·(C + ridge·cᵀc·I)⁻¹c, held to bᵀc ≤ 1."""
    for row in range(len(c)):
        for column in range(len(c)):
            moment[row, column] += step * (c[row] * c[column] - moment[row, column])
    b = boost * step * _solve(moment, ridge * dot(c, c) + 1e-3, c)
    return b / max(1.0, dot(b, c))  # more would overshoot the residual


@formula
def _gather(
    entries: Indices, frame: Floats, variance: Floats, covered: Cells, recurring: Cells,
    covered_trust: float, points: Floats,
) -> bool:  # fmt: skip
    """Each entry's value, precision and trust, and 1 if it is in a pattern. Returns if any is."""
    plane = in_patterns = 0
    for i, entry in enumerate(entries):
        while entry - plane >= len(covered):
            plane += len(covered)
        points[0, i], points[1, i] = frame[entry], 1 / variance[entry]
        points[3, i] = recurring[entry - plane]
        trust = _PATTERN_TRUST if points[3, i] else covered_trust
        points[2, i] = trust if covered[entry - plane] else 1
        in_patterns += recurring[entry - plane]
    return in_patterns > 0


@finite_kernel
def _normal_equations(
    sample: Floats, points: Floats, c: Small, outlier: float, looseness: float
) -> tuple[Small, Small]:
    """VᵀDV and VᵀDr, for the residual r and the Cauchy weights D."""
    rank, size = sample.shape
    residual, precision, trust, in_pattern = points[0].copy(), points[1], points[2], points[3]
    for k in range(rank):
        factor = np.float32(c[k])
        for i in range(size):
            residual[i] -= factor * sample[k, i]
    narrow = np.float32((outlier * _widening(residual[: size // 3], precision, trust)) ** -2)
    looser, importance = np.float32(narrow / looseness**2 - narrow), np.empty_like(residual)
    for i in range(size):
        squared = residual[i] * residual[i] * precision[i] * (narrow + in_pattern[i] * looser)
        importance[i] = trust[i] * precision[i] / (np.float32(1) + squared)
    matrix, target = np.empty((rank, rank)), np.empty(rank)
    _weighted_products(importance, sample, residual, matrix, target)
    return matrix, target


@formula
def _weighted_products(
    importance: Floats, sample: Floats, residual: Floats, matrix: Small, target: Small
) -> None:
    """Three columns at a time: loads are the cost, and one sum alone would wait for itself."""
    size = len(residual)
    for k in range(len(sample)):
        for other in range(0, k + 1, 3):
            first = second = third = along = splat(0)
            for i in range(0, size, LANES):
                weighted = where(lane_numbers() < size - i, load(importance, i), 0)
                weighted *= load(sample, k, i)
                first += weighted * load(sample, other, i)
                second += weighted * load(sample, other + 1, i)
                third += weighted * load(sample, other + 2, i)
                along += weighted * load(residual, i)
            target[k] = total(along)
            for step, product in enumerate((first, second, third)):
                if other + step <= k:
                    matrix[k, other + step] = matrix[other + step, k] = total(product)


@finite_kernel
def _widening(residual: Floats, precision: Floats, trust: Floats) -> float:
    """A jump in the light must not be all outliers, but an object over half the view must."""
    widening = 1.0
    while widening < 256:
        surplus, limit = np.float32(0), np.float32(widening**2)
        for i in range(len(residual)):
            is_inlier = residual[i] * residual[i] * precision[i] < limit
            surplus += trust[i] * (np.float32(is_inlier) - np.float32(_INLIERS))
        if surplus > 0:
            break
        widening *= 2
    return widening


# Numba's own forms of the rest import SciPy, which slows every start.


@formula
def _trace(matrix: Small) -> float:
    result = 0.0
    for k in range(len(matrix)):
        result += matrix[k, k]
    return result


@finite_kernel
def _product(left: Small, right: Small) -> Small:
    out = np.zeros((left.shape[0], right.shape[1]))
    for row in range(left.shape[0]):
        for k in range(left.shape[1]):
            for column in range(right.shape[1]):
                out[row, column] += left[row, k] * right[k, column]
    return out


@finite_kernel
def _solve(matrix: Small, ridge: float, target: Small) -> Small:
    """(A + ridge·I)⁻¹y for a positive semi-definite A."""
    rows, x = matrix.copy(), target.copy()
    for k in range(len(x)):
        rows[k, k] = max(rows[k, k], 0) + ridge
        for row in range(k + 1, len(x)):
            factor = rows[row, k] / rows[k, k]
            x[row] -= factor * x[k]
            for column in range(k + 1, len(x)):
                rows[row, column] -= factor * rows[k, column]
    for k in range(len(x) - 1, -1, -1):
        for column in range(k + 1, len(x)):
            x[k] -= rows[k, column] * x[column]
        x[k] /= rows[k, k]
    return x
