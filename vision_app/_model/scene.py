"""What has been learned about one view, and the steps of one frame."""

from dataclasses import dataclass, field, replace

import cv2
import numpy as np

from vision_app._model.arrays import Cells, Floats, Small
from vision_app._model.detail import Detail
from vision_app._model.detection import Box, Detection, State
from vision_app._model.grid import Grid
from vision_app._model.mask import draw_patch
from vision_app._model.noise import Noise
from vision_app._model.patches import Patch, changed_windows
from vision_app._model.pixels import Pixels
from vision_app._model.repair import Stillness
from vision_app._model.segmentation import Segments, segment
from vision_app._model.shade import Shade
from vision_app._model.start import start_model
from vision_app._model.subspace import Subspace, resample
from vision_app._model.upheaval import Upheaval
from vision_app._pictures import Image
from vision_app._settings import Settings

_REVIEW_SECONDS = 0.15  # between looks for what needs repair
_NOISE_RATE = 0.01  # for each frame
_MARGIN = np.ones((3, 3), np.uint8)  # an object's blurred rim must not be learned either


@dataclass
class Scene:
    """Its fields, and theirs, are what a saved model holds: changing them changes that format."""

    grid: Grid
    subspace: Subspace
    learned_weights: Small  # of the last frame that was learned from
    noise: Noise
    detail: Detail
    stillness: Stillness
    covered: Cells  # by the last frame's objects, with a margin
    frames: int  # learned from
    shade: Shade = field(default_factory=Shade)
    upheaval: Upheaval = field(default_factory=Upheaval)
    unreviewed_for: float = 0.0  # seconds
    is_regridded: bool = False

    def __post_init__(self) -> None:
        self.frame, self.fit = self.grid.new_picture(), self.grid.new_picture()
        self._lesson = self.grid.new_picture()
        self._hidden = np.zeros_like(self.covered)
        self._score = np.zeros(self.grid.shape, np.float32)

    @classmethod
    def start(cls, grid: Grid, packed: list[Image], rank: int) -> "Scene":
        subspace, variance = start_model(packed, rank)
        return cls._around(grid, subspace, variance, len(packed))

    @classmethod
    def blank(cls, grid: Grid, rank: int) -> "Scene":
        """Arrays of the right shapes, for a saved model to fill."""
        vectors = np.zeros((rank, 3 * grid.rows * grid.columns), np.float32)
        subspace = Subspace.spanning(vectors, np.eye(rank), np.zeros(rank))
        return cls._around(grid, subspace, grid.new_picture(), 0)

    @classmethod
    def _around(cls, grid: Grid, subspace: Subspace, variance: Floats, frames: int) -> "Scene":
        background = subspace.picture(subspace.weights).reshape(variance.shape)
        noise, detail = Noise.around(background, variance), Detail.blank(grid)
        stillness, covered = Stillness.blank(grid.shape), np.zeros(grid.shape, np.uint8)
        weights = subspace.weights.copy()
        return cls(grid, subspace, weights, noise, detail, stillness, covered, frames)

    def with_rank(self, rank: int) -> "Scene":
        subspace = self.subspace.with_rank(rank, self.grid.shape)
        return replace(self, subspace=subspace, learned_weights=subspace.weights.copy())

    def on_grid(self, grid: Grid) -> "Scene":
        subspace = self.subspace.resampled(self.grid.shape, grid.shape)
        # A cell of fewer pixels averages less of the noise away.
        noisier = max(1.0, self.grid.cell_area / grid.cell_area)
        variance = resample(self.noise.measured, grid.shape) * np.float32(noisier)
        covered = resample(255 * self.covered[None], grid.shape)[0].clip(max=1)
        scene = self._around(grid, subspace, variance, self.frames)
        return replace(scene, covered=covered, shade=self.shade, is_regridded=True)

    def observe(self, pixels: Pixels, settings: Settings, step: float, elapsed: float) -> Detection:
        """One frame, `elapsed` seconds after the last. With a step of 0 nothing is learned."""
        self.grid.shrink(pixels, self.frame)
        self.subspace.fit(self.frame, self.noise.allowed, self.covered, self.fit)
        distance = self._sharpen() if self.is_regridded else 0.0
        found = self._segment(settings, learning=step > 0)
        if step > 0:
            self.frames += 1
            self.upheaval.watch(self.frame[0], self.fit[0], self.covered, elapsed)
            self.detail.learn(self.grid, pixels, self.frame[0], self.covered, self.frames)
            # A frame makes one geodesic move, so a repair takes the place of learning.
            distance = distance or self._repair(found, elapsed, settings)
            distance = distance or self._learn(found, step)
            self.learned_weights = self.subspace.weights.copy()
            if self.upheaval.is_suspected:
                found = []
        mask, boxes = self._draw(found, pixels, settings)
        share = sum(box.area for box in boxes) / mask.size
        return Detection(mask, distance, share, boxes, State.LEARNING if step else State.FROZEN)

    def _sharpen(self) -> float:
        """A resampled basis is blurred, so take the frame as it is wherever nothing covered it."""
        distance = self._paint(1 - self.covered)
        self.subspace.fit(self.frame, self.noise.allowed, self.covered, self.fit)
        self.noise.refresh(self.fit, range(self.grid.rows))
        self.learned_weights, self.is_regridded = self.subspace.weights.copy(), False
        return distance

    def _segment(self, settings: Settings, *, learning: bool) -> list[Segments]:
        self.noise.score(self.frame, self.fit, settings.sensitivity, self._score)
        windows = changed_windows(self._score, settings.min_area * self._score.size)
        if learning and windows:
            self.shade.forget()
        wholes = self.frame, self.fit, self.noise.allowed, self._score
        found = [
            segment(Patch.cut(window, *wholes), self.shade, self.covered[window], learning=learning)
            for window in windows
        ]
        self.covered[:] = 0
        for window, segments in zip(windows, found, strict=True):
            self.covered[window] = cv2.dilate(segments.objects, _MARGIN)
        return found

    def _repair(self, found: list[Segments], elapsed: float, settings: Settings) -> float:
        self.unreviewed_for += elapsed
        if self.unreviewed_for < _REVIEW_SECONDS:
            return 0.0
        cells = self.stillness.review(found, self.unreviewed_for, settings.absorb_after)
        self.unreviewed_for = 0.0
        if cells is None:
            return 0.0
        self.detail.looks[cells > 0] = 0
        return self._paint(cells)

    def _paint(self, cells: Cells) -> float:
        _, top, _, height = cv2.boundingRect(cells)
        rows, residual = np.s_[top : top + height], self._lesson
        np.subtract(self.frame[:, rows], self.fit[:, rows], out=residual[:, rows])
        residual[:, rows] *= cells[rows]
        return self.subspace.paint(residual, range(top, top + height))

    def _learn(self, found: list[Segments], step: float) -> float:
        """Learn from one band of rows, and so much the faster: memory is the cost of a frame."""
        bands = self.grid.bands
        rows = bands[self.frames % len(bands)]
        # A young model takes the mean of all its frames, which learns faster than its usual rates.
        step, noise_rate = max(step, 1 / self.frames), max(_NOISE_RATE, 1 / self.frames)
        noise_rate = 1 - (1 - noise_rate) ** len(bands)
        hidden = self._hidden
        hidden[:] = self.covered
        for segments in found:  # learning a slow object's faint parts would hide the rest of it
            hidden[segments.patch.window] |= segments.doubtful
        self.noise.learn(self.frame, self.fit, hidden, rows, noise_rate, self._lesson)
        if self.frames % 2:  # the allowance changes slowly
            self.noise.refresh(self.fit, rows)
        return self.subspace.learn(self._lesson, rows, step, boost=len(bands))

    def _draw(
        self, found: list[Segments], pixels: Pixels, settings: Settings
    ) -> tuple[Image, tuple[Box, ...]]:
        mask = np.zeros((self.grid.height, self.grid.width), np.uint8)
        context = self.grid, pixels, self.detail.relief, settings, mask
        return mask, tuple(box for segments in found for box in draw_patch(segments, *context))
