"""How every kernel is compiled: cached, GIL-free, and free to vectorize."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Reordering sums is what lets loops vectorize. NaN and infinity keep their meaning.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}
_FINITE_MATH = _FAST_MATH | {"nnan", "ninf"}


def kernel(function: Function) -> Function:
    """Compile `function` on its first call, and keep the result on disk where possible.

    Numba notices edits to a kernel's own file only, so a kernel calls no kernel, and reads
    no constant, from another file.
    """
    return _compile(function, fastmath=_FAST_MATH)


def finite_kernel(function: Function) -> Function:
    """A kernel whose numbers are always finite, so that `min` and `max` are one instruction."""
    return _compile(function, fastmath=_FINITE_MATH, forceinline=True)


def lean_kernel(function: Function) -> Function:
    """A finite kernel that makes no arrays, so that it need not count references to any.

    In an inner loop that calls or slices, those atomic counts cost ten times the work itself.
    """
    return _compile(function, fastmath=_FINITE_MATH, forceinline=True, _nrt=False)


def _compile(function: Function, **options: Any) -> Function:
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # neither the package folder nor the user's cache folder is writable
        return cast(Function, numba.njit(**options)(function))
