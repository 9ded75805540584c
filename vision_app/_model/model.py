"""The model's life: start, track, change settings, start again."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice
from os import PathLike
from pathlib import Path

from vision_app._detection import START_FRAMES, Detection, State
from vision_app._model import basis, storage, views
from vision_app._model.arrays import Floats
from vision_app._model.grid import Grid
from vision_app._model.mask import NO_MASK
from vision_app._model.memory import Memory
from vision_app._model.pixels import Pixels, pixels_of
from vision_app._model.scene import Scene
from vision_app._model.start import pack
from vision_app._model.subspace import resample
from vision_app._pictures import Image, Picture, picture_size
from vision_app._settings import Settings

_USUAL_INTERVAL = 1 / 25  # seconds between frames whose times say nothing
_LONGEST_INTERVAL = 30.0  # a longer gap in a recording is no proof that an object stood still
_START_SECONDS, _LEAST_START_FRAMES = 1.9, 8
_RESTART_SECONDS, _LEAST_RESTART_FRAMES = 1.0, 4  # with the time to notice, under two seconds


@dataclass(frozen=True)
class Reference:
    """A subspace that was pinned, to measure drift from."""

    vectors: Floats
    shape: tuple[int, int]


class BackgroundModel:
    """Turns pictures into detections. One thread uses it at a time."""

    def __init__(self, settings: Settings) -> None:
        self._memory = Memory(settings)
        self.frozen = False

    @property
    def settings(self) -> Settings:
        return self._memory.settings

    @property
    def channels(self) -> int:
        """Of the last picture: 1, 3 or 4."""
        return self._memory.channels

    @property
    def state(self) -> State:
        if self._memory.start_seconds_left is not None:
            return State.STARTING
        return State.FROZEN if self.frozen or self.settings.step == 0 else State.LEARNING

    def configure(self, settings: Settings) -> None:
        """Change settings between two frames, keeping what was learned."""
        if scene := self._memory.scene:
            self._adapt(scene, Grid.choose(scene.grid.width, scene.grid.height, settings), settings)
        self._memory.settings = settings

    def check(self, picture: Picture) -> None:
        """Refuse a picture that `track` would refuse, changing nothing."""
        Grid.choose(*picture_size(picture), self.settings)

    def restart(self) -> None:
        """Learn the background anew from the next frames."""
        self._memory.begin_start(_START_SECONDS, _LEAST_START_FRAMES)

    def start_from(self, frames: Iterable[tuple[Picture, float]]) -> None:
        """Start from frames that were read ahead, so that those frames get real masks too."""
        grid, packed = None, []
        for picture, _ in islice(frames, START_FRAMES):
            pixels = pixels_of(picture)
            grid = grid or Grid.choose(pixels.width, pixels.height, self.settings)
            if (pixels.width, pixels.height) == (grid.width, grid.height):
                packed.append(pack(grid, pixels))
        if grid:
            self._memory.end_start(Scene.start(grid, packed, self.settings.rank))
            self._memory.time = None

    def track(
        self, picture: Picture, time: float | None, step: float | None = None, masks: bool = True
    ) -> Detection:
        """Find the foreground of the next picture, and learn from it by `step` or the setting.

        Without `masks`, the mask has no pixels, and all else is the same.
        """
        pixels = pixels_of(picture)
        scene = self._scene_for(pixels)
        self._memory.channels = 3 if pixels.blue.size else pixels.stride
        elapsed = self._advance_clock(time)
        mask = scene.grid.new_mask() if masks else NO_MASK
        if self._memory.start_seconds_left is not None:
            return Detection(mask, self._gather(scene, pixels, elapsed), 0.0, (), State.STARTING)
        step = 0.0 if self.frozen else self.settings.step if step is None else step
        detection = scene.observe(pixels, self.settings, step, elapsed, mask)
        if step and (scene.upheaval.is_certain or scene.bump.is_certain):
            self._memory.begin_start(_RESTART_SECONDS, _LEAST_RESTART_FRAMES)
        return detection

    def basis(self) -> Floats | None:
        """The basis as n × rank. While starting, it is a stand-in made of the first frame."""
        scene = self._memory.scene
        return scene.subspace.snapshot().T if scene else None

    def background(self, *, while_starting: bool = False) -> Image | None:
        scene = self._memory.scene if while_starting else self._started_scene()
        return views.background(scene) if scene else None

    def residual(self) -> Image | None:
        scene = self._started_scene()
        return views.residual(scene) if scene else None

    def basis_images(self) -> list[Image]:
        scene = self._started_scene()
        return views.basis_images(scene) if scene else []

    def pin(self) -> Reference | None:
        scene = self._started_scene()
        return Reference(scene.subspace.snapshot(), scene.grid.shape) if scene else None

    def drift(self, reference: Reference) -> float:
        """Radians from the pinned subspace; NaN if it lies on another grid."""
        scene = self._memory.scene
        if not scene or scene.grid.shape != reference.shape:
            return float("nan")
        return basis.distance(reference.vectors, scene.subspace.snapshot())

    def save(self, path: str | PathLike[str]) -> None:
        storage.save(self._memory, Path(path))

    def dumps(self) -> bytes:
        return storage.dumps(self._memory)

    @classmethod
    def load(cls, path: str | PathLike[str]) -> "BackgroundModel":
        return cls._remembering(storage.load(Path(path)))

    @classmethod
    def loads(cls, data: bytes) -> "BackgroundModel":
        return cls._remembering(storage.loads(data))

    @classmethod
    def _remembering(cls, memory: Memory) -> "BackgroundModel":
        model = cls(memory.settings)
        model._memory = memory
        return model

    def _started_scene(self) -> Scene | None:
        return None if self.state is State.STARTING else self._memory.scene

    def _scene_for(self, pixels: Pixels) -> Scene:
        scene = self._memory.scene
        if scene and (scene.grid.width, scene.grid.height) == (pixels.width, pixels.height):
            return scene
        grid = Grid.choose(pixels.width, pixels.height, self.settings)
        if scene:
            return self._adapt(scene, grid, self.settings)
        first = pack(grid, pixels)
        self._memory.scene = Scene.start(grid, [first], self.settings.rank)
        self.restart()
        return self._memory.scene

    def _adapt(self, scene: Scene, grid: Grid, settings: Settings) -> Scene:
        """Carry the model to another grid or rank, shrinking before growing to spare memory."""
        if settings.rank < scene.subspace.rank:
            scene = scene.with_rank(settings.rank)
        if grid != scene.grid:
            scene = scene.on_grid(grid)
            self._memory.gathered = [
                resample(packed, grid.shape) for packed in self._memory.gathered
            ]
        if settings.rank > scene.subspace.rank:
            scene = scene.with_rank(settings.rank)
        self._memory.scene = scene
        return scene

    def _advance_clock(self, time: float | None) -> float:
        last = self._memory.time
        if time is None:
            time = 0.0 if last is None else last + _USUAL_INTERVAL
        self._memory.time = float(time)
        if last is None or time <= last:
            return _USUAL_INTERVAL
        return min(time - last, _LONGEST_INTERVAL)

    def _gather(self, scene: Scene, pixels: Pixels, elapsed: float) -> float:
        """Returns how far the subspace moved, which it does when the start ends."""
        memory, grid, distance = self._memory, scene.grid, 0.0
        if memory.gather(pack(grid, pixels), elapsed):
            started = Scene.start(grid, memory.gathered, self.settings.rank)
            distance = basis.distance(scene.subspace.snapshot(), started.subspace.vectors)
            memory.end_start(started)
        return distance
