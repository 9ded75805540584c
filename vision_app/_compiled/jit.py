"""How every kernel is compiled: cached, GIL-free, and free to vectorize."""

import hashlib
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from vision_app._compiled.cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Reordering sums is what lets loops vectorize. NaN and infinity keep their meaning.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}
FINITE_MATH = _FAST_MATH | {"nnan", "ninf"}

_PACKAGE = Path(__file__).parent.parent
_OWN_IMPORT = re.compile(rb"^from vision_app\.([\w.]+) import", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Compile `function` on its first call, and keep the result on disk where possible."""
    return _cached(_compile(function, fastmath=_FAST_MATH))


def finite_kernel(function: Function) -> Function:
    """A kernel whose numbers are always finite, so that `min` and `max` are one instruction."""
    return _cached(_compile(function, fastmath=FINITE_MATH))


def lean_kernel(function: Function) -> Function:
    """A finite kernel that makes no arrays, so that it need not count references to any.

    In an inner loop that calls or slices, those atomic counts cost ten times the work itself.
    """
    return _cached(_compile(function, fastmath=FINITE_MATH, _nrt=False))


def formula(function: Function) -> Function:
    """A lean kernel that only other kernels call, and that is written into each of them.

    It has no wrapper for Python, which would take a third of the time to compile, and no
    cache of its own.
    """
    options = {"forceinline": True, "no_cpython_wrapper": True}
    return _compile(function, fastmath=FINITE_MATH, _nrt=False, **options)


def _compile(function: Function, **options: Any) -> Function:
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    # Numba notices edits to a kernel's own file only. Its name in the cache stands for the rest.
    function.__qualname__ += "_" + _digest_of_imports(Path(function.__code__.co_filename))
    return cast(Function, numba.njit(**options)(function))


def _cached(compiled: Function) -> Function:
    dispatcher: Any = compiled
    with suppress(RuntimeError):  # neither the package's folder nor the user's cache is writable
        dispatcher._cache = KernelCache(dispatcher.py_func)
    return compiled


@cache
def _digest_of_imports(path: Path) -> str:
    """Changes with any of our modules that `path` imports names from, however indirectly."""
    digest = hashlib.sha256()
    for module in _OWN_IMPORT.findall(_source(path)):
        imported = _PACKAGE.joinpath(*module.decode().split(".")).with_suffix(".py")
        digest.update(_source(imported) + _digest_of_imports(imported).encode())
    return digest.hexdigest()[:8]


@cache
def _source(path: Path) -> bytes:
    return path.read_bytes() if path.is_file() else b""
