"""GROUSE (Balzano, Nowak and Recht): a step along a rank-one geodesic, towards one vector."""

import math

import numpy as np
from numpy.typing import ArrayLike

from vision_app.grassmann import _checks as checks
from vision_app.grassmann._checks import Array, MatrixError
from vision_app.grassmann._split import Split, split


def grouse_step(
    U: ArrayLike,
    v: ArrayLike,
    step: float | None = None,
    *,
    observed: ArrayLike | None = None,
    overwrite: bool = False,
) -> tuple[Array, float]:
    """U turned towards the vector v, and the radians between the two subspaces.

        U' = U + ((cos t − 1)Uw + sin t · q)wᵀ

    w and q are the directions of v's least-squares weights w̃ and of its residual q̃, both taken
    on the entries where the boolean vector `observed` is true; the others may hold anything.
    t = step·‖q̃‖‖w̃‖. With no `step`, t = arctan(‖q̃‖/‖w̃‖), which fits those entries exactly.
    """
    basis = checks.tall("U", U)
    if overwrite:
        checks.writable("U", U, basis)
    if step is not None and checks.number("step", step) < 0:
        raise MatrixError(f"step must not be negative (got {step})")
    v = checks.real("v", v, len(basis))
    parts = split(basis, v, "v") if observed is None else _split_observed(basis, v, observed)
    w_norm, q_norm = checks.norm(parts.c), parts.q_norm
    U_new = basis if overwrite else basis.copy(order="K")
    if q_norm == 0 or w_norm <= checks.noise_floor(len(parts.c), basis) * q_norm:
        return U_new, 0.0  # v is inside the subspace or at right angles to it: no way is downhill
    t = math.atan2(q_norm, w_norm) if step is None else float(step) * q_norm * w_norm
    t = checks.number("step·‖q̃‖‖w̃‖", t)
    parts.rotate(U_new, parts.c / w_norm, -2 * math.sin(t / 2) ** 2, math.sin(t))
    return U_new, abs(math.remainder(t, math.pi))


def _split_observed(U: Array, v: Array, observed: ArrayLike) -> Split:
    """The split of v after its missing entries are filled in from the fit to the others."""
    seen = np.asarray(observed)
    if seen.dtype != bool or seen.shape != v.shape:
        raise MatrixError(f"observed must be a boolean vector of length {len(v)}")
    known = checks.finite("v", v[seen])
    weights = np.linalg.lstsq(checks.finite("U", U)[seen], known)[0]
    filled = U @ weights
    filled[seen] = known
    return split(U, filled, "v")
