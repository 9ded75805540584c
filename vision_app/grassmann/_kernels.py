"""The passes over U: an update reads it once to project a, and once more to turn it.

Each kernel works on the blocks `first` to `last`. Blocks, not threads, own the partial sums, so
the result is the same on any number of threads. Arithmetic is in float64.

In Fortran order, U is taken a strip of rows at a time, and a strip a few columns at a time. The
processor does not foresee those jumps, so each line that is read asks for one that is needed soon.
"""

import numpy as np

from vision_app._compiled.jit import formula, kernel
from vision_app._compiled.threads import in_bands
from vision_app._compiled.vector.lanes import (
    CACHE_LINE,
    LANES,
    Lanes,
    fetch,
    load_doubles,
    store,
    total,
    zero_doubles,
)
from vision_app.grassmann._checks import Array

_BLOCK = 8192  # rows
_STRIP = 1024  # rows that are still cached when they are written; a block is whole strips
_ABREAST = 4  # columns
_FEW = 8  # columns that fit into one set of the L1 cache, where their equal rows may all fall
_AHEAD = 1024  # entries, of the columns abreast together, that are on their way from memory
_LINE = CACHE_LINE // 8  # entries of float64


def project(U: Array, a: Array) -> tuple[Array, float, float]:
    """Uᵀa, ‖a‖² and the sum of U's squares, in one read of U."""
    blocks = _count_blocks(U)
    sums = np.zeros((blocks, U.shape[1] + 2))
    if U.flags.f_contiguous:
        in_bands(_project_columns, blocks, U.nbytes, U.T, a, sums)
    else:
        in_bands(_project_rows, blocks, U.nbytes, U, a, sums)
    return _totals(sums)


def project_rest(U: Array, a: Array, c: Array) -> tuple[Array, Array, float]:
    """r = a − Uc, Uᵀr and ‖r‖², in one read of U."""
    blocks = _count_blocks(U)
    rest, sums = np.empty(len(a)), np.zeros((blocks, U.shape[1] + 2))
    if U.flags.f_contiguous:
        in_bands(_project_rest_columns, blocks, U.nbytes, U.T, a, -c, rest, sums)
    else:
        in_bands(_project_rest_rows, blocks, U.nbytes, U, a, -c, rest, sums)
    return rest, *_totals(sums)[:2]


def turn(U: Array, v: Array, scale: float, a: Array, w: Array) -> None:
    """U += (Uv + scale·a)wᵀ, in one read and write of U."""
    blocks = _count_blocks(U)
    if U.flags.f_contiguous:
        by_columns = _turn_few_columns if U.shape[1] <= _FEW else _turn_many_columns
        in_bands(by_columns, blocks, U.nbytes, U.T, v, scale, a, w)
    else:
        in_bands(_turn_rows, blocks, U.nbytes, U, v, scale, a, w)


