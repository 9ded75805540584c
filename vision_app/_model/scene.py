"""What has been learned about one view."""

from dataclasses import dataclass, field, replace

import numpy as np

from vision_app._detection import START_FRAMES
from vision_app._model.arrays import Cells, Fit, Floats, Small
from vision_app._model.background.changes import ChangeLog, ViewWatch
from vision_app._model.background.detail import Detail
from vision_app._model.background.ghosts import Persistence
from vision_app._model.background.light import LightWatch
from vision_app._model.background.noise import Noise
from vision_app._model.background.start import start_from, steadied
from vision_app._model.background.subspace import Subspace, resample
from vision_app._model.foreground.shade import Shade
from vision_app._model.frames.grid import Grid
from vision_app._model.method import Method
from vision_app._model.parameters import Parameters
from vision_app._pictures import Image

_CALM_START = 1.05  # a whole start proves a cell's background, if nearly all of its frames agree


@dataclass
class Scene:
    method: Method
    grid: Grid
    subspace: Subspace
    learned_weights: Small  # of the last frame that was learned from
    noise: Noise
    detail: Detail
    persistence: Persistence
    log: ChangeLog
    last_luma: Floats
    covered: Cells  # by the last frame's objects, with a margin
    frames: int  # learned from
    shade: Shade = field(default_factory=Shade)
    light_watch: LightWatch = field(default_factory=LightWatch)
    view: ViewWatch = field(default_factory=ViewWatch)
    unreviewed_for: float = 0.0  # seconds
    is_regridded: bool = False
    last_fit: Fit | None = None  # is not saved

    @property
    def parameters(self) -> Parameters:
        return self.method.tuning.parameters

    def settle(self) -> None:
        """Take a background that was just mended as the one that has been there all along."""
        background = self.subspace.background(self.grid.shape)
        self.noise.refresh(background, np.arange(self.grid.rows), self.parameters)
        self.log.reference = background[0]
        self.learned_weights, self.is_regridded = self.subspace.weights.copy(), False

    @classmethod
    def start(cls, method: Method, grid: Grid, packed: list[Image], rank: int) -> "Scene":
        parameters = method.tuning.parameters
        subspace, variance, motion, agreement = start_from(
            steadied(packed, parameters), rank, parameters
        )
        seconds = _CALM_START * parameters.proven_seconds * len(packed) / START_FRAMES
        confidence = seconds * agreement
        return cls.around(method, grid, subspace, variance, motion, confidence, len(packed))

    @classmethod
    def around(
        cls, method: Method, grid: Grid, subspace: Subspace, variance: Floats, motion: Floats,
        confidence: Floats, frames: int,
    ) -> "Scene":  # fmt: skip
        background = subspace.background(grid.shape)
        luma = background[0]
        noise = Noise.around(background, variance, motion, method.tuning.parameters)
        return cls(
            method, grid, subspace, subspace.weights.copy(), noise, Detail.blank(grid),
            Persistence.beginning(luma, confidence), ChangeLog(luma), luma,
            np.zeros(grid.shape, np.uint8), frames,
        )  # fmt: skip

    def with_rank(self, rank: int) -> "Scene":
        subspace = self.subspace.with_rank(rank, self.grid.shape)
        return replace(self, subspace=subspace, learned_weights=subspace.weights.copy())

    def on_grid(self, grid: Grid) -> "Scene":
        subspace = self.subspace.resampled(self.grid.shape, grid.shape)
        # A cell of fewer pixels averages less of the noise away.
        noisier = max(1.0, self.grid.cell_area / grid.cell_area)
        variance = resample(self.noise.measured, grid.shape) * np.float32(noisier)
        planes = np.stack([self.noise.motion, self.persistence.confidence])
        motion, confidence = resample(planes, grid.shape)
        scene = self.around(self.method, grid, subspace, variance, motion, confidence, self.frames)
        covered = resample(255 * self.covered[None], grid.shape)[0].clip(max=1)
        return replace(scene, covered=covered, shade=self.shade, is_regridded=True)
