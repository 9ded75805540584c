"""The classifier: a small network that turns features into a Markov random field.

One layer sums the features up into a few units, which are averaged over the cells around. A second
reads a cell's features with that context, and gives the cell's evidence for an object and its
pairwise weights with the next cells. Plain stretches, whose features are all 0, get no context, so
one answer serves them all.
"""

import numpy as np

from vision_app._compiled.jit import finite_kernel, formula
from vision_app._compiled.vector.lanes import LANES, Lanes, load, maximum, splat, store
from vision_app._model.arrays import Floats, Indices
from vision_app._model.foreground.features import BRIGHTNESS
from vision_app._model.foreground.smoothing import EVIDENCE, PAIRWISE_BELOW, PAIRWISE_BESIDE
from vision_app._model.parameters import Classifier

_ABREAST = 4  # units whose sums fit into the registers of AVX2. A layer has a multiple of this
Outputs = tuple[Lanes, Lanes, Lanes]
Units = tuple[Lanes, Lanes, Lanes, Lanes]


@finite_kernel
def classify(features: Floats, classifier: Classifier) -> Floats:
    """The field's three planes, from rows × features × columns."""
    (rows, count, columns), reaches = features.shape, classifier.reaches
    inputs = np.zeros((count + len(reaches)) * LANES, np.float32)  # of one stretch of cells
    plain = _outputs(inputs, classifier.hidden, classifier.output)
    units = np.empty((rows, len(reaches), columns), np.float32)
    _read_context(features, classifier.context, inputs[: count * LANES], units)
    tall = np.zeros((len(reaches), columns + 2 * LANES), np.float32)
    field = np.empty((3, rows, columns), np.float32)
    _read_field(features, units, classifier, plain, tall, inputs, field)
    return field


@formula
def _read_context(features: Floats, weights: Floats, inputs: Floats, units: Floats) -> None:
    for y in range(len(features)):
        for x in range(0, features.shape[2], LANES):
            count = len(inputs) if features[y, BRIGHTNESS, x] else 0
            for k in range(count // LANES):
                store(load(features, y, k, x), inputs, k * LANES)
            for first in range(0, weights.shape[1], _ABREAST):
                for k, unit in enumerate(_layer(inputs[:count], weights, first)):
                    store(unit, units, y, first + k, x)


@formula
def _read_field(
    features: Floats, units: Floats, classifier: Classifier, plain: Outputs, tall: Floats,
    inputs: Floats, field: Floats,
) -> None:  # fmt: skip
    count = features.shape[1]
    for y in range(len(features)):
        _slide_down(units, classifier.reaches, y, tall)
        for x in range(0, features.shape[2], LANES):
            evidence, below, beside = plain
            if features[y, BRIGHTNESS, x]:
                for k in range(count):
                    store(load(features, y, k, x), inputs, k * LANES)
                for unit, reach in enumerate(classifier.reaches):
                    square = splat(0)
                    for step in range(-reach, reach + 1):
                        square += load(tall, unit, LANES + x + step)
                    store(square * (1 / (2 * reach + 1) ** 2), inputs, (count + unit) * LANES)
                evidence, below, beside = _outputs(inputs, classifier.hidden, classifier.output)
            store(evidence, field, EVIDENCE, y, x)
            store(below * below, field, PAIRWISE_BELOW, y, x)
            store(beside * beside, field, PAIRWISE_BESIDE, y, x)


@formula
def _slide_down(units: Floats, reaches: Indices, y: int, tall: Floats) -> None:
    """Bring each unit's sums over the rows around to row `y`. Outside, all is 0."""
    for unit, reach in enumerate(reaches):
        for x in range(0, units.shape[2], LANES):
            column = load(tall, unit, LANES + x)
            for entering in range(y + reach if y else 0, min(y + reach + 1, len(units))):
                column += load(units, entering, unit, x)
            if y > reach:
                column -= load(units, y - reach - 1, unit, x)
            store(column, tall[unit, LANES:-LANES], x)


@formula
def _outputs(inputs: Floats, hidden: Floats, output: Floats) -> Outputs:
    evidence, below, beside = splat(output[-1, 0]), splat(output[-1, 1]), splat(output[-1, 2])
    for first in range(0, hidden.shape[1], _ABREAST):
        for k, unit in enumerate(_layer(inputs, hidden, first)):
            weights = output[np.uint64(first + k)]
            evidence += weights[EVIDENCE] * unit
            below += weights[PAIRWISE_BELOW] * unit
            beside += weights[PAIRWISE_BESIDE] * unit
    return evidence, below, beside


@formula
def _layer(inputs: Floats, weights: Floats, first: int) -> Units:
    """The rectified units from `first` on."""
    w = weights[-1, first:]
    a, b, c, d = splat(w[0]), splat(w[1]), splat(w[2]), splat(w[3])
    for k in range(len(inputs) // LANES):
        value, row, at = load(inputs, k * LANES), weights[np.uint64(k)], np.uint32(first)
        a, b = a + row[at] * value, b + row[at + 1] * value
        c, d = c + row[at + 2] * value, d + row[at + 3] * value
    return maximum(a, 0), maximum(b, 0), maximum(c, 0), maximum(d, 0)
