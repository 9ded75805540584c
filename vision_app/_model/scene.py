"""What has been learned about one view, and the steps of one frame."""

from dataclasses import dataclass, field, replace

import numpy as np

from vision_app._detection import NO_STRIPS, Box, Detection, State
from vision_app._model.arrays import Cells, Floats, Small
from vision_app._model.contrast import Contrast
from vision_app._model.detail import Detail
from vision_app._model.grid import Grid
from vision_app._model.mask import draw
from vision_app._model.noise import Noise
from vision_app._model.pixels import Pixels
from vision_app._model.probation import Probation
from vision_app._model.repair import Stillness
from vision_app._model.residual import compare
from vision_app._model.segmentation import Segments
from vision_app._model.shade import Shade
from vision_app._model.shifting import STEADY, Shift, clear_unseen, shift_back
from vision_app._model.start import start_model, steadied
from vision_app._model.subspace import Subspace, resample
from vision_app._model.upheaval import Bump, Upheaval
from vision_app._pictures import Image
from vision_app._settings import Settings

_REVIEW_SECONDS = 0.15  # between looks for what needs repair
_NOISE_RATE = 0.01  # for each frame


@dataclass
class Scene:
    """Its fields, and theirs, are what a saved model holds: changing them changes that format."""

    grid: Grid
    subspace: Subspace
    learned_weights: Small  # of the last frame that was learned from
    noise: Noise
    detail: Detail
    stillness: Stillness
    probation: Probation
    covered: Cells  # by the last frame's objects, with a margin
    frames: int  # learned from
    shade: Shade = field(default_factory=Shade)
    upheaval: Upheaval = field(default_factory=Upheaval)
    bump: Bump = field(default_factory=Bump)
    contrast: Contrast = field(default_factory=Contrast)
    unreviewed_for: float = 0.0  # seconds
    is_regridded: bool = False

    def __post_init__(self) -> None:
        self.segments = Segments(self.grid)
        self.frame, self.fit = self.segments.frame, self.segments.fit
        self._lesson = self.grid.new_picture()

    @classmethod
    def start(cls, grid: Grid, packed: list[Image], rank: int) -> "Scene":
        packed = steadied(packed)
        subspace, variance = start_model(packed, rank)
        scene = cls._around(grid, subspace, variance, len(packed))
        scene.probation.begin(packed, subspace.background(grid.shape)[0])
        scene.contrast = Contrast(span=0.0)
        for frame in packed:
            scene.contrast.watch(frame[0], variance[0], 0.0)
        scene._adjust_gain()
        return scene

    @classmethod
    def blank(cls, grid: Grid, rank: int) -> "Scene":
        """Arrays of the right shapes, for a saved model to fill."""
        vectors = np.zeros((rank, 3 * grid.rows * grid.columns), np.float32)
        subspace = Subspace.spanning(vectors, np.eye(rank), np.zeros(rank))
        return cls._around(grid, subspace, grid.new_picture(), 0)

    @classmethod
    def _around(cls, grid: Grid, subspace: Subspace, variance: Floats, frames: int) -> "Scene":
        background = subspace.background(grid.shape)
        noise, detail = Noise.around(background, variance), Detail.blank(grid)
        stillness, covered = Stillness.blank(grid.shape), np.zeros(grid.shape, np.uint8)
        weights, probation = subspace.weights.copy(), Probation.passed(grid.shape)
        return cls(grid, subspace, weights, noise, detail, stillness, probation, covered, frames)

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
        return replace(
            scene, covered=covered, shade=self.shade, contrast=self.contrast, is_regridded=True
        )

    def observe(
        self, pixels: Pixels, settings: Settings, step: float, elapsed: float, mask: Image
    ) -> Detection:
        """One frame, `elapsed` seconds after the last. With a step of 0 nothing is learned.

        `mask` is an empty one to draw on, or `NO_MASK`.
        """
        pixels = self.contrast.amplified(pixels)
        self.grid.shrink(pixels, self.frame)
        shift = self._steady()
        self._explain(settings)
        distance = self._sharpen(settings) if self.is_regridded else 0.0
        segments, variance, grid = self.segments, self.noise.allowed, self.grid
        if shift != STEADY:
            clear_unseen(shift, segments.score)
            grid = grid.moved(*shift)
        least_cells = settings.min_area * self.covered.size
        segments.find(variance, self.shade, self.covered, least_cells, learning=step > 0)
        if step > 0:
            self.frames += 1
            lumas = self.frame[0], self.fit[0], self.stillness.anchor, variance[0]
            self.upheaval.watch(*lumas, self.covered, elapsed)
            self.bump.watch(shift, elapsed)
        boxes: tuple[Box, ...] = ()
        strips = NO_STRIPS
        if len(segments.windows) and not (step > 0 and self.upheaval.is_suspected):
            relief = self.detail.relief
            boxes, strips = draw(segments, grid, pixels, variance, relief, settings, mask)
        if step > 0:
            if grid.offset == (0, 0):
                self.detail.learn(grid, pixels, self.frame[0], self.covered, self.frames)
            # A frame makes one geodesic move, so a repair takes the place of learning.
            distance = distance or self._repair(elapsed, settings) or self._learn(step)
            self.learned_weights = self.subspace.weights.copy()
            self._adjust_gain()
        share = sum(box.area for box in boxes) / (grid.width * grid.height)
        state = State.LEARNING if step else State.FROZEN
        return Detection(mask, distance, share, boxes, state, strips)

    def _adjust_gain(self) -> None:
        """Carry all that is held in levels to a new gain, if one is due. The span of U stays."""
        factor = self.contrast.adjust()
        if factor == 1:
            return
        weights = self.subspace.weights, self.learned_weights
        for levels in (*weights, self.frame, self.fit, self.stillness.anchor, self.probation.luma):
            levels *= factor
        self.subspace.moment *= factor**2
        background = self.subspace.background(self.grid.shape)
        self.noise = Noise.around(background, self.noise.measured * factor**2)

    def _steady(self) -> Shift:
        """Take the camera's shift out of the frame, and return it."""
        shift = self.subspace.shift_of(self.frame[0], self.noise.allowed[0], self.covered)
        if shift != STEADY:
            shift_back(*shift, self.frame, self.segments.score)
        return shift

    def _explain(self, settings: Settings) -> None:
        frame, variance, score = self.frame, self.noise.allowed, self.segments.score
        self.subspace.fit(frame, variance, self.covered)
        scales = float(settings.sensitivity), self.contrast.gain
        compare(self.subspace, frame, variance, *scales, self.fit, score)

    def _sharpen(self, settings: Settings) -> float:
        """A resampled basis is blurred, so take the frame as it is wherever nothing covered it."""
        distance = self._paint(1 - self.covered)
        self._explain(settings)
        self.noise.refresh(self.fit, np.arange(self.grid.rows))
        self._explain(settings)
        self.learned_weights, self.is_regridded = self.subspace.weights.copy(), False
        return distance

    def _repair(self, elapsed: float, settings: Settings) -> float:
        self.unreviewed_for += elapsed
        if self.unreviewed_for < _REVIEW_SECONDS:
            return 0.0
        times = float(self.unreviewed_for), float(settings.absorb_after)
        self.contrast.watch(self.frame[0], self.noise.measured[0], self.unreviewed_for)
        cells = self.stillness.review(
            self.segments, self.noise, self.probation, self.covered, *times
        )
        self.unreviewed_for = 0.0
        if cells is None:
            return 0.0
        self.detail.looks[cells > 0] = 0
        return self._paint(cells)

    def _paint(self, cells: Cells) -> float:
        rows = np.flatnonzero(cells.any(axis=1))
        self._lesson[:, rows] = (self.frame[:, rows] - self.fit[:, rows]) * cells[rows]
        return self.subspace.paint(self._lesson, rows)

    def _learn(self, step: float) -> float:
        """Learn from one band of rows, and so much the faster: memory is the cost of a frame."""
        bands = self.grid.bands
        rows = bands[self.frames % len(bands)]
        # A young model takes the mean of all its frames, which learns faster than its usual rates.
        step, noise_rate = max(step, 1 / self.frames), max(_NOISE_RATE, 1 / self.frames)
        noise_rate = 1 - (1 - noise_rate) ** len(bands)
        # Learning a slow object's faint parts would hide the rest of it.
        hidden = self.segments.hidden(self.covered, self.noise.allowed, rows)
        self.noise.learn(self.frame, self.fit, hidden, rows, noise_rate, self._lesson)
        if self.frames % 2:  # the allowance changes slowly
            self.noise.refresh(self.fit, rows)
        return self.subspace.learn(self._lesson, rows, step, boost=len(bands))
