"""How every kernel is compiled: cached, GIL-free, and free to vectorize."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Reordering sums is what lets loops vectorize. NaN and infinity keep their meaning.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}


def kernel(function: Function) -> Function:
    """Compile `function` on its first call, and keep the result on disk where possible.

    Numba notices edits to a kernel's own file only, so a kernel calls no kernel, and reads
    no constant, from another file.
    """
    options = {"nogil": True, "fastmath": _FAST_MATH, "error_model": "numpy"}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # neither the package folder nor the user's cache folder is writable
        return numba.njit(**options)(function)
