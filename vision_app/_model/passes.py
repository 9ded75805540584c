"""The passes over the basis, which is stored as one row for each basis vector.

Memory bounds them, so each works on blocks that stay in the first-level cache.
"""

import numpy as np

from vision_app._jit import lean_kernel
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


def project_and_add(vectors: Floats, start: int, a: Floats, b: Small) -> Small:
    """Uᵀa followed by aᵀa; and U += abᵀ in the same pass. `a` has the entries from `start` on."""
    sums = np.empty((_blocks(a), len(vectors) + 1), np.float32)
    work = 2 * len(vectors) * a.nbytes
    in_bands(_project_and_add, len(sums), work, vectors, start, a, b.astype(np.float32), sums)
    return sums.sum(axis=0, dtype=np.float64)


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


@lean_kernel
def _combine(start: int, stop: int, vectors: Floats, c: Floats, out: Floats) -> None:
    for block in range(start, stop):
        low, high = block * _BLOCK, (block + 1) * _BLOCK
        total = out[low:high]
        total[:] = 0
        # Four vectors at a time keep four streams of memory on their way.
        for k in range(0, len(c) - 3, 4):
            u0, u1 = vectors[k, low:high], vectors[k + 1, low:high]
            u2, u3 = vectors[k + 2, low:high], vectors[k + 3, low:high]
            c0, c1, c2, c3 = c[k], c[k + 1], c[k + 2], c[k + 3]
            for i in range(len(total)):
                total[i] += c0 * u0[i] + c1 * u1[i] + c2 * u2[i] + c3 * u3[i]
        for k in range(len(c) - len(c) % 4, len(c)):
            _add_scaled(vectors[k, low:high], c[k], total)


@lean_kernel
def _project(start: int, stop: int, vectors: Floats, a: Floats, sums: Floats) -> None:
    for block in range(start, stop):
        low, high = block * _BLOCK, (block + 1) * _BLOCK
        part = a[low:high]
        for k in range(len(vectors)):
            sums[block, k] = _dot(vectors[k, low:high], part)
        sums[block, -1] = _dot(part, part)


@lean_kernel
def _project_and_add(
    start: int, stop: int, vectors: Floats, first: int, a: Floats, b: Floats, sums: Floats
) -> None:
    for block in range(start, stop):
        part = a[block * _BLOCK : (block + 1) * _BLOCK]
        low = first + block * _BLOCK
        for k in range(len(b)):
            vector = vectors[k, low : low + len(part)]
            sums[block, k] = _dot(vector, part)
            _add_scaled(part, b[k], vector)
        sums[block, -1] = _dot(part, part)


@lean_kernel
def _add_scaled(vector: Floats, scale: np.float32, total: Floats) -> None:
    for i in range(len(total)):
        total[i] += scale * vector[i]


@lean_kernel
def _dot(first: Floats, second: Floats) -> np.float32:
    total = np.float32(0)
    for i in range(len(first)):
        total += first[i] * second[i]
    return total
