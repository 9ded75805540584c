"""What has been learned about one view, and the steps of one frame."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from vision_app._model.arrays import Cells, Floats, Small
from vision_app._model.detection import Box, Detection, State
from vision_app._model.grid import Grid
from vision_app._model.pixels import Pixels
from vision_app._model.regions import counted_pixels
from vision_app._model.start import start_model
from vision_app._model.subspace import Subspace, resample
from vision_app._pictures import Image
from vision_app._settings import Settings

_FLOOR = np.float32([6.25, 2.25, 2.25])[:, None, None]


@dataclass
class Scene:
    grid: Grid
    subspace: Subspace
    learned_weights: Small
    variance: Floats
    covered: Cells
    frames: int = 0
    flooded_for: float = 0.0

    def __post_init__(self) -> None:
        self._frame, self._fit, self.residual = (self.grid.new_picture() for _ in range(3))

    @classmethod
    def start(cls, grid: Grid, packed: list[Image], rank: int) -> "Scene":
        subspace, variance = start_model(packed, rank)
        return cls(grid, subspace, subspace.weights, variance, np.zeros(grid.shape, np.uint8), 40)

    @classmethod
    def blank(cls, grid: Grid, rank: int) -> "Scene":
        vectors = np.zeros((rank, 3 * grid.rows * grid.columns), np.float32)
        subspace = Subspace.spanning(vectors, np.eye(rank), np.zeros(rank))
        return cls(grid, subspace, np.zeros(rank), grid.new_picture(), np.zeros(grid.shape, "u1"))

    @property
    def is_lost(self) -> bool:
        return self.flooded_for > 0.5

    def with_rank(self, rank: int) -> "Scene":
        subspace = self.subspace.with_rank(rank, self.grid.shape)
        return replace(self, subspace=subspace, learned_weights=subspace.weights)

    def on_grid(self, grid: Grid) -> "Scene":
        subspace = self.subspace.resampled(self.grid.shape, grid.shape)
        variance = resample(self.variance, grid.shape)
        return Scene(grid, subspace, subspace.weights, variance, np.zeros(grid.shape, np.uint8), 40)

    def observe(self, pixels: Pixels, settings: Settings, step: float, elapsed: float) -> Detection:
        grid, subspace = self.grid, self.subspace
        frame = grid.shrink(pixels, self._frame)
        variance = self.variance + _FLOOR
        subspace.fit(frame, variance, self.covered)
        subspace.reconstruct(self._fit)
        residual = np.subtract(frame, self._fit, out=self.residual)
        found = (residual**2 / variance).sum(axis=0) > (5 / settings.sensitivity) ** 2
        cells = cv2.medianBlur(found.astype(np.uint8), 3)
        self.covered = np.asarray(cv2.dilate(cells, np.ones((3, 3))), np.uint8)
        distance = 0.0
        if step:
            self.flooded_for = self.flooded_for + elapsed if cells.mean() > 0.6 else 0.0
            self.frames += 1
            limit = 4 * np.sqrt(variance)
            push = residual.clip(-limit, limit) * (1 - self.covered)
            subspace.push[:] = push.ravel()
            self.variance += 0.02 * (push**2 - self.variance) * (1 - self.covered)
            distance = subspace.learn(max(step, 1 / self.frames))
            self.learned_weights = subspace.weights
        size = grid.width, grid.height
        mask = cv2.resize(cells * 255, size, interpolation=cv2.INTER_NEAREST).astype(np.uint8)
        mask &= counted_pixels(settings.watch, settings.ignore, *size)
        stats = cv2.connectedComponentsWithStats(mask)[2][1:] if cells.any() else np.empty((0, 5))
        boxes = tuple(Box(*row) for row in stats.tolist())
        share = sum(box.area for box in boxes) / mask.size
        return Detection(mask, distance, share, boxes, State.LEARNING if step else State.FROZEN)
