"""The passes over a basis V that is stored as one row for each vector, in float32 or float64.

They stand in for BLAS, whose results depend on its number of threads.
"""

import numpy as np
from numpy.typing import NDArray

from vision_app._compiled.jit import finite_kernel, formula, lean_kernel
from vision_app._compiled.threads import in_bands
from vision_app._compiled.vector.lanes import CACHE_LINE, fetch
from vision_app.grassmann._checks import Array

Indices = NDArray[np.int64]
Spans = Indices  # rising stretches of a vector: in each row, the first entry and the end

_BLOCK = 1024  # entries that stay in the cache, and that are summed before going on in float64
_PARTS = 16  # that threads may share a sum in


def blocks(length: int) -> Spans:
    """Spans that cover a whole vector."""
    firsts = np.arange(0, length, _BLOCK)
    return np.column_stack([firsts, np.minimum(firsts + _BLOCK, length)])


def mix(vectors: Array, matrix: Array) -> Array:
    """VM, as new vectors."""
    out = np.zeros((matrix.shape[1], vectors.shape[1]), vectors.dtype)
    factors = np.ascontiguousarray(matrix.T, vectors.dtype)
    in_bands(_mix, -(-vectors.shape[1] // _BLOCK), vectors.nbytes, vectors, factors, out)
    return out


def combine(vectors: Array, coefficients: Array) -> Array:
    """Vc"""
    return mix(vectors, coefficients[:, None])[0]


def inner_products(first: Array, second: Array) -> Array:
    """UᵀV, in float64. Parts are summed in one order, however many threads there are."""
    sums = np.zeros((min(_PARTS, -(-second.shape[1] // _BLOCK)), len(first), len(second)))
    in_bands(_inner_products, len(sums), first.nbytes, first, second, sums)
    return sums.sum(axis=0)


def project(vectors: Array, a: Array) -> tuple[Array, float]:
    """Vᵀa and aᵀa"""
    return inner_products(vectors, a[None])[:, 0], inner_products(a[None], a[None]).item()


def update(vectors: Array, a: Array, b: Array, spans: Spans) -> Array:
    """V += abᵀ, for an `a` that is taken to be 0 outside the spans.

    The same pass finds Vᵀa as it was before, followed by aᵀa. Each row has a part of those sums.
    """
    sums = np.empty((len(spans), len(b) + 1))
    if not len(spans):
        return sums
    work = 2 * len(spans) * (spans.item(1) - spans.item(0)) * len(b) * a.itemsize
    in_bands(_update, len(spans), work, vectors, a, b, spans, sums)
    return sums


def plain_update(vectors: Array, a: Array, b: Array, spans: Spans) -> Array:
    """`update` in NumPy. It says what the kernel does, and can stand in for it."""
    inside = np.zeros_like(a)
    for first, end in spans:
        inside[first:end] = a[first:end]
    sums = np.append(vectors @ inside.astype(float), inside @ inside.astype(float))
    vectors += np.outer(b, inside)
    return sums[None]


@finite_kernel
def copy_entries(vectors: Array, entries: Indices, spans: Spans, sample: Array) -> None:
    """sample = vectors[:, entries], for those of the rising `entries` that lie in the spans."""
    inside, count, i = np.empty(len(entries), np.uint32), 0, 0
    for first, end in spans:
        while i < len(entries) and entries[i] < end:
            inside[count] = i
            count += entries[i] >= first
            i += 1
    for k in range(len(vectors)):
        for j in range(count):
            sample[k, inside[j]] = vectors[k, np.uint64(entries[inside[j]])]


@lean_kernel
def _mix(start: int, stop: int, vectors: Array, factors: Array, out: Array) -> None:
    for low in range(start * _BLOCK, stop * _BLOCK, _BLOCK):
        for column in range(len(out)):
            total = out[column, low : low + _BLOCK]
            for k in range(len(vectors)):
                factor, vector = factors[column, k], vectors[k, low : low + _BLOCK]
                for x in range(len(total)):
                    total[x] += factor * vector[x]


@lean_kernel
def _inner_products(start: int, stop: int, first: Array, second: Array, sums: Array) -> None:
    share = _BLOCK * -(-second.shape[1] // (_BLOCK * len(sums)))
    for part in range(start, stop):
        for low in range(part * share, (part + 1) * share, _BLOCK):
            for row in range(len(first)):
                for column in range(len(second)):
                    pieces = first[row, low : low + _BLOCK], second[column, low : low + _BLOCK]
                    sums[part, row, column] += _short_dot(*pieces)


@formula
def _short_dot(first: Array, second: Array) -> float:
    """In the vectors' own type, which is twice as fast for float32."""
    product = first.dtype.type(0)
    for x in range(len(first)):
        product += first[x] * second[x]
    return float(product)


@lean_kernel
def _update(
    start: int, stop: int, vectors: Array, a: Array, b: Array, spans: Spans, sums: Array
) -> None:
    line = CACHE_LINE // a.itemsize
    for i in range(start, stop):
        first, end, following = spans[i, 0], spans[i, 1], spans[min(i + 1, stop - 1), 0]
        part = a[first:end]
        sums[i, -1] = _short_dot(part, part)
        for k in range(len(b)):
            for x in range(following, following + len(part), line):
                fetch(vectors, k, x)  # the processor does not foresee the jump to the next span
            vector, gain, product = vectors[k, first:end], a.dtype.type(b[k]), a.dtype.type(0)
            for x in range(len(part)):
                product += vector[x] * part[x]
                vector[x] += gain * part[x]
            sums[i, k] = product
