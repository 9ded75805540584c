"""The classifier: a small network that turns features into a Markov random field.

One layer sums the features up into a few units, which are averaged over the cells around. A second
reads a cell's features with that context, and gives the cell's evidence for an object and its
pairwise weights with the next cells.
"""

import numpy as np

from vision_app._compiled.jit import finite_kernel, formula
from vision_app._compiled.vector.lanes import LANES, Lanes, load, maximum, splat, store
from vision_app._model.arrays import Floats, Indices
from vision_app._model.foreground.smoothing import EVIDENCE, PAIRWISE_BELOW, PAIRWISE_BESIDE
from vision_app._model.parameters import Classifier

_ABREAST = 8  # units that are summed in registers at once. A layer has a multiple of this
Units = tuple[Lanes, Lanes, Lanes, Lanes, Lanes, Lanes, Lanes, Lanes]


@finite_kernel
def classify(features: Floats, classifier: Classifier) -> Floats:
    """The field's three planes, from rows × features × columns."""
    rows, _, columns = features.shape
    units = np.empty((rows, len(classifier.reaches), columns), np.float32)
    _read_context(features, classifier.context, units)
    tall = np.zeros((len(classifier.reaches), columns + 2 * LANES), np.float32)
    context = np.empty((1, len(classifier.reaches), columns), np.float32)
    field = np.empty((3, rows, columns), np.float32)
    _read_field(features, units, classifier, tall, context, field)
    return field


@formula
def _read_context(features: Floats, weights: Floats, units: Floats) -> None:
    for y in range(len(features)):
        for x in range(0, features.shape[2], LANES):
            for first in range(0, weights.shape[1], _ABREAST):
                sums = _added(_bias(weights, first), weights, 0, first, features, y, x)
                for k in range(_ABREAST):
                    store(maximum(sums[k], 0), units, y, first + k, x)


@formula
def _read_field(
    features: Floats,
    units: Floats,
    classifier: Classifier,
    tall: Floats,
    context: Floats,
    field: Floats,
) -> None:
    hidden, output = classifier.hidden, classifier.output
    for y in range(len(features)):
        _average_around(units, classifier.reaches, y, tall, context)
        for x in range(0, features.shape[2], LANES):
            evidence = splat(output[-1, 0])
            below = splat(output[-1, 1])
            beside = splat(output[-1, 2])
            for first in range(0, hidden.shape[1], _ABREAST):
                sums = _added(_bias(hidden, first), hidden, 0, first, features, y, x)
                sums = _added(sums, hidden, features.shape[1], first, context, 0, x)
                for k in range(_ABREAST):
                    unit, weights = maximum(sums[k], 0), output[first + k]
                    evidence += weights[EVIDENCE] * unit
                    below += weights[PAIRWISE_BELOW] * unit
                    beside += weights[PAIRWISE_BESIDE] * unit
            store(evidence, field, EVIDENCE, y, x)
            store(below * below, field, PAIRWISE_BELOW, y, x)
            store(beside * beside, field, PAIRWISE_BESIDE, y, x)


@formula
def _average_around(units: Floats, reaches: Indices, y: int, tall: Floats, out: Floats) -> None:
    """Row `y` of each unit's box filter, with zeros outside. `tall` carries the columns' sums."""
    for unit, reach in enumerate(reaches):
        for x in range(0, units.shape[2], LANES):
            column = load(tall, unit, LANES + x)
            for entering in range(y + reach if y else 0, min(y + reach + 1, len(units))):
                column += load(units, entering, unit, x)
            if y > reach:
                column -= load(units, y - reach - 1, unit, x)
            store(column, tall[unit, LANES:-LANES], x)
    for unit, reach in enumerate(reaches):
        for x in range(0, units.shape[2], LANES):
            square = splat(0)
            for step in range(-reach, reach + 1):
                square += load(tall, unit, LANES + x + step)
            store(square * (1 / (2 * reach + 1) ** 2), out, 0, unit, x)


@formula
def _bias(weights: Floats, first: int) -> Units:
    w = weights[-1, first:]
    return (
        splat(w[0]), splat(w[1]), splat(w[2]), splat(w[3]),
        splat(w[4]), splat(w[5]), splat(w[6]), splat(w[7]),
    )  # fmt: skip


@formula
def _added(
    sums: Units, weights: Floats, first_input: int, first: int, inputs: Floats, y: int, x: int
) -> Units:
    """Add each of the `inputs`, times its weights, to the units from `first` on."""
    a, b, c, d, e, f, g, h = sums
    for k in range(inputs.shape[1]):
        value, w = load(inputs, y, k, x), weights[first_input + k, first:]
        a, b, c, d = a + w[0] * value, b + w[1] * value, c + w[2] * value, d + w[3] * value
        e, f, g, h = e + w[4] * value, f + w[5] * value, g + w[6] * value, h + w[7] * value
    return a, b, c, d, e, f, g, h
