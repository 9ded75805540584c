"""Into the form X = UW, and out of it to the SVD and the QR decomposition."""

import numpy as np
from numpy.typing import ArrayLike

from vision_app.grassmann import _checks as checks
from vision_app.grassmann._checks import Array, MatrixError


def decompose(X: ArrayLike, *, floor: float = 0.0) -> tuple[Array, Array]:
    """U, in Fortran order, and W with UW = X.

    If X has fewer than p independent columns, U is filled up with other directions, and W is
    singular. Singular values are raised to `floor`, so that a positive one keeps W regular.
    """
    X = checks.finite("X", checks.tall("X", X))
    if checks.number("floor", floor) < 0:
        raise MatrixError(f"floor must not be negative (got {floor})")
    U, s, Vt = np.linalg.svd(X, full_matrices=False)
    return np.asfortranarray(U), (np.maximum(s, floor)[:, None] * Vt).astype(X.dtype)


def reorthonormalize(U: ArrayLike, W: ArrayLike) -> tuple[Array, Array]:
    """U, in Fortran order, rid of the rounding of a long run, and W such that UW is as it was."""
    U = checks.tall("U", U)
    W = checks.finite("W", checks.real("W", W, U.shape[1], None))
    Q, R = orthonormal_factors("U", U)
    return np.asfortranarray(Q, U.dtype), (R @ W).astype(W.dtype)


def svd(U: ArrayLike, W: ArrayLike) -> tuple[Array, Array, Array]:
    """The thin SVD of UW as `numpy.linalg.svd` gives it, from that of the small W."""
    U, W = _pair(U, W)
    left, s, Vt = np.linalg.svd(W, full_matrices=False)
    return U @ left.astype(U.dtype), s, Vt


def qr(U: ArrayLike, W: ArrayLike) -> tuple[Array, Array]:
    """The thin QR decomposition of UW, from that of the small W. R's diagonal is not negative."""
    U, W = _pair(U, W)
    Q, R = _unique_qr(W)
    return U @ Q.astype(U.dtype), R


def orthonormal_factors(name: str, A: Array) -> tuple[Array, Array]:
    """QR = A in float64, for a matrix whose columns must be independent."""
    Q, R = _unique_qr(checks.finite(name, A).astype(np.float64, copy=False))
    if (R.diagonal() <= checks.noise_floor(len(R), A) * np.abs(R).max(axis=0)).any():
        raise MatrixError(f"the columns of {name} must be independent")
    return Q, R


def _unique_qr(A: Array) -> tuple[Array, Array]:
    Q, R = np.linalg.qr(A)
    signs = np.copysign(1, R.diagonal())
    return Q * signs, R * signs[:, None]


def _pair(U: ArrayLike, W: ArrayLike) -> tuple[Array, Array]:
    U = checks.orthonormal(checks.real("U", U, None, None))
    return U, checks.finite("W", checks.real("W", W, U.shape[1], None))
