"""A subspace that follows a stream of vectors, by one rank-one geodesic update for each."""

import math
from collections.abc import Callable
from numbers import Integral
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vision_app._compiled.jit import finite_kernel, formula
from vision_app.grassmann import _checks as checks
from vision_app.grassmann import _passes as passes
from vision_app.grassmann._checks import Array, MatrixError
from vision_app.grassmann._closed_form import rotation
from vision_app.grassmann._kernels import dot
from vision_app.grassmann._passes import Indices, Spans

Small = NDArray[Any]  # of float64, with a row for each direction
Update = Callable[[Array, Array, Array, Spans], Array]

_MOVES_BETWEEN_TIDYING = 2000  # float32 rounding stays near 1e-6 over this many
_MOST_UNMIXING = 4.0  # the largest entry of M⁻¹; V's rounding errors grow with it
_NEW_ENOUGH = 0.1  # the share of its length that a new direction must have outside the span

_rotation = formula(rotation)


class OnlineSubspace:
    """Online PCA: the `rank` directions that best explain the vectors so far, about the origin.

    Without a `step` all vectors count alike. With one, each new vector gets that share of the
    weight, so old ones fade. The first vector sets the length, and float32 or float64.

    The orthonormal basis is held as U = VM. A geodesic move adds a multiple of one vector to each
    column of U, and mixes the columns. The small M takes up the mixing, so a move writes to V only
    where that vector is not zero.
    """

    rank: int
    step: float | None
    count: int  # of the vectors that `partial_fit` has taken
    distance: float  # radians of the last move
    vectors: Array  # Vᵀ: rank × n
    mixing: Small  # M
    unmixing: Small  # M⁻¹
    moment: Small  # C: the running mean of ccᵀ
    states: Small  # the sum of ccᵀ over the vectors that were given a direction, the older faded
    coefficients: Small  # c: the last vector's, in U
    moves: int  # since M was last folded into V
    entries: Indices  # that `keep_sample` chose
    sample: Array  # V at those entries

    def __init__(self, rank: int = 8, step: float | None = None) -> None:
        if not isinstance(rank, Integral) or isinstance(rank, bool) or rank < 1:
            raise MatrixError(f"rank must be a whole number from 1 on (got {rank!r:.40})")
        if step is not None and not 0 < checks.number("step", step) < 1:
            raise MatrixError(f"step must lie between 0 and 1 (got {step})")
        self.rank, self.step = int(rank), step
        self.distance = 0.0
        self.count = 0
        self.update: Update = passes.update  # the one pass over V that a move makes
        self.vectors = np.empty((0, 0))

    @classmethod
    def spanning(
        cls, vectors: Array, moment: Array, states: Array, coefficients: Array,
        mixing: Array | None = None, unmixing: Array | None = None, moves: int = 0,
    ) -> Self:  # fmt: skip
        """One that goes on from a known state. Without M, `vectors` are orthonormal rows."""
        new = cls(len(vectors))
        new._hold(vectors, moment, states, coefficients)
        if mixing is not None and unmixing is not None:
            new.mixing, new.unmixing, new.moves = mixing, unmixing, moves
        return new

    @property
    def basis(self) -> Array:
        """U, as a new n × rank array."""
        if not self.vectors.size:
            raise MatrixError("there is no basis before the first vector")
        return passes.mix(self.vectors, self.mixing).T

    def partial_fit(self, vector: ArrayLike) -> Self:
        """Move to the best subspace for this vector and those before it, as far as U kept them.

        That is a step of Brand's incremental SVD. It drops one of the rank + 1 directions that U
        and the vector span, and so it is a rank-one geodesic: O(np), where Brand's is O(np²).
        """
        inside, q, outside = self._split(self._accepted(vector))
        self.count += 1
        y, share = np.append(inside, outside), max(self.step or 0, 1 / self.count)
        moment = (1 - share) * np.pad(self.moment, (0, 1)) + share * np.outer(y, y)
        dropped = np.linalg.eigh(moment)[1][:, 0] if outside else np.eye(len(y))[-1]
        self._drop(dropped, q, moment, np.pad(self.states, (0, 1)), y)
        return self

    def move(self, a: Array, b: Array, spans: Spans | None = None) -> float:
        """Zimmermann's U + abᵀ = U'W', with `a` taken to be 0 outside the spans, if any are given.

        The moments and the coefficients are carried along by W'. Returns the distance. This is the
        inner step, and checks nothing: `a` is flat, finite and of U's type, and `b` is float64.
        """
        spans = passes.blocks(len(a)) if spans is None else spans
        sums = self.update(self.vectors, a, b.dot(self.unmixing), spans)  # (V + abᵀM⁻¹)M
        passes.copy_entries(self.vectors, self.entries, spans, self.sample)
        small = self.mixing, self.unmixing, self.moment, self.states, self.coefficients
        self.distance, largest = _turn(sums, b, *small)
        self.moves += 1
        if self.moves >= _MOVES_BETWEEN_TIDYING or largest > _MOST_UNMIXING:
            self._tidy()
        return self.distance

    def replace_direction(self, residual: Array, fading: float, *, keep_fit: bool) -> float:
        """Make room for Uc + `residual`, by dropping the least used direction. It is the new Uc.

        Earlier such states count `fading` times as much as before. With `keep_fit`, the old Uc
        stays in the span too. Returns the use of what was dropped, over the residual's square.
        """
        inside, q, outside = self._split(residual)
        if outside <= _NEW_ENOUGH * math.hypot(checks.norm(inside), outside):
            self.distance = 0.0
            return 0.0
        before = np.append(self.coefficients, 0)
        after = before + np.append(inside, outside)
        kept = np.column_stack([after, before] if keep_fit and self.rank > 1 else [after])
        moment = np.pad(self.moment, (0, 1))
        states = fading * np.pad(self.states, (0, 1)) + kept @ kept.T
        others = np.linalg.qr(kept, mode="complete")[0][:, kept.shape[1] :]
        uses, axes = np.linalg.eigh(others.T @ (moment + states) @ others)
        self._drop(others @ axes[:, 0], q, moment, states, after)
        return float(uses[0]) / outside**2

    def vector(self, coefficients: Array) -> Array:
        """U times the coefficients."""
        return passes.combine(self.vectors, self.mixing @ coefficients)

    def principal_axes(self) -> tuple[Array, Array]:
        """The mean squares along the principal axes, the largest first, and those axes in U."""
        squares, axes = np.linalg.eigh(self.moment + self.states)
        return squares[::-1].clip(0), axes[:, ::-1]

    def keep_sample(self, entries: Indices) -> None:
        """Keep a copy of V at these rising entries up to date, for fits that read no others."""
        self.entries, self.sample = entries, self.vectors.take(entries, axis=1)

    def carried_to(self, vectors: Array, change: Array) -> Self:
        """A subspace with other orthonormal rows, in which the coefficients c are `change` · c."""
        moment, states = (change @ each @ change.T for each in (self.moment, self.states))
        return self.spanning(vectors, moment, states, change @ self.coefficients)

    def is_sound(self) -> bool:
        """Whether U is orthonormal, M⁻¹ is M's inverse, and the moments have no negative side."""
        gram = self.mixing.T @ passes.inner_products(self.vectors, self.vectors) @ self.mixing
        errors = np.abs(np.stack([gram, self.mixing @ self.unmixing]) - np.eye(self.rank))
        sides = np.linalg.eigvalsh(np.stack([self.moment, self.states]))
        return bool(errors.max() < 0.01 and sides.min() > -1e-6 * (sides.max() + 1))

    def _accepted(self, vector: ArrayLike) -> Array:
        """The vector in the basis's type. The first one that is accepted brings a basis about."""
        x = checks.finite("vector", checks.real("vector", vector, self.vectors.shape[1] or None))
        if len(x) < self.rank:
            raise MatrixError(f"rank {self.rank} is too large for vectors of length {len(x)}")
        kind = self.vectors.dtype if self.vectors.size else x.dtype
        if np.abs(x).max() > math.sqrt(np.finfo(kind).max / len(x)) / 2:
            raise MatrixError(f"vector is too large for {kind}")
        if not self.vectors.size:  # any directions will do: unused ones are the first to go
            moment, states = np.zeros((2, self.rank, self.rank))
            self._hold(np.eye(self.rank, len(x), dtype=kind), moment, states, np.zeros(self.rank))
        return np.ascontiguousarray(x, kind)

    def _hold(self, vectors: Array, moment: Array, states: Array, coefficients: Array) -> None:
        self.vectors, self.moment, self.states = vectors, moment, states
        self.mixing, self.unmixing, self.moves = np.eye(self.rank), np.eye(self.rank), 0
        self.coefficients = coefficients
        self.keep_sample(np.empty(0, np.int64))

    def _split(self, x: Array) -> tuple[Array, Array, float]:
        """c, q and ρ with x = Uc + ρq, for a unit q ⟂ U. ρ is 0 if only rounding is left of x."""
        size = float(np.abs(x).max()) or 1.0  # so that no square leaves the range of float32
        inside, rest = np.zeros(self.rank), x / x.dtype.type(size)
        for _ in range(2):  # one round of Gram-Schmidt leaves too much rounding error
            more = passes.inner_products(self.vectors, rest[None])[:, 0] @ self.mixing
            inside, rest = inside + more, rest - self.vector(more)
        outside = math.sqrt(passes.inner_products(rest[None], rest[None]).item())
        if outside <= checks.noise_floor(self.rank, x) * checks.norm(inside):
            return size * inside, rest, 0.0
        return size * inside, rest / x.dtype.type(outside), size * outside

    def _drop(self, g: Array, q: Array, moment: Array, states: Array, c: Array) -> None:
        """Go to the part of the span of (U, q) that is orthogonal to the unit vector g.

        g, the moments and c are in those rank + 1 coordinates. U turns by θ in the plane of Uw
        and q, where g = ±(−sin θ · w, cos θ).
        """
        g = g * math.copysign(1, g[-1])
        sine, cosine = checks.norm(g[:-1]), float(g[-1])
        w, alpha = -g[:-1] / (sine or 1), -sine * sine / (1 + cosine)
        new = np.vstack([np.eye(self.rank) + alpha * np.outer(w, w), sine * w])  # U' in (U, q)
        self.moment, self.states = new.T @ moment @ new, new.T @ states @ new
        self.coefficients, self.distance = new.T @ c, 0.0
        if sine:
            self.move(self.vector(alpha * w) + q.dtype.type(sine) * q, w)

    def _tidy(self) -> None:
        """Fold M into V, and take out the rounding errors that have built up."""
        self.vectors, entries = self.basis.T, self.entries  # frees V before the next copy is made
        R = np.linalg.cholesky(passes.inner_products(self.vectors, self.vectors)).T
        vectors = passes.mix(self.vectors, np.linalg.inv(R))
        self._hold(vectors, R @ self.moment @ R.T, R @ self.states @ R.T, R @ self.coefficients)
        self.keep_sample(entries)


