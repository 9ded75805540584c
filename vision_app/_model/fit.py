"""The robust fit of a frame's weights, on a sample of its entries."""

import numpy as np

from vision_app._jit import kernel
from vision_app._model.arrays import Cells, Floats, Indices, Small

_SAMPLE = 3072  # entries: hundreds for each weight at the usual ranks
_ROUNDS = 3
_OUTLIER = 2.5  # standard deviations at which an entry counts half
_COVERED_TRUST = 0.02  # of an entry that was foreground a frame ago
_NORMAL_MEAN_ROOT = 0.822  # the mean of √|x| for a standard normal x
_GOLDEN = (5**0.5 - 1) / 2


def sample_entries(length: int) -> Indices:
    """Entries spread evenly over a vector, in no pattern that a picture could repeat."""
    if length <= _SAMPLE:
        return np.arange(length)
    return np.sort((np.arange(_SAMPLE) * _GOLDEN % 1 * length).astype(np.int64))


def fit_weights(
    sample: Floats, entries: Indices, frame: Floats, variance: Floats, covered: Cells, guess: Small
) -> Small:
    """Reweighted least squares with Cauchy weights, from the last frame's answer.

    `sample` holds the basis at `entries`, and `variance` each entry's noise.
    """
    values, precision, trust = _gather(entries, frame.ravel(), variance.ravel(), covered.ravel())
    weights = guess
    for _ in range(_ROUNDS):
        matrix, target = _normal_equations(sample, values, precision, trust, weights)
        weights = weights + np.linalg.solve(matrix, target)
    return weights


@kernel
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
        out[2, i] = _COVERED_TRUST if covered[entry - plane] else 1
    return out[0], out[1], out[2]


@kernel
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
    scaled = np.empty(size, np.float32)
    ridge = 0.0
    for k in range(rank):
        for i in range(size):
            scaled[i] = importance[i] * sample[k, i]
        target[k] = _dot(scaled, residual)
        for other in range(k + 1):
            matrix[k, other] = matrix[other, k] = _dot(scaled, sample[other])
        ridge += 1e-5 * matrix[k, k]
    for k in range(rank):  # a vector that the sample hardly sees keeps its last weight
        matrix[k, k] += ridge + 1e-20
    return matrix, target


@kernel
def _typical_error(residual: Floats, precision: Floats, trust: Floats) -> float:
    """From the mean square root, which outliers hardly move."""
    error, trusted = np.float32(0), np.float32(0)
    for i in range(len(residual)):
        error += trust[i] * np.sqrt(np.abs(residual[i]) * np.sqrt(precision[i]))
        trusted += trust[i]
    return (error / trusted / _NORMAL_MEAN_ROOT) ** 2


@kernel
def _cauchy_weights(residual: Floats, precision: Floats, trust: Floats, error: float) -> Floats:
    """The scale widens with the typical error, so that a jump in the light is not all outliers."""
    narrowness = np.float32(1 / (_OUTLIER * max(1.0, error)) ** 2)
    out = np.empty_like(residual)
    for i in range(len(residual)):
        squared = residual[i] * residual[i] * precision[i] * narrowness
        out[i] = trust[i] * precision[i] / (np.float32(1) + squared)
    return out


@kernel
def _dot(first: Floats, second: Floats) -> np.float32:
    total = np.float32(0)
    for i in range(len(first)):
        total += first[i] * second[i]
    return total
