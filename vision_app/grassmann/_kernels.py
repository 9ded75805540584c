"""The passes over U: an update reads it once to project a, and once more to turn it.

Each kernel works on the blocks `first` to `last`, of `rows` rows each. Blocks, not threads, own
the partial sums, so the result is the same on any number of threads. Arithmetic is in float64.
Inner loops run from 0 over slices, which is what lets Numba vectorize them.
"""

import numpy as np

from vision_app._jit import kernel
from vision_app._threads import in_bands
from vision_app.grassmann._checks import Array

_BLOCK_BYTES = 128 << 10  # `turn` visits a block twice, and should find it in the L2 cache
_MIN_ROWS = 512  # shorter runs down a column defeat the prefetcher


def project(U: Array, a: Array) -> tuple[Array, float, float]:
    """Uᵀa, ‖a‖² and the sum of U's squares, in one read of U."""
    rows, blocks = _blocks(U)
    sums = np.zeros((blocks, U.shape[1] + 2))
    if U.flags.f_contiguous:
        in_bands(_project_columns, blocks, U.nbytes, rows, U.T, a, sums)
    else:
        in_bands(_project_rows, blocks, U.nbytes, rows, U, a, sums)
    return _totals(sums)


def project_rest(U: Array, a: Array, c: Array) -> tuple[Array, Array, float]:
    """r = a − Uc, Uᵀr and ‖r‖², in one read of U."""
    rows, blocks = _blocks(U)
    rest, sums = np.empty(len(a)), np.zeros((blocks, U.shape[1] + 2))
    if U.flags.f_contiguous:
        in_bands(_project_rest_columns, blocks, U.nbytes, rows, U.T, a, -c, rest, sums)
    else:
        in_bands(_project_rest_rows, blocks, U.nbytes, rows, U, a, -c, rest, sums)
    return rest, *_totals(sums)[:2]


def turn(U: Array, v: Array, scale: float, a: Array, w: Array) -> None:
    """U += (Uv + scale·a)wᵀ, in one read and write of U."""
    rows, blocks = _blocks(U)
    if U.flags.f_contiguous:
        in_bands(_turn_columns, blocks, U.nbytes, rows, U.T, v, scale, a, w)
    else:
        in_bands(_turn_rows, blocks, U.nbytes, rows, U, v, scale, a, w)


