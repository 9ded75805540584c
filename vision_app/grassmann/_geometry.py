"""Angles, distances and geodesics between any two subspaces. All cost O(np²)."""

import numpy as np
from numpy.typing import ArrayLike

from vision_app.grassmann import _checks as checks
from vision_app.grassmann._checks import Array
from vision_app.grassmann._factors import orthonormal_factors


def principal_angles(U: ArrayLike, V: ArrayLike) -> Array:
    """The angles between the ranges of U and V, in radians, largest first, in float64.

    The columns need only be independent, and V may have more or fewer of them than U.
    """
    U = checks.tall("U", U)
    V = checks.tall("V", V, rows=len(U))
    # A float32 basis is orthonormal to 1e-7 at best, and that would pass for an angle.
    wide, narrow = orthonormal_factors("U", U)[0], orthonormal_factors("V", V)[0]
    if wide.shape[1] < narrow.shape[1]:
        wide, narrow = narrow, wide
    inside = wide.T @ narrow
    cosines = np.linalg.svd(inside, compute_uv=False)[::-1]
    sines = np.linalg.svd(narrow - wide @ inside, compute_uv=False)
    return np.arctan2(sines, cosines)  # cosines lose small angles, and sines lose large ones


def distance(U: ArrayLike, V: ArrayLike) -> float:
    """The Riemannian distance between the ranges of U and V: the norm of the principal angles."""
    return checks.norm(principal_angles(U, V))


def exp(U: ArrayLike, tangent: ArrayLike) -> Array:
    """The end of the geodesic that leaves U with the velocity Δ = `tangent` for unit time.

        UΨcos(S)Ψᵀ + Φsin(S)Ψᵀ, where ΦSΨᵀ is the thin SVD of Δ

    Any part of Δ inside the range of U does not move the subspace, and is left out.
    """
    U = checks.orthonormal(checks.tall("U", U))
    delta = checks.finite("tangent", checks.real("tangent", tangent, *U.shape)).astype(np.float64)
    for _ in range(2):  # once is not enough where Δ lies mostly inside
        delta -= U @ (U.T @ delta)
    phi, s, psi_t = np.linalg.svd(delta, full_matrices=False)
    cosine_less_one = -2 * np.sin(s / 2) ** 2
    return (U + (U @ psi_t.T * cosine_less_one + phi * np.sin(s)) @ psi_t).astype(U.dtype)
