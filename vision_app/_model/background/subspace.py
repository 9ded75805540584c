"""The background subspace, and its moves along geodesics of the Grassmann manifold."""

from dataclasses import dataclass
from itertools import chain

import cv2
import numpy as np

from vision_app._compiled.jit import finite_kernel, formula
from vision_app._model.arrays import Cells, Floats, Indices, Small
from vision_app._model.background import basis, passes
from vision_app._model.background.weights import (
    fit_weights,
    learning_gain,
    renew_sample,
    sample_entries,
    sampled_levels,
)
from vision_app._model.parameters import Parameters
from vision_app.grassmann._closed_form import rotation
from vision_app.grassmann._kernels import dot

_FADING = 0.8  # of the remembered states, each time that a direction is replaced
_NEW_ENOUGH = 0.01  # the share of its square that a new direction must have outside the span
_MOVES_BETWEEN_TIDYING = 2000  # float32 rounding stays near 1e-6 over this many
_MOST_UNMIXING = 4.0  # the largest entry of M⁻¹; V's rounding errors grow with it

_rotation = formula(rotation)


@dataclass
class Subspace:
    """An orthonormal basis U = VM, with the second moment C of recent frames' weights.

    A geodesic move adds a multiple of a to each column of U, and mixes the columns. The mixing is
    kept in the small M, so a move writes to V only where a is not zero.
    """

    vectors: Floats  # Vᵀ: rank × n
    mixing: Small  # M
    unmixing: Small  # M⁻¹
    moment: Small  # C
    states: Small  # the sum of ccᵀ over the lights that were taken in, the older ones faded
    weights: Small  # the last frame's, in U
    moves: int = 0  # since M was last folded into V

    def __post_init__(self) -> None:
        self._entries = sample_entries(self.vectors.shape[1])
        self._luma_entries = self._entries[self._entries < self.vectors.shape[1] // 3]
        self._sample = self.vectors.take(self._entries, axis=1)  # what the fit reads

    @classmethod
    def spanning(cls, vectors: Floats, moment: Small, states: Small, weights: Small) -> "Subspace":
        return cls(vectors, np.eye(len(vectors)), np.eye(len(vectors)), moment, states, weights)

    @property
    def rank(self) -> int:
        return len(self.vectors)

    def fit(self, frame: Floats, variance: Floats, covered: Cells, parameters: Parameters) -> None:
        """Find the weights c that explain the frame's background."""
        known = self._sample, self._entries, self.mixing, self.weights
        self.weights = fit_weights(*known, frame, variance, covered, parameters)

    def landmarks(self) -> tuple[Indices, Floats]:
        """Some flat places that are spread over the grid, and the last fit's luma there."""
        places = self._luma_entries
        return places, sampled_levels(self._sample, self.mixing, self.weights, len(places))

    def learn(
        self, residual: Floats, rows: Indices, step: float, boost: float, ridge: float
    ) -> float:
        """Move towards `rows` of the residual, by the recursive-least-squares gain.

        `boost` multiplies the gain, to make up for the frames on which other rows have their turn.
        """
        b = learning_gain(self.moment, self.weights, step, boost, ridge)
        return self._move(residual, rows, b)

    def absorb(self, residual: Floats) -> float:
        """Move so that the residual joins the background, to brighten and dim with it."""
        c, rows = self.weights, np.flatnonzero(residual.any(axis=(0, 2)))
        if c @ c < residual.size:  # the weights are near zero, so the update would divide by zero
            return self.take_in(residual) if self.rank > 1 else 0.0
        return self._move(residual, rows, c / (c @ c))

    def take_in(self, residual: Floats) -> float:
        """Replace the least used direction with the residual, so that this light is remembered."""
        if self.rank == 1:
            return self.absorb(residual)
        along, square = passes.project(self.vectors, residual.ravel())
        along = along @ self.mixing
        if square - along @ along <= _NEW_ENOUGH * square:
            return 0.0
        b, length = self._least_used(), np.sqrt(square)
        rest = np.eye(self.rank) - np.outer(b, b)
        before = rest @ self.weights
        self.weights = before + length * b
        self.moment = rest @ self.moment @ rest
        self.states = _FADING * rest @ self.states @ rest + np.outer(before, before)
        self.states += np.outer(self.weights, self.weights)
        a = residual / np.float32(length) - self.picture(b).reshape(residual.shape)
        return self._move(a, np.arange(a.shape[1]), b)

    def snapshot(self) -> Floats:
        """Uᵀ, as a new array."""
        return passes.mix(self.vectors, self.mixing)

    def picture(self, weights: Small) -> Floats:
        """U times `weights`, as a new vector."""
        return passes.combine(self.vectors, self.mixing @ weights, np.empty_like(self.vectors[0]))

    def background(self, shape: tuple[int, int]) -> Floats:
        """The last frame's fit, as new planes."""
        return self.picture(self.weights).reshape(3, *shape)

    def is_sound(self) -> bool:
        """Whether U is orthonormal, M⁻¹ is M's inverse, and the moments have no negative side."""
        gram = self.mixing.T @ passes.inner_products(self.vectors, self.vectors) @ self.mixing
        errors = np.abs(np.stack([gram, self.mixing @ self.unmixing]) - np.eye(self.rank))
        sides = np.linalg.eigvalsh(np.stack([self.moment, self.states]))
        return bool(errors.max() < 0.01 and sides.min() > -1e-6 * (sides.max() + 1))

    def principal_axes(self) -> Small:
        """Directions in the weights' space, as columns, the most used first."""
        return np.linalg.eigh(self.moment + self.states)[1][:, ::-1]

    def usage(self) -> Small:
        """Along each principal axis, the root-mean-square weight as a share of all of them."""
        lengths = np.sqrt(np.linalg.eigvalsh(self.moment + self.states)[::-1].clip(1e-12))
        return lengths / lengths.sum()

    def with_rank(self, rank: int, shape: tuple[int, int]) -> "Subspace":
        """Add unused directions, or drop the least used. The present background stays exact."""
        if rank > self.rank:
            background = self.background(shape)
            vectors = basis.extend(self.snapshot(), basis.smooth_lights(background), rank)
            return self._carried_to(vectors, np.eye(rank, self.rank))
        kept = np.linalg.qr(np.column_stack([self.weights, self.principal_axes()]))[0][:, :rank]
        return self._carried_to(passes.mix(self.vectors, self.mixing @ kept), kept.T)

    def resampled(self, old: tuple[int, int], new: tuple[int, int]) -> "Subspace":
        """The same pictures on another grid."""
        pictures = [resample(vector.reshape(3, *old), new) for vector in self.snapshot()]
        stretched = np.reshape(pictures, (self.rank, -1))
        candidates = chain(stretched, basis.smooth_lights(np.zeros((3, *new), np.float32)))
        vectors = basis.extend(stretched[:0], candidates, self.rank)
        return self._carried_to(vectors, passes.inner_products(vectors, stretched))

    def _carried_to(self, vectors: Floats, change: Small) -> "Subspace":
        moment, states = (change @ each @ change.T for each in (self.moment, self.states))
        return self.spanning(vectors, moment, states, change @ self.weights)

    def _least_used(self) -> Small:
        """Among the directions that the present fit has no part in."""
        others = np.linalg.qr(self.weights[:, None], mode="complete")[0][:, 1:]
        return others @ np.linalg.eigh(others.T @ (self.moment + self.states) @ others)[1][:, 0]

    def _move(self, a: Floats, rows: Indices, b: Small) -> float:
        """Zimmermann's U + abᵀ = U'W', with `a` zero outside `rows`. Returns the distance."""
        stored_b = b.dot(self.unmixing)  # U + abᵀ = (V + a·stored_bᵀ)M
        sums = passes.project_and_add(self.vectors, a, rows, stored_b)
        renew_sample(self.vectors, self._entries, rows, a.shape[1:], self._sample)
        small = self.mixing, self.unmixing, self.moment, self.states, self.weights
        distance, largest = _turn(sums, b, *small)
        self.moves += 1
        if self.moves >= _MOVES_BETWEEN_TIDYING or largest > _MOST_UNMIXING:
            self._tidy()
        return distance

    def _tidy(self) -> None:
        """Fold M into V, and take out the rounding errors that have built up."""
        self.vectors = self.snapshot()  # frees V before the next copy is made
        self.vectors, correction = basis.orthonormalize(self.vectors)
        self._sample = self.vectors.take(self._entries, axis=1)
        self.mixing, self.unmixing, self.moves = np.eye(self.rank), np.eye(self.rank), 0
        self.moment = correction @ self.moment @ correction.T
        self.states = correction @ self.states @ correction.T
        self.weights = correction @ self.weights


@finite_kernel
def _turn(
    sums: Floats,
    b: Small,
    mixing: Small,
    unmixing: Small,
    moment: Small,
    states: Small,
    weights: Small,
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
    return turn.distance, _change_by_rank_one(u, b, mixing, unmixing, moment, states, weights)


@formula
def _change_by_rank_one(
    u: Small, v: Small, mixing: Small, unmixing: Small, moment: Small, states: Small, weights: Small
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
    _add_along(weights, v, u, 1.0)
    largest = 0.0
    for entry in unmixing.flat:
        largest = max(largest, abs(entry))
    return largest


@formula
def _add_along(vector: Small, measure: Small, direction: Small, scale: float) -> None:
    """vector += scale (vector · measure) direction"""
    amount = scale * dot(vector, measure)
    for k in range(len(vector)):
        vector[k] += amount * direction[k]


def resample(planes: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    method = cv2.INTER_AREA if shape[1] < planes.shape[2] else cv2.INTER_LINEAR
    return np.stack([cv2.resize(plane, shape[::-1], interpolation=method) for plane in planes])
