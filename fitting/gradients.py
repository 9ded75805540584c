"""The gradient of the loss on one example, through the classifier and the smoothing.

For a cell that is given the chance p of its true label, the loss is −4·p^¼. Unlike cross-entropy,
that gives up on cells which nothing can decide.
"""

import numba
import numpy as np

from fitting.trials import UNIT, Example
from vision_app._model.foreground.features import BRIGHTNESS
from vision_app._model.parameters import Classifier

_compiled = numba.njit(cache=True, fastmath=True, error_model="numpy")


def gradients(classifier: Classifier, example: Example) -> list[np.ndarray]:
    """By the context, hidden and output layers."""
    count, shape = len(example.features), example.moving.shape
    inputs = np.empty((len(classifier.hidden), *shape), np.float32)
    flat = inputs.reshape(len(inputs), -1)
    np.multiply(example.features, np.float32(1 / UNIT), out=inputs[:count])
    flat[-1] = 1
    units = _rectified(classifier.context[:-1].T @ flat[:count], classifier.context[-1])
    _average(units.reshape(-1, *shape), classifier.reaches, inputs[count:-1])
    is_described = flat[BRIGHTNESS] != 0
    flat[count:-1] *= is_described
    inner = np.maximum(classifier.hidden.T @ flat, 0)
    field = (classifier.output[:-1].T @ inner + classifier.output[-1:].T).reshape(3, *shape)
    labels = example.moving.astype(np.float32), example.still.astype(np.float32)
    by_field = _by_field(field, *labels).reshape(3, -1)
    by_inner = _gated(classifier.output[:-1] @ by_field, inner)
    by_units = classifier.hidden[count:-1] @ by_inner * is_described
    planes = by_units.reshape(-1, *shape)
    _average(planes, classifier.reaches, planes)  # with zeros outside, it is its own transpose
    _gated(by_units, units)
    return [
        np.vstack([flat[:count] @ by_units.T, by_units.sum(axis=1)]),
        flat @ by_inner.T,
        np.vstack([inner @ by_field.T, by_field.sum(axis=1)]),
    ]


@_compiled
def _average(planes, reaches, out):
    _, rows, columns = planes.shape
    for k, reach in enumerate(reaches):
        wide = np.zeros((rows + 2 * reach + 1, columns + 2 * reach), np.float32)
        for y in range(len(wide) - 1):  # each row is the sum of those above it
            above, row = wide[y], wide[y + 1]
            for x in range(len(row)):
                row[x] = above[x]
            if 0 <= y - reach < rows:
                _add(row[reach:], planes[k, y - reach], np.float32(1 / (2 * reach + 1) ** 2))
        for y in range(rows):
            out[k, y] = 0
            _add(wide[y], wide[y + 2 * reach + 1], np.float32(-1))
            for step in range(2 * reach + 1):
                _add(out[k, y], wide[y, step : step + columns], np.float32(-1))


@_compiled
def _add(target, values, scale):
    for x in range(len(values)):
        target[x] += scale * values[x]


@_compiled
def _rectified(sums, bias):
    for k in range(len(bias)):
        for cell in range(sums.shape[1]):
            sums[k, cell] = max(sums[k, cell] + bias[k], np.float32(0))
    return sums


@_compiled
def _gated(gradient, units):
    flat, gates = gradient.ravel(), units.ravel()
    for k in range(len(flat)):
        flat[k] = flat[k] if gates[k] > 0 else np.float32(0)
    return gradient


@_compiled
def _by_field(field, moving, still):
    """Smooth as the model does, and carry the loss's gradient back through the three sweeps."""
    evidence, below, beside = field[0], field[1] * field[1], (field[2] * field[2]).T.copy()
    swept = (evidence + _messages(evidence, below)).T.copy()
    across = evidence + _messages(swept, beside).T
    belief, one = across + _messages(across, below), np.float32(1)
    odds = np.exp(np.minimum(np.maximum(belief, np.float32(-30)), np.float32(30)) / np.float32(4))
    root = np.sqrt(np.sqrt(one / (one + odds**4)))  # of the chance of background
    by_belief = root**5 * (still * odds**4 - moving * odds)
    by_below, by_beside = np.zeros_like(below), np.zeros_like(beside)
    by_across = (by_belief + _back(across, below, by_belief, by_below)).astype(np.float32)
    by_swept = _back(swept, beside, by_across.T.copy(), by_beside).T.copy()
    out = np.empty_like(field)
    out[0] = by_across + by_swept + _back(evidence, below, by_swept, by_below)
    out[1], out[2] = 2 * field[1] * by_below, 2 * field[2] * by_beside.T
    return out


@_compiled
def _one_way(votes, pairwise, way):
    """What reaches each cell from above if `way` is 1, and from below if it is −1."""
    rows, out = len(votes), np.zeros(votes.shape, np.float32)
    for step in range(rows - 1):
        y = step if way > 0 else rows - 1 - step
        for x in range(votes.shape[1]):
            limit = pairwise[min(y, y + way), x]
            out[y + way, x] = min(max(out[y, x] + votes[y, x], -limit), limit)
    return out


@_compiled
def _messages(votes, pairwise):
    return _one_way(votes, pairwise, 1) + _one_way(votes, pairwise, -1)


@_compiled
def _back(votes, pairwise, by_messages, by_pairwise):
    """The gradient by the votes. That by the pairwise is added to `by_pairwise`."""
    rows, by_votes = len(votes), np.zeros(votes.shape, np.float32)
    for way in (1, -1):
        messages, carried = _one_way(votes, pairwise, way), np.zeros(votes.shape[1], np.float32)
        for step in range(rows - 2, -1, -1):
            y = step if way > 0 else rows - 1 - step
            for x in range(votes.shape[1]):
                held, gradient = messages[y, x] + votes[y, x], carried[x] + by_messages[y + way, x]
                passes = abs(held) < pairwise[min(y, y + way), x]
                carried[x] = gradient if passes else np.float32(0)
                by_votes[y, x] += carried[x]
                by_pairwise[min(y, y + way), x] += (gradient - carried[x]) * np.sign(held)
    return by_votes