def _blocks(U: Array) -> tuple[int, int]:
    n, p = U.shape
    rows = max(_BLOCK_BYTES // (p * U.itemsize) // _MIN_ROWS, 1) * _MIN_ROWS
    return rows, -(-n // rows)


def _totals(sums: Array) -> tuple[Array, float, float]:
    with np.errstate(over="ignore", invalid="ignore"):  # the caller looks for NaN and says why
        total = sums.sum(axis=0)
    return total[:-2], float(total[-2]), float(total[-1])


@kernel
def _project_columns(first: int, last: int, rows: int, Ut: Array, a: Array, sums: Array) -> None:
    p = len(Ut)
    for block in range(first, last):
        start, stop = block * rows, (block + 1) * rows
        x, out = a[start:stop], sums[block]
        for j in range(0, p - 3, 4):  # four streams at once keep more of the memory bus busy
            u0, u1 = Ut[j, start:stop], Ut[j + 1, start:stop]
            u2, u3 = Ut[j + 2, start:stop], Ut[j + 3, start:stop]
            s0 = s1 = s2 = s3 = squares = 0.0
            for i in range(len(x)):
                e0, e1 = np.float64(u0[i]), np.float64(u1[i])
                e2, e3 = np.float64(u2[i]), np.float64(u3[i])
                s0 += e0 * x[i]
                s1 += e1 * x[i]
                s2 += e2 * x[i]
                s3 += e3 * x[i]
                squares += e0 * e0 + e1 * e1 + e2 * e2 + e3 * e3
            out[j], out[j + 1], out[j + 2], out[j + 3] = s0, s1, s2, s3
            out[p + 1] += squares
        for j in range(p - p % 4, p):
            u = Ut[j, start:stop]
            out[j] = _dot(u, x)
            out[p + 1] += _dot(u, u)
        out[p] = _dot(x, x)


@kernel
def _project_rest_columns(
    first: int, last: int, rows: int, Ut: Array, a: Array, v: Array, rest: Array, sums: Array
) -> None:
    for block in range(first, last):
        start, stop = block * rows, (block + 1) * rows
        _combine_columns(start, stop, Ut, v, 1.0, a, rest[start:stop])
        _project_columns(block, block + 1, rows, Ut, rest, sums)


@kernel
def _turn_columns(
    first: int, last: int, rows: int, Ut: Array, v: Array, scale: float, a: Array, w: Array
) -> None:
    p, move = len(Ut), np.empty(rows)
    revisited = p - 4 if p >= 4 else p
    for block in range(first, last):
        start, stop = block * rows, (block + 1) * rows
        _combine_columns(start, stop, Ut[:revisited], v, scale, a, move)
        if revisited < p:
            _finish_last_four(start, stop, Ut, v, w, move)
        for j in range(revisited):
            _add_multiple(Ut[j, start:stop], w[j], move)


@kernel
def _finish_last_four(start: int, stop: int, Ut: Array, v: Array, w: Array, move: Array) -> None:
    """The last four columns complete `move`, so they are turned while still in registers."""
    u0, u1, u2, u3 = Ut[-4, start:stop], Ut[-3, start:stop], Ut[-2, start:stop], Ut[-1, start:stop]
    v0, v1, v2, v3 = v[-4], v[-3], v[-2], v[-1]
    w0, w1, w2, w3 = w[-4], w[-3], w[-2], w[-1]
    for i in range(len(u0)):
        e0, e1, e2, e3 = u0[i], u1[i], u2[i], u3[i]
        move[i] = d = move[i] + v0 * e0 + v1 * e1 + v2 * e2 + v3 * e3
        u0[i], u1[i], u2[i], u3[i] = e0 + w0 * d, e1 + w1 * d, e2 + w2 * d, e3 + w3 * d


@kernel
def _combine_columns(
    start: int, stop: int, Ut: Array, v: Array, scale: float, a: Array, out: Array
) -> None:
    """out = (Uv + scale·a)[start:stop]."""
    p, x = len(Ut), a[start:stop]
    for i in range(len(x)):
        out[i] = scale * x[i]
    for j in range(0, p - 3, 4):
        u0, u1 = Ut[j, start:stop], Ut[j + 1, start:stop]
        u2, u3 = Ut[j + 2, start:stop], Ut[j + 3, start:stop]
        v0, v1, v2, v3 = v[j], v[j + 1], v[j + 2], v[j + 3]
        for i in range(len(x)):
            out[i] += v0 * u0[i] + v1 * u1[i] + v2 * u2[i] + v3 * u3[i]
    for j in range(p - p % 4, p):
        _add_multiple(out[: len(x)], v[j], Ut[j, start:stop])


@kernel
def _project_rows(first: int, last: int, rows: int, U: Array, a: Array, sums: Array) -> None:
    n, p = U.shape
    for block in range(first, last):
        out = sums[block]
        for i in range(block * rows, min((block + 1) * rows, n)):
            x, squares = np.float64(a[i]), 0.0
            for j in range(p):
                entry = np.float64(U[i, j])
                out[j] += entry * x
                squares += entry * entry
            out[p] += x * x
            out[p + 1] += squares


@kernel
def _project_rest_rows(
    first: int, last: int, rows: int, U: Array, a: Array, v: Array, rest: Array, sums: Array
) -> None:
    for block in range(first, last):
        for i in range(block * rows, min((block + 1) * rows, len(U))):
            rest[i] = a[i] + _dot(U[i], v)
        _project_rows(block, block + 1, rows, U, rest, sums)


@kernel
def _turn_rows(
    first: int, last: int, rows: int, U: Array, v: Array, scale: float, a: Array, w: Array
) -> None:
    n, p = U.shape
    for i in range(first * rows, min(last * rows, n)):
        move = scale * a[i]
        for j in range(p):
            move += U[i, j] * v[j]
        for j in range(p):
            U[i, j] += move * w[j]


@kernel
def _dot(x: Array, y: Array) -> float:
    total = 0.0
    for i in range(len(x)):
        total += np.float64(x[i]) * y[i]
    return total


@kernel
def _add_multiple(target: Array, factor: float, source: Array) -> None:
    for i in range(len(target)):
        target[i] += factor * source[i]
