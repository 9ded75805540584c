"""The background subspace, and its moves along geodesics of the Grassmann manifold."""

from dataclasses import dataclass
from itertools import chain

import cv2
import numpy as np

from vision_app._compiled.jit import finite_kernel, formula
from vision_app._model import basis, passes
from vision_app._model.arrays import Cells, Floats, Indices, Small
from vision_app._model.fit import add_to_sample, fit_weights, learning_gain, sample_entries
from vision_app._model.shake import find_shift
from vision_app._model.shifting import Shift
from vision_app.grassmann._closed_form import rotation
from vision_app.grassmann._kernels import dot

# Squared levels for each entry. It keeps a direction that only noise excites from racing.
_RIDGE = 0.05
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
    weights: Small  # the last frame's, in U
    sample: Floats  # `vectors` at the entries that the fit reads
    moves: int = 0  # since M was last folded into V

    def __post_init__(self) -> None:
        self._entries = sample_entries(self.vectors.shape[1])

    @classmethod
    def spanning(cls, vectors: Floats, moment: Small, weights: Small) -> "Subspace":
        sample = vectors.take(sample_entries(vectors.shape[1]), axis=1)
        return cls(vectors, np.eye(len(vectors)), np.eye(len(vectors)), moment, weights, sample)

    @property
    def rank(self) -> int:
        return len(self.vectors)

    def fit(self, frame: Floats, variance: Floats, covered: Cells) -> None:
        """Find the weights c that explain the frame's background."""
        known = self.sample, self._entries, self.mixing, self.weights
        self.weights = fit_weights(*known, frame, variance, covered)

    def shift_of(self, luma: Floats, variance: Floats, covered: Cells) -> Shift:
        """How far a frame's luma lies from the last fit."""
        known = self.sample, self._entries, self.mixing, self.weights
        return find_shift(*known, luma, variance, covered)

    def learn(self, lesson: Floats, rows: Indices, step: float, boost: float) -> float:
        """Move towards the residual in `rows` of `lesson`, by the recursive-least-squares gain.

        `boost` multiplies the gain, to make up for the frames on which other rows have their turn.
        """
        b = learning_gain(self.moment, self.weights, step, boost, _RIDGE * lesson.size)
        return self._move(lesson, rows, b)

    def paint(self, residual: Floats, rows: Indices) -> float:
        """Move so that `rows` of `residual` join the background, to brighten and dim with it."""
        c = self.weights
        if c @ c < residual.size:  # a black picture has no weight to hang the paint on
            return 0.0
        return self._move(residual, rows, c / (c @ c))

    def snapshot(self) -> Floats:
        """Uᵀ, as a new array."""
        return passes.mix(self.vectors, self.mixing)

    def picture(self, weights: Small) -> Floats:
        """U times `weights`, as a new vector."""
        return passes.combine(self.vectors, self.mixing @ weights, np.empty_like(self.vectors[0]))

    def background(self, shape: tuple[int, int]) -> Floats:
        """The last frame's fit, as new planes."""
        return self.picture(self.weights).reshape(3, *shape)

    def principal_axes(self) -> Small:
        """Directions in the weights' space, as columns, the most used first."""
        return np.linalg.eigh(self.moment)[1][:, ::-1]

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
        return self.spanning(vectors, change @ self.moment @ change.T, change @ self.weights)

    def _move(self, a: Floats, rows: Indices, b: Small) -> float:
        """Zimmermann's U + abᵀ = U'W', with `a` zero outside `rows`. Returns the distance."""
        stored_b = b.dot(self.unmixing)  # U + abᵀ = (V + a·stored_bᵀ)M
        sums = passes.project_and_add(self.vectors, a, rows, stored_b)
        add_to_sample(self.sample, self._entries, a, rows, stored_b)
        distance, largest = _turn(sums, b, self.mixing, self.unmixing, self.moment, self.weights)
        self.moves += 1
        if self.moves >= _MOVES_BETWEEN_TIDYING or largest > _MOST_UNMIXING:
            self._tidy()
        return distance

    def _tidy(self) -> None:
        """Fold M into V, and take out the rounding errors that have built up."""
        self.vectors = self.snapshot()  # frees V before the next copy is made
        self.vectors, correction = basis.orthonormalize(self.vectors)
        self.sample = self.vectors.take(self._entries, axis=1)
        self.mixing, self.unmixing, self.moves = np.eye(self.rank), np.eye(self.rank), 0
        self.moment = correction @ self.moment @ correction.T
        self.weights = correction @ self.weights


@finite_kernel
def _turn(
    sums: Floats, b: Small, mixing: Small, unmixing: Small, moment: Small, weights: Small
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
    return turn.distance, _change_by_rank_one(u, b, mixing, unmixing, moment, weights)


@formula
def _change_by_rank_one(
    u: Small, v: Small, mixing: Small, unmixing: Small, moment: Small, weights: Small
) -> float:
    """In place, for W = I + uvᵀ: M ← MW⁻¹, M⁻¹ ← WM⁻¹, C ← WCWᵀ and c ← Wc.

    Returns the largest entry of M⁻¹.
    """
    inverse = -1 / (1 + dot(u, v))  # Sherman and Morrison: W⁻¹ = I + inverse·uvᵀ
    for k in range(len(u)):
        _add_along(mixing[k], u, v, inverse)
        _add_along(unmixing[:, k], v, u, 1.0)
        _add_along(moment[k], v, u, 1.0)
    for k in range(len(u)):
        _add_along(moment[:, k], v, u, 1.0)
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
