"""The rank-one modification X + abᵀ of X = UW."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from vision_app.grassmann import _checks as checks
from vision_app.grassmann._checks import Array, MatrixError
from vision_app.grassmann._closed_form import RankDropError, Rotation, rotation
from vision_app.grassmann._split import Split, split


def rank_one_update(
    U: ArrayLike, W: ArrayLike, a: ArrayLike, b: ArrayLike, *, overwrite: bool = False
) -> tuple[Array, Array, float]:
    """U', W' with U'W' = UW + abᵀ and U'ᵀU' = I, and the radians between the two subspaces.

        U' = U + (αUw + βq)wᵀ        W' = W + (Uᵀa + γw)bᵀ

    It costs O(np). With `overwrite`, U and W themselves are changed and returned, which is fastest
    with U in Fortran order. If the rank would drop, RankDropError is raised and nothing changes.
    """
    change = _analyse(U, W, a, b)
    if overwrite:
        checks.writable("U", U, change.U)
        checks.writable("W", W, change.W)
    alpha, beta, gamma, distance = change.rotation()
    W_new = change.new_W(gamma)
    U_new = change.U if overwrite else change.U.copy(order="K")
    if beta:
        change.a.rotate(U_new, change.w, alpha, beta)
    if overwrite:
        change.W[:] = W_new
    return U_new, change.W if overwrite else W_new, distance


def rank_one_geodesic(U: ArrayLike, W: ArrayLike, a: ArrayLike, b: ArrayLike, t: float) -> Array:
    """The point `t` radians along the geodesic from U towards the range of UW + abᵀ.

        U(t) = U + ((cos t − 1)Uw ± sin t · q)wᵀ

    The sign is that of β, so that U(distance) is the U' of `rank_one_update`. If the update does
    not move the subspace, every t gives U.
    """
    t = checks.number("t", t)
    change = _analyse(U, W, a, b)
    U_t = change.U.copy(order="K")
    if beta := change.rotation().beta:
        sign = math.copysign(1, beta)
        change.a.rotate(U_t, change.w, -2 * math.sin(t / 2) ** 2, sign * math.sin(t))
    return U_t


def deflate(U: ArrayLike, W: ArrayLike, a: ArrayLike, b: ArrayLike) -> tuple[Array, Array]:
    """U' (n×(p−1)) and W' ((p−1)×p) with U'W' = UW + abᵀ, for an update that lowers the rank.

    That is when a = UWx and 1 + bᵀx = 0 (Wedderburn). The direction that is lost is Uw.
    """
    change = _analyse(U, W, a, b)
    if not change.lowers_rank:
        raise MatrixError("the update keeps the rank; use rank_one_update")
    # A reflection takes w to the last axis, so that the last column and row can be dropped.
    h = change.w.copy()
    h[-1] += math.copysign(1, h[-1])
    h *= math.sqrt(2) / checks.norm(h)
    U, W, h_U = change.U, change.new_W(gamma=0), h.astype(change.U.dtype)
    return U[:, :-1] - np.outer(U @ h_U, h_U[:-1]), (W - np.outer(h, h @ W))[:-1].astype(W.dtype)


@dataclass(frozen=True)
class _Change:
    """All that is known of X + abᵀ after reading U and before writing anything."""

    U: Array
    W: Array
    a: Split
    b: Array
    w: Array  # w̃/‖w̃‖, with w̃ = −W⁻ᵀb
    w_norm: float
    overlap: float  # aᵀUw̃
    lowers_rank: bool

    def rotation(self) -> Rotation:
        if self.lowers_rank:
            raise RankDropError(
                f"the update would lower the rank from {len(self.b)} to {len(self.b) - 1}; "
                "nothing was changed (deflate gives the smaller factors)"
            )
        return rotation(self.w_norm, self.a.q_norm, self.overlap)

    def new_W(self, gamma: float) -> Array:
        with np.errstate(over="ignore", invalid="ignore"):
            W_new = (self.W + np.outer(self.a.c + gamma * self.w, self.b)).astype(self.W.dtype)
        if not np.isfinite(W_new).all():
            raise MatrixError(f"the update is too large for {self.W.dtype}")
        return W_new


def _analyse(U: ArrayLike, W: ArrayLike, a: ArrayLike, b: ArrayLike) -> _Change:
    U = checks.tall("U", U)
    n, p = U.shape
    W = checks.finite("W", checks.real("W", W, p, p))
    b = checks.finite("b", checks.real("b", b, p)).astype(np.float64)
    parts = split(U, checks.real("a", a, n))
    w_tilde, x = -_solve(W.T, b), _solve(W, parts.c)
    w_norm = checks.norm(w_tilde)
    reach = w_norm * math.hypot(checks.norm(parts.c), parts.q_norm)
    if not math.isfinite(reach):
        raise MatrixError("the update is too large for float64")
    overlap = float(parts.c @ w_tilde)
    # |det W'/det W|, beside the most that rounding a and W could have put into it.
    volume = math.hypot(1 - overlap, w_norm * parts.q_norm)
    doubt = checks.noise_floor(p, U, W) * (1 + reach + np.abs(w_tilde) @ np.abs(W) @ np.abs(x))
    w = w_tilde / w_norm if w_norm else w_tilde
    return _Change(U, W, parts, b, w, w_norm, overlap, lowers_rank=bool(volume <= doubt))


def _solve(W: Array, y: Array) -> Array:
    """W⁻¹y in float64. A solution that outgrows W's precision shows that W is singular."""
    try:
        x = np.linalg.solve(W.astype(np.float64), y)
        if checks.norm(x) * checks.EPSILON[W.itemsize] * float(np.abs(W).max()) <= checks.norm(y):
            return x
    except np.linalg.LinAlgError:
        pass
    raise MatrixError(f"W is singular in {W.dtype}; decompose(X, floor=...) gives a regular W")