@finite_kernel
def _turn(
    sums: Array, b: Array, mixing: Array, unmixing: Array, moment: Array, states: Array, c: Array
) -> tuple[float, float]:
    """Finish a move, from the parts of Vᵀa and aᵀa. Returns its distance and M⁻¹'s largest entry.

    W' = I + (Uᵀa + γw)bᵀ with w = −b/‖b‖, so U' = (U + abᵀ)W'⁻¹ is a change of M alone.
    """
    b_norm = np.sqrt(dot(b, b))
    if not b_norm:
        return 0.0, 0.0
    totals, u = np.zeros(len(b) + 1), np.empty(len(b))
    for part in range(len(sums)):
        for k in range(len(totals)):
            totals[k] += sums[part, k]
    for k in range(len(u)):
        u[k] = dot(totals[:-1], mixing[:, k])  # Uᵀa
    turn = _rotation(b_norm, np.sqrt(max(totals[-1] - dot(u, u), 0.0)), -dot(u, b))
    for k in range(len(u)):
        u[k] -= turn.gamma * b[k] / b_norm
    return turn.distance, _change_by_rank_one(u, b, mixing, unmixing, moment, states, c)


@formula
def _change_by_rank_one(
    u: Array, v: Array, mixing: Array, unmixing: Array, moment: Array, states: Array, c: Array
) -> float:
    """In place, for W = I + uvᵀ: M ← MW⁻¹, M⁻¹ ← WM⁻¹, C ← WCWᵀ, the states likewise, and c ← Wc.

    Returns the largest entry of M⁻¹.
    """
    inverse = -1 / (1 + dot(u, v))  # Sherman and Morrison: W⁻¹ = I + inverse·uvᵀ
    for k in range(len(u)):
        _add_along(mixing[k], u, v, inverse)
        _add_along(unmixing[:, k], v, u, 1.0)
        _add_along(moment[k], v, u, 1.0)
        _add_along(states[k], v, u, 1.0)
    for k in range(len(u)):
        _add_along(moment[:, k], v, u, 1.0)
        _add_along(states[:, k], v, u, 1.0)
    _add_along(c, v, u, 1.0)
    largest = 0.0
    for entry in unmixing.flat:
        largest = max(largest, float(abs(entry)))
    return largest


@formula
def _add_along(vector: Array, measure: Array, direction: Array, scale: float) -> None:
    """vector += scale (vector · measure) direction"""
    amount = scale * dot(vector, measure)
    for k in range(len(vector)):
        vector[k] += amount * direction[k]
