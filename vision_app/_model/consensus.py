"""Lets neighbouring cells agree on a label, except across an edge that the background lacks.

This is min-sum belief propagation on a two-label Markov random field, in three sweeps. It drops
specks, fills an object's camouflaged parts, and hands soft-edged shade to the background.
"""

from typing import NamedTuple

import cv2
import numpy as np

from vision_app._jit import finite_kernel
from vision_app._model.arrays import Floats


class _Bond(NamedTuple):
    """The evidence that it takes to part two neighbours."""

    at_edge: float
    extra_without_edge: float


# Things stand upright, and shadows lie foreshortened on the ground: a column holds tighter.
_VERTICAL, _HORIZONTAL = _Bond(1.1, 16.0), _Bond(0.13, 20.0)
_HALVING_EDGE = np.float32(0.41)  # standard deviations of new edge that halve the extra


def settle(evidence: Floats, edge_below: Floats, edge_beside: Floats) -> Floats:
    """Each cell's evidence, with what its neighbours pass on."""
    vertical = _bonds(edge_below, *_VERTICAL)
    horizontal = _bonds(_turned(edge_beside), *_HORIZONTAL)
    from_columns = _sweep(evidence, vertical)
    # Rows are swept as columns too, since it is across columns that the loop vectorizes.
    from_rows = _sweep(_turned(np.add(from_columns, evidence, out=from_columns)), horizontal)
    belief = _turned(from_rows)
    belief += evidence
    belief += _sweep(belief, vertical)
    return belief


def _turned(plane: Floats) -> Floats:
    return np.asarray(cv2.transpose(plane), np.float32)


@finite_kernel
def _bonds(edges: Floats, at_edge: float, extra: float) -> Floats:
    bonds = np.empty_like(edges)
    source, out = edges.ravel(), bonds.ravel()
    for i in range(len(out)):
        weakening = np.float32(1) + (source[i] / _HALVING_EDGE) ** 2
        out[i] = np.float32(at_edge) + np.float32(extra) / weakening
    return bonds


@finite_kernel
def _sweep(evidence: Floats, bonds: Floats) -> Floats:
    """What reaches each cell from above and below. A bond passes on no more than its strength."""
    rows, columns = evidence.shape
    received = np.empty_like(evidence)
    message = np.zeros(columns, np.float32)
    for y in range(rows):
        for x in range(columns):
            received[y, x] = message[x]
            message[x] = min(max(message[x] + evidence[y, x], -bonds[y, x]), bonds[y, x])
    message[:] = 0
    for y in range(rows - 1, 0, -1):
        for x in range(columns):
            message[x] = min(max(message[x] + evidence[y, x], -bonds[y - 1, x]), bonds[y - 1, x])
            received[y - 1, x] += message[x]
    return received