def _count_blocks(U: Array) -> int:
    return -(-len(U) // _BLOCK)


@kernel
def _totals(sums: Array) -> tuple[Array, float, float]:
    """Unlike NumPy, it does not warn of NaN or overflow: the caller looks, and says why."""
    totals = np.zeros(sums.shape[1])
    for block in sums:
        for k in range(len(totals)):
            totals[k] += block[k]
    return totals[:-2], totals[-2], totals[-1]


@kernel
def _project_columns(first: int, last: int, Ut: Array, a: Array, sums: Array) -> None:
    p = len(Ut)
    for block in range(first, last):
        start, stop = _rows(block, block + 1, len(a))
        for j in range(0, p, _ABREAST):
            c0 = c1 = c2 = c3 = own = squares = zero_doubles()
            for row in range(start, stop, LANES):
                _fetch_ahead(Ut, a, j, _ABREAST, start, row - start, _BLOCK)
                x, u0, u1 = load_doubles(a, row), _column(Ut, j, row), _column(Ut, j + 1, row)
                u2, u3 = _column(Ut, j + 2, row), _column(Ut, j + 3, row)
                c0, c1, c2, c3 = c0 + u0 * x, c1 + u1 * x, c2 + u2 * x, c3 + u3 * x
                squares += u0 * u0 + u1 * u1 + u2 * u2 + u3 * u3
                own += x * x
            for k, product in enumerate((total(c0), total(c1), total(c2), total(c3))):
                if j + k < p:
                    sums[block, j + k] = product
            sums[block, p] = total(own)
            sums[block, p + 1] += total(squares)


@kernel
def _project_rest_columns(
    first: int, last: int, Ut: Array, a: Array, v: Array, rest: Array, sums: Array
) -> None:
    v = _padded(v)
    for block in range(first, last):
        start, stop = _rows(block, block + 1, len(a))
        for j in range(0, len(Ut), _ABREAST):
            for row in range(start, stop, LANES):
                _fetch_ahead(Ut, a, j, _ABREAST, start, row - start, _BLOCK)
                before = load_doubles(rest, row) if j else load_doubles(a, row)
                store(_plus_columns(before, Ut, j, row, v), rest, row)
        _project_columns(block, block + 1, Ut, rest, sums)


@kernel
def _turn_few_columns(
    first: int, last: int, Ut: Array, v: Array, scale: float, a: Array, w: Array
) -> None:
    """Each row is written as soon as it is read."""
    (start, stop), v, w = _rows(first, last, len(a)), _padded(v), _padded(w)
    for row in range(start, stop, LANES):
        _fetch_ahead(Ut, a, 0, _FEW, start, row - start, stop - start)
        move = _plus_columns(scale * load_doubles(a, row), Ut, 0, row, v)
        if len(Ut) > _ABREAST:
            move = _plus_columns(move, Ut, _ABREAST, row, v)
            _add_to_columns(move, Ut, _ABREAST, row, w)
        _add_to_columns(move, Ut, 0, row, w)


@kernel
def _turn_many_columns(
    first: int, last: int, Ut: Array, v: Array, scale: float, a: Array, w: Array
) -> None:
    """Each strip is written while the next one is read, so that the memory is never idle."""
    (start, stop), v, w = _rows(first, last, len(a)), _padded(v), _padded(w)
    move, last_move = np.empty(_STRIP), np.empty(_STRIP)
    for top in range(start, stop + _STRIP, _STRIP):
        for j in range(0, len(Ut), _ABREAST):
            for i in range(0, _STRIP, LANES):
                if top < stop:
                    _fetch_ahead(Ut, a, j, _ABREAST, top, i, _STRIP)
                    before = load_doubles(move, i) if j else scale * load_doubles(a, top + i)
                    store(_plus_columns(before, Ut, j, top + i, v), move, i)
                if top > start:
                    _add_to_columns(load_doubles(last_move, i), Ut, j, top - _STRIP + i, w)
        move, last_move = last_move, move


@formula
def _rows(first: int, last: int, n: int) -> tuple[int, int]:
    return first * _BLOCK, min(last * _BLOCK, n)


@formula
def _column(Ut: Array, k: int, row: int) -> Lanes:
    return load_doubles(Ut, k, row) if k < len(Ut) else zero_doubles()


@kernel
def _padded(weights: Array) -> Array:
    """Lanes repeat U's last column past its end. A weight of 0 there is cheaper than a test."""
    padded = np.zeros(len(weights) + _ABREAST)
    for k in range(len(weights)):
        padded[k] = weights[k]
    return padded


@formula
def _plus_columns(before: Lanes, Ut: Array, j: int, row: int, v: Array) -> Lanes:
    """before + Uv, in the columns abreast from `j` on."""
    for k in range(j, j + _ABREAST):
        before = before + v[k] * load_doubles(Ut, k, row)
    return before


@formula
def _add_to_columns(move: Lanes, Ut: Array, j: int, row: int, w: Array) -> None:
    """U += move·wᵀ, in the columns abreast from `j` on."""
    for k in range(j, j + _ABREAST):
        store(load_doubles(Ut, k, row) + w[k] * move, Ut, k, row)


@formula
def _fetch_ahead(Ut: Array, a: Array, j: int, count: int, top: int, i: int, height: int) -> None:
    """From row `i` of a strip: further down, or else in the next columns, or the next strip."""
    row = top + i + _AHEAD // count
    if i + _AHEAD // count >= height:
        j, row = (j + count, row - height) if j + count < len(Ut) else (0, row)
    if j == 0:
        fetch(a, row)
        fetch(a, row + _LINE)
    for k in range(j, j + count):
        fetch(Ut, min(k, len(Ut) - 1), row)
        fetch(Ut, min(k, len(Ut) - 1), row + _LINE)


@kernel
def _project_rows(first: int, last: int, U: Array, a: Array, sums: Array) -> None:
    p = U.shape[1]
    start, stop = _rows(first, last, len(a))
    for i in range(start, stop):
        block, x, squares = i // _BLOCK, np.float64(a[i]), 0.0
        for j in range(p):
            entry = np.float64(U[i, j])
            sums[block, j] += entry * x
            squares += entry * entry
        sums[block, p] += x * x
        sums[block, p + 1] += squares


@kernel
def _project_rest_rows(
    first: int, last: int, U: Array, a: Array, v: Array, rest: Array, sums: Array
) -> None:
    for block in range(first, last):
        start, stop = _rows(block, block + 1, len(a))
        for i in range(start, stop):
            rest[i] = a[i] + dot(U[i], v)
        _project_rows(block, block + 1, U, rest, sums)


@kernel
def _turn_rows(first: int, last: int, U: Array, v: Array, scale: float, a: Array, w: Array) -> None:
    start, stop = _rows(first, last, len(a))
    for i in range(start, stop):
        row = U[i]
        move = scale * a[i] + dot(row, v)
        for j in range(len(row)):
            row[j] += move * w[j]


@formula
def dot(x: Array, y: Array) -> float:
    """Numba's own imports SciPy, which slows every start."""
    product = 0.0
    for i in range(len(x)):
        product += np.float64(x[i]) * y[i]
    return product
