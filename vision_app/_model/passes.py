"""The passes over the basis, which is stored as one row for each basis vector.

Memory bounds them, so each works on a block that stays in the first-level cache, and the
rotation of one frame shares its pass with the reconstruction of the next.
"""

import numpy as np

from vision_app._jit import kernel
from vision_app._model.arrays import Floats, Small
from vision_app._threads import in_bands

_BLOCK = 512  # entries; also the length of a float32 sum before it is added up in float64


def combine(vectors: Floats, weights: Small, out: Floats) -> Floats:
    """out = Uc"""
    in_bands(_combine, _blocks(out), vectors.nbytes, vectors, weights.astype(np.float32), out)
    return out


def project(vectors: Floats, a: Floats) -> tuple[Small, float]:
    """Uᵀa and aᵀa. Blocks are summed in one order, however many threads there are."""
    sums = np.empty((_blocks(a), len(vectors) + 1), np.float32)
    in_bands(_project, len(sums), vectors.nbytes, vectors, a, sums)
    totals = sums.sum(axis=0, dtype=np.float64)
    return totals[:-1], float(totals[-1])


def rotate_and_combine(
    vectors: Floats, a: Floats, turn: Floats, weights: Small, out: Floats
) -> Floats:
    """U += (Uz + a)wᵀ in place, where `turn` holds z and w; then out = Uc."""
    c = weights.astype(np.float32)
    in_bands(_rotate_and_combine, _blocks(out), 2 * vectors.nbytes, vectors, a, turn, c, out)
    return out


def mix(vectors: Floats, matrix: Small) -> Floats:
    """UM, as new vectors."""
    mixed = np.empty((matrix.shape[1], vectors.shape[1]), np.float32)
    for weights, out in zip(matrix.T, mixed, strict=True):
        combine(vectors, weights, out)
    return mixed


def inner_products(first: Floats, second: Floats) -> Small:
    """UᵀV"""
    return np.column_stack([project(first, vector)[0] for vector in second])


def _blocks(vector: Floats) -> int:
    return -(-len(vector) // _BLOCK)


@kernel
def _combine(start: int, stop: int, vectors: Floats, c: Floats, out: Floats) -> None:
    for block in range(start, stop):
        low, high = block * _BLOCK, (block + 1) * _BLOCK
        total = out[low:high]
        total[:] = 0
        for k in range(len(c)):
            _add_scaled(vectors[k, low:high], c[k], total)


@kernel
def _project(start: int, stop: int, vectors: Floats, a: Floats, sums: Floats) -> None:
    for block in range(start, stop):
        low, high = block * _BLOCK, (block + 1) * _BLOCK
        part = a[low:high]
        for k in range(len(vectors)):
            sums[block, k] = _dot(vectors[k, low:high], part)
        sums[block, -1] = _dot(part, part)


@kernel
def _rotate_and_combine(
    start: int, stop: int, vectors: Floats, a: Floats, turn: Floats, c: Floats, out: Floats
) -> None:
    scratch = np.empty(_BLOCK, np.float32)
    for block in range(start, stop):
        low, high = block * _BLOCK, (block + 1) * _BLOCK
        total, part = out[low:high], a[low:high]
        direction = scratch[: len(part)]
        for i in range(len(part)):
            direction[i], total[i] = part[i], 0
        for k in range(len(c)):
            _add_scaled(vectors[k, low:high], turn[0, k], direction)
        for k in range(len(c)):
            vector, w, weight = vectors[k, low:high], turn[1, k], c[k]
            for i in range(len(vector)):
                vector[i] += w * direction[i]
                total[i] += weight * vector[i]


@kernel
def _add_scaled(vector: Floats, scale: np.float32, total: Floats) -> None:
    for i in range(len(total)):
        total[i] += scale * vector[i]


@kernel
def _dot(first: Floats, second: Floats) -> np.float32:
    total = np.float32(0)
    for i in range(len(first)):
        total += first[i] * second[i]
    return total
