"""The background subspace, and its moves along geodesics of the Grassmann manifold."""

from dataclasses import dataclass
from itertools import chain
from math import sqrt

import cv2
import numpy as np

from vision_app._model import basis, passes
from vision_app._model.arrays import Cells, Floats, Small
from vision_app._model.fit import fit_weights, sample_entries
from vision_app.grassmann._closed_form import rotation

# Squared levels for each entry. It keeps a direction that only noise excites from racing.
_RIDGE = 0.05
_MOVES_BETWEEN_TIDYING = 2000  # float32 rounding stays near 1e-6 over this many
_IN_SPAN = 1e-4  # with less of its square outside the span, a vector gives no sound direction


@dataclass
class Subspace:
    """An orthonormal basis U, with the second moment C of recent frames' weights.

    A move is worked out at once but reaches `vectors` only in the next `reconstruct`, whose pass
    it shares. Until then U is `vectors` + (`vectors`·z + `push`)wᵀ, with z and w in `turn`.
    """

    vectors: Floats  # rank × n
    moment: Small
    weights: Small  # of the last frame
    push: Floats
    turn: Floats
    sample: Floats  # U at the entries that the fit reads, always up to date
    moves: int = 0

    def __post_init__(self) -> None:
        self._entries = sample_entries(self.vectors.shape[1])

    @classmethod
    def spanning(cls, vectors: Floats, moment: Small, weights: Small) -> "Subspace":
        rank, length = vectors.shape
        sample = vectors.take(sample_entries(length), axis=1)
        push, turn = np.zeros(length, np.float32), np.zeros((2, rank), np.float32)
        return cls(vectors, moment, weights, push, turn, sample)

    @property
    def rank(self) -> int:
        return len(self.vectors)

    def fit(self, frame: Floats, variance: Floats, covered: Cells) -> None:
        """Find the weights that explain the frame's background."""
        self.weights = fit_weights(
            self.sample, self._entries, frame, variance, covered, self.weights
        )

    def reconstruct(self, out: Floats) -> None:
        """Write Uc to `out`, finishing the last move on the way."""
        if self.turn.any():
            passes.rotate_and_combine(self.vectors, self.push, self.turn, self.weights, out.ravel())
            self.turn[:] = 0
        else:
            passes.combine(self.vectors, self.weights, out.ravel())
        if self.moves >= _MOVES_BETWEEN_TIDYING:
            self.vectors, correction = basis.orthonormalize(self.vectors)
            self.sample = self.vectors.take(self._entries, axis=1)
            self._change_coordinates(correction)
            self.moves = 0

    def learn(self, step: float) -> float:
        """Move towards the residual in `push`, by the recursive-least-squares gain."""
        c = self.weights
        self.moment += step * (c[:, None] * c - self.moment)
        ridge = _RIDGE * len(self.push) * np.eye(self.rank)
        return self._move(step * np.linalg.solve(self.moment + ridge, c))

    def paint(self) -> float:
        """Move so that all of `push` joins the background, and brightens and dims with it."""
        c = self.weights
        if c @ c < len(self.push):  # a black picture has no weight to hang the paint on
            return 0.0
        return self._move(c / (c @ c))

    def snapshot(self) -> Floats:
        """A copy of U as it stands. Looking leaves the model's later rounding as it was."""
        vectors = self.vectors.copy()
        unused = np.empty_like(self.push)
        passes.rotate_and_combine(vectors, self.push, self.turn, self.weights, unused)
        return vectors

    def picture(self, weights: Small) -> Floats:
        """U times `weights`, as a new vector."""
        z, w = self.turn
        share = float(w @ weights)
        vector = passes.combine(self.vectors, weights + share * z, np.empty_like(self.push))
        return vector + share * self.push

    def principal_axes(self) -> Small:
        """Directions in the weights' space, as columns, the most used first."""
        return np.linalg.eigh(self.moment)[1][:, ::-1]

    def with_rank(self, rank: int, shape: tuple[int, int]) -> "Subspace":
        """Add unused directions, or drop the least used. The present background stays exact."""
        vectors = self.snapshot()
        if rank > self.rank:
            background = self.picture(self.weights).reshape(3, *shape)
            vectors = basis.extend(vectors, basis.smooth_lights(background), rank)
            return self._carried_to(vectors, np.eye(rank, self.rank))
        kept = np.linalg.qr(np.column_stack([self.weights, self.principal_axes()]))[0][:, :rank]
        return self._carried_to(passes.mix(vectors, kept), kept.T)

    def resampled(self, old: tuple[int, int], new: tuple[int, int]) -> "Subspace":
        """The same pictures on another grid."""
        pictures = [resample(vector.reshape(3, *old), new) for vector in self.snapshot()]
        stretched = np.reshape(pictures, (self.rank, -1))
        candidates = chain(stretched, basis.smooth_lights(np.zeros((3, *new), np.float32)))
        vectors = basis.extend(stretched[:0], candidates, self.rank)
        return self._carried_to(vectors, passes.inner_products(vectors, stretched))

    def _carried_to(self, vectors: Floats, change: Small) -> "Subspace":
        return self.spanning(vectors, change @ self.moment @ change.T, change @ self.weights)

    def _move(self, b: Small) -> float:
        """Zimmermann's update of U + abᵀ, with a = `push` and W = I. Returns the distance."""
        in_span, a_squared = passes.project(self.vectors, self.push)
        q_squared, b_norm = a_squared - in_span @ in_span, sqrt(b @ b)
        if q_squared <= _IN_SPAN * a_squared or b_norm * sqrt(q_squared) < 1e-12:
            return 0.0
        q_norm, w = sqrt(q_squared), -b / b_norm
        alpha, beta, gamma, distance = rotation(b_norm, q_norm, -float(in_span @ b))
        # αUw + βq = (β/‖q̃‖)(Uz + a), which needs no pass to form q
        self.turn[0] = alpha * q_norm / beta * w - in_span
        self.turn[1] = beta / q_norm * w
        sampled = self.push[self._entries]
        passes.rotate_and_combine(self.sample, sampled, self.turn, w, np.empty_like(sampled))
        self._change_coordinates(np.eye(self.rank) + (in_span + gamma * w)[:, None] * b)
        self.moves += 1
        return distance

    def _change_coordinates(self, change: Small) -> None:
        self.moment = change @ self.moment @ change.T
        self.weights = change @ self.weights


def resample(planes: Floats, shape: tuple[int, int]) -> Floats:
    method = cv2.INTER_AREA if shape[1] < planes.shape[2] else cv2.INTER_LINEAR
    return np.stack([cv2.resize(plane, shape[::-1], interpolation=method) for plane in planes])
