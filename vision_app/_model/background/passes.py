"""The passes over the basis, which is stored as one row for each basis vector.

Memory bounds them, so each works on blocks that stay in cache. None reads many vectors side by
side: the processor fetches ahead only along a few long runs.
"""

import numpy as np

from vision_app._compiled.jit import formula, lean_kernel
from vision_app._compiled.threads import in_bands
from vision_app._compiled.vector.lanes import (
    LANES,
    Lanes,
    fetch,
    lane_numbers,
    load,
    splat,
    store,
    total,
    where,
)
from vision_app._model.arrays import Floats, Indices, Small

_BLOCK = 512  # entries; also the length of a float32 sum before it is added up in float64
RUN, _ABREAST = 4096, 8  # entries that are mixed at a stretch, and of how many vectors
_AHEAD = 16 * LANES  # entries of each vector that are on their way from memory
_PARTS = 16  # that threads may share a sum in


def combine(vectors: Floats, weights: Small, out: Floats) -> Floats:
    """out = Uc"""
    _mix_into(vectors, weights[:, None], out[None])
    return out


def mix(vectors: Floats, matrix: Small) -> Floats:
    """UM, as new vectors."""
    return _mix_into(vectors, matrix, np.empty((matrix.shape[1], vectors.shape[1]), np.float32))


def project(vectors: Floats, a: Floats) -> tuple[Small, float]:
    """Uᵀa and aᵀa"""
    return inner_products(vectors, a[None])[:, 0], inner_products(a[None], a[None]).item()


def inner_products(first: Floats, second: Floats) -> Small:
    """UᵀV. Parts are summed in one order, however many threads there are."""
    sums = np.zeros((min(_PARTS, _pieces(second, _BLOCK)), len(first), len(second)))
    in_bands(_inner_products, len(sums), first.nbytes, first, second, sums)
    return sums.sum(axis=0)


def project_and_add(vectors: Floats, a: Floats, rows: Indices, b: Small) -> Floats:
    """U += abᵀ, for a picture `a` that is taken to be 0 outside `rows`.

    The same pass finds Uᵀa, followed by aᵀa, as they were before: a part of them for each row.
    """
    pictures, sums = vectors.reshape(-1, *a.shape), np.empty((len(rows), len(b) + 1), np.float32)
    work = 2 * vectors.nbytes * len(rows) // a.shape[1]
    in_bands(_project_and_add, len(rows), work, pictures, a, rows, b, sums)
    return sums


def _mix_into(vectors: Floats, matrix: Small, out: Floats) -> Floats:
    weights = np.ascontiguousarray(matrix.T, np.float32)
    in_bands(_mix, _pieces(out, RUN), vectors.nbytes, vectors, weights, out)
    return out


def _pieces(vectors: Floats, length: int) -> int:
    return -(-vectors.shape[1] // length)


@lean_kernel
def _mix(start: int, stop: int, vectors: Floats, weights: Floats, out: Floats) -> None:
    for low in range(start * RUN, stop * RUN, RUN):
        for column in range(len(out)):
            combine_run(vectors, weights[column], low, out[column, low : low + RUN])


@formula
def combine_run(vectors: Floats, weights: Floats, low: int, out: Floats) -> None:
    """out = Uc, from entry `low` on."""
    for first in range(0, max(len(vectors), 1), _ABREAST):  # no vectors add up to 0
        for x in range(0, len(out), 2 * LANES):
            left = right = splat(0)  # two sums, since each addition must wait for the last
            if first:
                left, right = load(out, x), load(out, x + LANES)
            for k in range(first, min(first + _ABREAST, len(vectors))):
                fetch(vectors, k, low + x + _AHEAD)
                fetch(vectors, k, low + x + _AHEAD + LANES)
                entries = load(vectors, k, low + x), load(vectors, k, low + x + LANES)
                left += weights[k] * entries[0]
                right += weights[k] * entries[1]
            store(left, out, x)
            store(right, out, x + LANES)


@lean_kernel
def _inner_products(start: int, stop: int, first: Floats, second: Floats, sums: Small) -> None:
    length = second.shape[1]
    share = _BLOCK * -(-length // (_BLOCK * len(sums)))
    for part in range(start, stop):
        for low in range(part * share, min((part + 1) * share, length), _BLOCK):
            for row in range(len(first)):
                for column in range(len(second)):
                    product = splat(0)
                    for x in range(low, min(low + _BLOCK, length), LANES):
                        products = load(first, row, x) * load(second, column, x)
                        product += where(lane_numbers() < length - x, products, 0)
                    sums[part, row, column] += total(product)


@lean_kernel
def _project_and_add(
    start: int, stop: int, pictures: Floats, a: Floats, rows: Indices, b: Small, sums: Floats
) -> None:
    columns = a.shape[2]
    for k in range(len(b)):
        gain = splat(b[k])
        for i in range(start, stop):
            y, product = rows[i], splat(0)
            for x in range(0, columns, LANES):
                for channel in range(3):
                    fetch(pictures, k, channel, y, x + 3 * _AHEAD)  # one vector is read at a time
                    part, before = _part(a, channel, y, x), load(pictures, k, channel, y, x)
                    product += before * part
                    store(before + gain * part, pictures, k, channel, y, x)
            sums[i, k] = total(product)
    for i in range(start, stop):
        square = splat(0)
        for x in range(0, columns, LANES):
            for channel in range(3):
                part = _part(a, channel, rows[i], x)
                square += part * part
        sums[i, -1] = total(square)


@formula
def _part(a: Floats, channel: int, y: int, x: int) -> Lanes:
    """Zero beyond the row's end."""
    part, left = load(a, channel, y, x), a.shape[2] - x
    return where(lane_numbers() < left, part, 0) if left < LANES else part
