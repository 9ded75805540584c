"""What has been learned about one view."""

from dataclasses import dataclass, field, replace

import numpy as np

from vision_app._model.arrays import Cells, Fit, Floats, Small
from vision_app._model.background import basis
from vision_app._model.background.basis import resample
from vision_app._model.background.changes import ChangeMonitor
from vision_app._model.background.coefficients import sample_entries
from vision_app._model.background.detail import Detail
from vision_app._model.background.ghosts import Persistence
from vision_app._model.background.noise import Noise
from vision_app._model.background.recurrence import Recurrence
from vision_app._model.background.start import start_from
from vision_app._model.camera.burned_in import BurnedIn
from vision_app._model.camera.camera import Camera
from vision_app._model.camera.steadying import steadied
from vision_app._model.foreground.shade import Shade
from vision_app._model.frames.grid import Grid
from vision_app._model.method import Method
from vision_app._model.parameters import Parameters
from vision_app._pictures import Image
from vision_app.grassmann import OnlineSubspace

_CALM_START = 1.05  # a start proves a cell's background, if nearly all of its frames agree


@dataclass
class Scene:
    method: Method
    grid: Grid
    subspace: OnlineSubspace
    learned_coefficients: Small  # of the last frame that was learned from
    noise: Noise
    detail: Detail
    persistence: Persistence
    recurrence: Recurrence
    monitor: ChangeMonitor
    recurring: Cells  # where the subspace has learned a pattern
    last_luma: Floats
    covered: Cells  # by the last frame's objects, with a margin
    frames: int  # learned from
    burned_in: BurnedIn
    shade: Shade = field(default_factory=Shade)
    camera: Camera = field(default_factory=Camera)
    unreviewed_for: float = 0.0  # seconds
    is_regridded: bool = False
    last_fit: Fit | None = None  # is not saved

    def __post_init__(self) -> None:
        self.take_up_subspace()

    def take_up_subspace(self) -> None:
        self.subspace.update = self.method.stages.update
        self.subspace.keep_sample(sample_entries(self.recurring))

    @property
    def parameters(self) -> Parameters:
        return self.method.tuning.parameters

    @property
    def is_view_in_doubt(self) -> bool:
        return self.monitor.is_view_in_doubt or self.camera.is_lost

    def background(self) -> Floats:
        """The last frame's fit, as new planes."""
        return self.subspace.vector(self.subspace.coefficients).reshape(3, *self.grid.shape)

    def mark_recurring(self, cells: Cells) -> None:
        self.recurring |= cells
        self.subspace.keep_sample(sample_entries(self.recurring))

    def settle(self) -> None:
        """Take a background that was just mended as the one that has been there all along."""
        background = self.background()
        self.noise.refresh(background, np.arange(self.grid.rows), self.parameters)
        self.monitor.reference = background[0]
        self.learned_coefficients, self.is_regridded = self.subspace.coefficients.copy(), False

    @classmethod
    def start(
        cls, method: Method, grid: Grid, packed: list[Image], rank: int, *, onto_first: bool = False
    ) -> "Scene":
        """The model gets the view of the last frame, or of the first."""
        parameters = method.tuning.parameters
        frames, seen, travel = steadied(packed, onto_first=onto_first)
        subspace, variance, motion, agreement = start_from(frames, rank, parameters)
        seconds = _CALM_START * parameters.proven_seconds
        confidence = seconds * seen * agreement
        scene = cls.around(method, grid, subspace, variance, motion, confidence, len(packed))
        scene.camera = Camera.after(travel)
        scene.burned_in = BurnedIn.throughout(packed)
        return scene

    @classmethod
    def around(
        cls, method: Method, grid: Grid, subspace: OnlineSubspace, variance: Floats, motion: Floats,
        confidence: Floats, frames: int,
    ) -> "Scene":  # fmt: skip
        background = subspace.vector(subspace.coefficients).reshape(3, *grid.shape)
        luma = background[0]
        noise = Noise.around(background, variance, motion, method.tuning.parameters)
        return cls(
            method, grid, subspace, subspace.coefficients.copy(), noise, Detail.blank(grid),
            Persistence.beginning(luma, confidence), Recurrence.blank(grid.shape),
            ChangeMonitor(luma), np.zeros(grid.shape, np.uint8), luma,
            np.zeros(grid.shape, np.uint8), frames, BurnedIn.beginning(luma),
        )  # fmt: skip

    def with_rank(self, rank: int) -> "Scene":
        subspace = basis.with_rank(self.subspace, rank, self.grid.shape)
        return replace(self, subspace=subspace, learned_coefficients=subspace.coefficients.copy())

    def on_grid(self, grid: Grid) -> "Scene":
        columns = self.subspace.basis.T.reshape(-1, 3, *self.grid.shape)
        subspace = basis.mapped(self.subspace, np.stack([resample(c, grid.shape) for c in columns]))
        # A cell of fewer pixels averages less of the noise away.
        noisier = max(1.0, self.grid.cell_area / grid.cell_area)
        variance = resample(self.noise.measured, grid.shape) * np.float32(noisier)
        planes = np.stack([self.noise.motion, self.persistence.confidence])
        motion, confidence = resample(planes, grid.shape)
        scene = self.around(self.method, grid, subspace, variance, motion, confidence, self.frames)
        marks = resample(255 * np.stack([self.covered, self.recurring]), grid.shape)
        covered, recurring = marks.clip(max=1)
        camera = self.camera.on_grid(self.grid.shape, grid.shape)
        return replace(
            scene, covered=covered, recurring=recurring, shade=self.shade, camera=camera,
            is_regridded=True,
        )  # fmt: skip
