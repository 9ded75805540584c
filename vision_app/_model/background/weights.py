"""Least squares: a frame's weights, from a sample of its entries, and the gain of learning."""

import numpy as np

from vision_app._compiled.jit import finite_kernel, formula, lean_kernel
from vision_app._compiled.vector.lanes import (
    LANES,
    lane_numbers,
    load,
    splat,
    total,
    where,
)
from vision_app._model.arrays import Cells, Floats, Indices, Small
from vision_app._model.parameters import Parameters
from vision_app.grassmann._kernels import dot

_SAMPLE = 2048  # entries: hundreds for each weight at the usual ranks
_ROUNDS = 3
_SLIGHT_GAIN = 0.02  # variances for each entry: after a round that explains less, no more follow
_INLIERS = 0.35  # the share of the luma that the scale of outliers widens to take in
_GOLDEN = (5**0.5 - 1) / 2


def sample_entries(length: int) -> Indices:
    """Entries spread evenly over a vector, in no pattern that a picture could repeat."""
    if length <= _SAMPLE:
        return np.arange(length)
    return np.sort((np.arange(_SAMPLE) * _GOLDEN % 1 * length).astype(np.int64))


@finite_kernel
def fit_weights(
    sample: Floats, entries: Indices, mixing: Small, guess: Small, frame: Floats, variance: Floats,
    covered: Cells, parameters: Parameters,
) -> Small:  # fmt: skip
    """Reweighted least squares with Cauchy weights, from the last frame's answer.

    `sample` times `mixing` is the basis at `entries`, and `variance` is each entry's noise.
    """
    planes = frame.ravel(), variance.ravel(), covered.ravel()
    values, precision, trust = _gather(entries, *planes, parameters.covered_trust)
    weights, turned = guess.copy(), mixing.T.copy()
    for _ in range(_ROUNDS):
        stored = _product(mixing, weights.reshape(-1, 1)).ravel()
        matrix, target = _normal_equations(
            sample, values, precision, trust, stored, parameters.fit_outlier
        )
        matrix = _product(turned, _product(matrix, mixing))
        # With this ridge, a direction that the sample hardly sees keeps its last weight.
        ridge = 1e-5 * _trace(matrix) + 1e-20
        target = _product(turned, target.reshape(-1, 1)).ravel()
        change = _solve(matrix, ridge, target)
        for k in range(len(weights)):
            weights[k] += change[k]
        if dot(change, target) < _SLIGHT_GAIN * len(entries):
            break
    return weights


@finite_kernel
def learning_gain(moment: Small, c: Small, step: float, boost: float, ridge: float) -> Small:
    """C ← C + step·(ccᵀ − C), and then b = boost·step·(C + ridge·cᵀc·I)⁻¹c, held to bᵀc ≤ 1."""
    for row in range(len(c)):
        for column in range(len(c)):
            moment[row, column] += step * (c[row] * c[column] - moment[row, column])
    b = boost * step * _solve(moment, ridge * dot(c, c) + 1e-3, c)
    return b / max(1.0, dot(b, c))  # more would overshoot the residual


@finite_kernel
def sampled_levels(sample: Floats, mixing: Small, weights: Small, count: int) -> Floats:
    """The fit at the first `count` entries of the sample."""
    levels = np.zeros(count, np.float32)
    for k in range(len(weights)):
        weight = np.float32(dot(mixing[k], weights))
        for i in range(count):
            levels[i] += weight * sample[k, i]
    return levels


@lean_kernel
def renew_sample(
    vectors: Floats, entries: Indices, rows: Indices, shape: tuple[int, int], sample: Floats
) -> None:
    """Copy the sampled entries that lie in `rows` of a picture's planes."""
    i = 0
    for channel in range(3):
        for y in rows:
            first = (channel * shape[0] + y) * shape[1]
            while i < len(entries) and entries[i] < first + shape[1]:
                for k in range(len(vectors) if entries[i] >= first else 0):
                    sample[k, i] = vectors[k, entries[i]]
                i += 1


@finite_kernel
def _gather(
    entries: Indices, frame: Floats, variance: Floats, covered: Cells, covered_trust: float
) -> tuple[Floats, Floats, Floats]:
    out = np.empty((3, len(entries)), np.float32)
    plane = 0
    for i, entry in enumerate(entries):
        while entry - plane >= len(covered):
            plane += len(covered)
        out[0, i] = frame[entry]
        out[1, i] = 1 / variance[entry]
        out[2, i] = covered_trust if covered[entry - plane] else 1
    return out[0], out[1], out[2]


@finite_kernel
def _normal_equations(
    sample: Floats, values: Floats, precision: Floats, trust: Floats, weights: Small, outlier: float
) -> tuple[Small, Small]:
    """UᵀDU and UᵀDr, for the residual r and the Cauchy weights D."""
    rank, size = sample.shape
    residual = values.copy()
    for k in range(rank):
        weight = np.float32(weights[k])
        for i in range(size):
            residual[i] -= weight * sample[k, i]
    scale = outlier * _widening(residual[: size // 3], precision, trust)
    importance = _cauchy_weights(residual, precision, trust, scale)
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


@finite_kernel
def _cauchy_weights(residual: Floats, precision: Floats, trust: Floats, scale: float) -> Floats:
    narrowness = np.float32(1 / scale**2)
    out = np.empty_like(residual)
    for i in range(len(residual)):
        squared = residual[i] * residual[i] * precision[i] * narrowness
        out[i] = trust[i] * precision[i] / (np.float32(1) + squared)
    return out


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
