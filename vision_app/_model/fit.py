"""Least squares: a frame's weights, from a sample of its entries, and the gain of learning."""

import numpy as np

from vision_app._compiled.jit import finite_kernel, formula
from vision_app._compiled.vector.lanes import (
    LANES,
    any_lane,
    lane_numbers,
    load,
    splat,
    store,
    total,
    where,
)
from vision_app._model.arrays import Cells, Floats, Indices, Small
from vision_app.grassmann._kernels import dot

_SAMPLE = 2048  # entries: hundreds for each weight at the usual ranks
_ROUNDS = 3
_SLIGHT_GAIN = 0.02  # variances for each entry: after a round that explains less, no more follow
_OUTLIER = 2.5  # standard deviations at which an entry counts half
COVERED_TRUST = 0.02  # of an entry that was foreground a frame ago
_NORMAL_MEAN_ROOT = 0.822  # the mean of √|x| for a standard normal x
_GOLDEN = (5**0.5 - 1) / 2


def sample_entries(length: int) -> Indices:
    """Entries spread evenly over a vector, in no pattern that a picture could repeat."""
    if length <= _SAMPLE:
        return np.arange(length)
    return np.sort((np.arange(_SAMPLE) * _GOLDEN % 1 * length).astype(np.int64))


@finite_kernel
def fit_weights(
    sample: Floats, entries: Indices, mixing: Small, guess: Small, frame: Floats, variance: Floats,
    covered: Cells,
) -> Small:  # fmt: skip
    """Reweighted least squares with Cauchy weights, from the last frame's answer.

    `sample` times `mixing` is the basis at `entries`, and `variance` is each entry's noise.
    """
    values, precision, trust = _gather(entries, frame.ravel(), variance.ravel(), covered.ravel())
    weights, turned = guess.copy(), mixing.T.copy()
    for _ in range(_ROUNDS):
        stored = _product(mixing, weights.reshape(-1, 1)).ravel()
        matrix, target = _normal_equations(sample, values, precision, trust, stored)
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
    """C ← C + step·(ccᵀ − C), and then b = boost·step·(C + ridge·I)⁻¹c, held to bᵀc ≤ 1."""
    for row in range(len(c)):
        for column in range(len(c)):
            moment[row, column] += step * (c[row] * c[column] - moment[row, column])
    b = boost * step * _solve(moment, ridge, c)
    return b / max(1.0, dot(b, c))  # more would overshoot the residual


@finite_kernel
def add_to_sample(sample: Floats, entries: Indices, a: Floats, rows: Indices, b: Small) -> None:
    """U += abᵀ at the sampled entries, for a picture `a` that is taken to be 0 outside `rows`."""
    parts, i = np.zeros(len(entries), np.float32), 0
    for channel in range(3):
        for y in rows:
            first = (channel * a.shape[1] + y) * a.shape[2]
            while i < len(entries) and entries[i] < first + a.shape[2]:
                if entries[i] >= first:
                    parts[i] = a[channel, y, entries[i] - first]
                i += 1
    _add_outer(sample, parts, b)


@formula
def _add_outer(sample: Floats, parts: Floats, b: Small) -> None:
    for i in range(0, len(parts), LANES):
        part = load(parts, i)
        for k in range(len(b) if any_lane(part) else 0):
            store(load(sample, k, i) + b[k] * part, sample, k, i)


@finite_kernel
def _gather(
    entries: Indices, frame: Floats, variance: Floats, covered: Cells
) -> tuple[Floats, Floats, Floats]:
    out = np.empty((3, len(entries)), np.float32)
    plane = 0
    for i, entry in enumerate(entries):
        while entry - plane >= len(covered):
            plane += len(covered)
        out[0, i] = frame[entry]
        out[1, i] = 1 / variance[entry]
        out[2, i] = COVERED_TRUST if covered[entry - plane] else 1
    return out[0], out[1], out[2]


@finite_kernel
def _normal_equations(
    sample: Floats, values: Floats, precision: Floats, trust: Floats, weights: Small
) -> tuple[Small, Small]:
    """UᵀDU and UᵀDr, for the residual r and the Cauchy weights D."""
    rank, size = sample.shape
    residual = values.copy()
    for k in range(rank):
        weight = np.float32(weights[k])
        for i in range(size):
            residual[i] -= weight * sample[k, i]
    error = _typical_error(residual, precision, trust)
    importance = _cauchy_weights(residual, precision, trust, error)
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
def _typical_error(residual: Floats, precision: Floats, trust: Floats) -> float:
    """From the mean square root, which outliers hardly move."""
    error, trusted = np.float32(0), np.float32(0)
    for i in range(len(residual)):
        error += trust[i] * np.sqrt(np.abs(residual[i]) * np.sqrt(precision[i]))
        trusted += trust[i]
    return float(error / trusted / _NORMAL_MEAN_ROOT) ** 2


@finite_kernel
def _cauchy_weights(residual: Floats, precision: Floats, trust: Floats, error: float) -> Floats:
    """The scale widens with the typical error, so that a jump in the light is not all outliers."""
    narrowness = np.float32(1 / (_OUTLIER * max(1.0, error)) ** 2)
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
