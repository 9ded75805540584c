"""Turns what callers pass into real arrays of the right shape, or says what is wrong with it."""

import math
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vision_app._errors import VisionAppError

Array = NDArray[np.floating[Any]]

# Far above the drift of a long float32 run, far below any matrix that was never orthonormal.
ORTHONORMAL_WITHIN = 1e-2
# By the bytes of a float. Asking NumPy each time is slow after a pass has emptied the caches.
EPSILON = {size: float(np.finfo(f"f{size}").eps) for size in (4, 8)}


class MatrixError(VisionAppError, ValueError):
    """An argument has the wrong shape, type or values."""


def real(name: str, values: ArrayLike, *shape: int | None) -> Array:
    """`values` as float32 or float64, not copied if it is already. None in `shape` is any size."""
    if isinstance(values, np.ma.MaskedArray):
        raise MatrixError(f"{name} must not be a masked array: its mask would be ignored")
    try:
        array = np.asarray(values)
    except ValueError:
        raise MatrixError(f"{name} must have rows of equal length") from None
    if array.dtype.kind not in "buif":
        raise MatrixError(f"{name} must hold real numbers (got {array.dtype})")
    if array.ndim != len(shape) or any(
        size not in (None, got) for size, got in zip(shape, array.shape, strict=True)
    ):
        sizes = "×".join("any" if size is None else str(size) for size in shape)
        wanted = f"a vector of length {sizes}" if len(shape) == 1 else f"a matrix of {sizes}"
        raise MatrixError(f"{name} must be {wanted} (got shape {array.shape})")
    single = array.dtype.kind == "f" and array.dtype.itemsize <= 4
    return array.astype(np.float32 if single else np.float64, copy=False)


def tall(name: str, values: ArrayLike, rows: int | None = None) -> Array:
    array = real(name, values, rows, None)
    if not 1 <= array.shape[1] <= array.shape[0]:
        raise MatrixError(f"{name} must be n×p with n ≥ p ≥ 1 (got shape {array.shape})")
    return array


def finite(name: str, array: Array) -> Array:
    if not np.isfinite(array).all():
        raise MatrixError(f"{name} holds NaN or infinity")
    return array


def number(name: str, value: object) -> float:
    if not isinstance(value, Real) or not math.isfinite(value):
        raise MatrixError(f"{name} must be a finite number (got {value!r:.40})")
    return float(value)


def orthonormal(U: Array) -> Array:
    """The full check, in O(np²), for functions that cost as much anyway."""
    gram = finite("U", U).T @ U
    if np.abs(gram - np.eye(len(gram))).max(initial=0) > ORTHONORMAL_WITHIN:
        raise not_orthonormal()
    return U


def not_orthonormal() -> MatrixError:
    return MatrixError("U must have orthonormal columns; decompose(X) gives such a U")


def writable(name: str, given: object, array: Array) -> None:
    """Make sure that a write to `array` reaches what the caller passed."""
    if not isinstance(given, np.ndarray) or given.dtype != array.dtype:
        raise MatrixError(f"overwrite=True needs {name} to be a float32 or float64 NumPy array")
    if not array.flags.writeable:
        raise MatrixError(f"overwrite=True cannot change {name}, which is read-only")


def noise_floor(p: int, *arrays: Array) -> float:
    """Relative size of what rounding alone leaves in a sum of p terms, with room to spare."""
    return 4 * math.sqrt(p) * max(EPSILON[array.itemsize] for array in arrays)


def norm(vector: Array) -> float:
    """For short vectors. Unlike a sum of squares, it neither overflows nor underflows."""
    return math.hypot(*vector.tolist())
