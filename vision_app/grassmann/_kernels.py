"""The passes over U: an update reads it once to project a, and once more to turn it.

Each kernel works on the blocks `first` to `last`. Blocks, not threads, own the partial sums, so
the result is the same on any number of threads. Arithmetic is in float64. Inner loops run from 0
over slices, which is what lets Numba vectorize them.
"""

from typing import Any

import numba
import numpy as np
from llvmlite import binding, ir
from numba.extending import intrinsic

from vision_app._jit import kernel, write_prefetch
from vision_app._threads import in_bands
from vision_app.grassmann._checks import Array

_BLOCK = 4096  # rows
# AMD's Zen fetches long runs ahead by itself, and hints slow it. Intel's Xeon needs the hints.
_HINTS = not binding.get_host_cpu_name().startswith("znver")
_STRIP = 128 if _HINTS else 2048  # rows taken through all columns, and still cached for a revisit
_READ_STRIP = _STRIP if _HINTS else _BLOCK  # where there is no revisit
_AHEAD = 256  # rows between what is asked of the memory and what is worked on
_CACHE_LINE = 64  # bytes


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
        in_bands(_turn_columns, blocks, U.nbytes, U.T, v, scale, a, w)
    else:
        in_bands(_turn_rows, blocks, U.nbytes, U, v, scale, a, w)


def _count_blocks(U: Array) -> int:
    return -(-len(U) // _BLOCK)


def _totals(sums: Array) -> tuple[Array, float, float]:
    with np.errstate(over="ignore", invalid="ignore"):  # the caller looks for NaN and says why
        total = sums.sum(axis=0)
    return total[:-2], float(total[-2]), float(total[-1])


@kernel
def _project_columns(first: int, last: int, Ut: Array, a: Array, sums: Array) -> None:
    for start in range(first * _BLOCK, min(last * _BLOCK, len(a)), _READ_STRIP):
        _project_strip(start, start + _READ_STRIP, Ut, a, sums[start // _BLOCK])


@kernel
def _project_rest_columns(
    first: int, last: int, Ut: Array, a: Array, v: Array, rest: Array, sums: Array
) -> None:
    for start in range(first * _BLOCK, min(last * _BLOCK, len(a)), _STRIP):
        _combine_strip(start, Ut, v, 1.0, a, rest[start:])
        _project_strip(start, start + _STRIP, Ut, rest, sums[start // _BLOCK])


@kernel
def _turn_columns(
    first: int, last: int, Ut: Array, v: Array, scale: float, a: Array, w: Array
) -> None:
    move = np.empty(_STRIP)
    for start in range(first * _BLOCK, min(last * _BLOCK, len(a)), _STRIP):
        _combine_strip(start, Ut, v, scale, a, move)
        for j in range(len(Ut)):
            u, weight = Ut[j, start : start + _STRIP], w[j]
            _fetch_ahead(u, _STRIP // 2, _STRIP)  # the half that _combine_strip left
            for i in range(len(u)):
                u[i] += weight * move[i]


@kernel
def _project_strip(start: int, stop: int, Ut: Array, a: Array, out: Array) -> None:
    p, x = len(Ut), a[start:stop]
    _fetch_ahead(x, 0, _STRIP)
    own = _dot(x, x) if p < 4 else 0.0  # otherwise a is read beside U, rather than waited for
    for j in range(0, p - 3, 4):
        u0, u1, u2, u3 = _four_columns(Ut, j, start, stop, _STRIP)
        c0 = c1 = c2 = c3 = squares = own = 0.0
        for i in range(len(x)):
            e0, e1 = np.float64(u0[i]), np.float64(u1[i])
            e2, e3 = np.float64(u2[i]), np.float64(u3[i])
            c0, c1, c2, c3 = c0 + e0 * x[i], c1 + e1 * x[i], c2 + e2 * x[i], c3 + e3 * x[i]
            squares += e0 * e0 + e1 * e1 + e2 * e2 + e3 * e3
            own += np.float64(x[i]) * x[i]
        for k, product in enumerate((c0, c1, c2, c3)):
            out[j + k] += product
        out[p + 1] += squares
    out[p] += own
    for j in range(p - p % 4, p):
        u = Ut[j, start:stop]
        _fetch_ahead(u, 0, _STRIP)
        product = squares = 0.0
        for i in range(len(u)):
            entry = np.float64(u[i])
            product += entry * x[i]
            squares += entry * entry
        out[j] += product
        out[p + 1] += squares


@kernel
def _combine_strip(start: int, Ut: Array, v: Array, scale: float, a: Array, out: Array) -> None:
    """out = Uv + scale·a. It fetches only half of U ahead: the bus has work during the revisit."""
    p, x = len(Ut), a[start : start + _STRIP]
    _fetch_ahead(x, 0, _STRIP)
    if p < 4:  # otherwise a is read beside U, rather than waited for
        for i in range(len(x)):
            out[i] = scale * x[i]
    for j in range(0, p - 3, 4):
        u0, u1, u2, u3 = _four_columns(Ut, j, start, start + _STRIP, _STRIP // 2)
        v0, v1, v2, v3 = v[j], v[j + 1], v[j + 2], v[j + 3]
        for i in range(len(x)):
            before = out[i] if j else scale * x[i]
            out[i] = before + v0 * u0[i] + v1 * u1[i] + v2 * u2[i] + v3 * u3[i]
    for j in range(p - p % 4, p):
        u, weight = Ut[j, start : start + _STRIP], v[j]
        _fetch_ahead(u, 0, _STRIP // 2)
        for i in range(len(u)):
            out[i] += weight * u[i]


@kernel
def _four_columns(Ut: Array, j: int, start: int, stop: int, fetched: int) -> tuple[Array, ...]:
    """Their strips. Read side by side, they keep more of the memory busy than one does."""
    for k in range(j, j + 4):
        _fetch_ahead(Ut[k, start:stop], 0, fetched)
    return Ut[j, start:stop], Ut[j + 1, start:stop], Ut[j + 2, start:stop], Ut[j + 3, start:stop]


@kernel
def _project_rows(first: int, last: int, U: Array, a: Array, sums: Array) -> None:
    p = U.shape[1]
    for i in range(first * _BLOCK, min(last * _BLOCK, len(a))):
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
        for i in range(block * _BLOCK, min((block + 1) * _BLOCK, len(a))):
            rest[i] = a[i] + _dot(U[i], v)
        _project_rows(block, block + 1, U, rest, sums)


@kernel
def _turn_rows(first: int, last: int, U: Array, v: Array, scale: float, a: Array, w: Array) -> None:
    for i in range(first * _BLOCK, min(last * _BLOCK, len(a))):
        row = U[i]
        move = scale * a[i] + _dot(row, v)
        for j in range(len(row)):
            row[j] += move * w[j]


@kernel
def _dot(x: Array, y: Array) -> float:
    total = 0.0
    for i in range(len(x)):
        total += np.float64(x[i]) * y[i]
    return total


@kernel
def _fetch_ahead(strip: Array, start: int, stop: int) -> None:
    """Ask early for rows of a later strip, where the processor cannot follow so many columns."""
    if not _HINTS:
        return
    size = strip.itemsize
    for line in range((stop - start) * size // _CACHE_LINE):
        address = strip.ctypes.data + (_AHEAD + start) * size + line * _CACHE_LINE
        _prefetch(address)  # type: ignore[call-arg]


@intrinsic
def _prefetch(typing_context: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        write_prefetch(builder, builder.inttoptr(arguments[0], ir.IntType(8).as_pointer()))

    return numba.void(numba.intp), generate
