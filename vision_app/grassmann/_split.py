"""Splits a vector into its parts inside and outside a subspace, and turns U towards the latter."""

import math
from dataclasses import dataclass, replace

import numpy as np

from vision_app.grassmann import _checks as checks
from vision_app.grassmann._checks import Array
from vision_app.grassmann._kernels import project, project_rest, turn

# While ‖q̃‖² is at least this share of ‖a‖², Pythagoras gives it without cancellation, and one
# Gram-Schmidt pass leaves q orthogonal to U. Below it, a is projected again.
_ENOUGH_OUTSIDE = 0.25
_MAX_PROJECTIONS = 8  # two are enough unless U has drifted; each gains what digits U has left
_SAFE_SQUARES = (1e-200, 1e200)  # outside, parts of ‖a‖² may have left the range of float64


@dataclass(frozen=True)
class Split:
    """a = Uc + q_norm·q, for a unit vector q ⟂ U. q_norm is 0 if a lies in the range of U.

    q is never formed, which would cost a pass: it is (source − U·source_c)/source_q_norm.
    """

    c: Array
    q_norm: float
    source: Array
    source_c: Array
    source_q_norm: float

    def rotate(self, U: Array, w: Array, alpha: float, beta: float) -> None:
        """U += (αUw + βq)wᵀ, in place."""
        scale = beta / self.source_q_norm
        turn(U, alpha * w - scale * self.source_c, scale, self.source, w)


def split(U: Array, a: Array, name: str = "a") -> Split:
    """Split `a`: in one pass over U, unless it lies close to U's range."""
    a = a.copy() if np.may_share_memory(a, U) else np.ascontiguousarray(a)
    c, a_squared, U_squared = project(U, a)
    if not abs(U_squared - U.shape[1]) <= checks.ORTHONORMAL_WITHIN * U.shape[1]:
        checks.finite("U", U)
        raise checks.not_orthonormal()
    if _SAFE_SQUARES[0] < a_squared < _SAFE_SQUARES[1]:
        return _refine(U, a, c, a_squared)
    size = float(np.abs(checks.finite(name, a)).max())
    if size == 0:
        return Split(c, 0.0, a, c, 0.0)
    scaled = split(U, a / size)
    if math.isinf(math.hypot(checks.norm(scaled.c), scaled.q_norm) * size):
        raise checks.MatrixError(f"{name} is too large for float64")
    return replace(scaled, c=scaled.c * size, q_norm=scaled.q_norm * size)


def _refine(U: Array, a: Array, c: Array, a_squared: float) -> Split:
    negligible = checks.noise_floor(len(c), U) ** 2 * a_squared
    source, source_c, source_squared = a, c, a_squared
    for _ in range(_MAX_PROJECTIONS):
        q_squared = source_squared - source_c @ source_c
        if q_squared < -checks.ORTHONORMAL_WITHIN * source_squared:
            break
        trusted = q_squared >= _ENOUGH_OUTSIDE * source_squared
        if trusted or source_squared <= negligible:
            q_norm = math.sqrt(q_squared) if q_squared > negligible else 0.0
            return Split(c, q_norm, source, source_c, q_norm)
        source, source_c, source_squared = project_rest(U, source, source_c)
        c = c + source_c
    raise checks.not_orthonormal()
