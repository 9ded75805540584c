"""The model's life: start, track, change settings, start again."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice
from os import PathLike
from pathlib import Path

from vision_app._detection import NO_MASK, START_FRAMES, Detection, SceneChange, State
from vision_app._model import storage, views
from vision_app._model.arrays import Floats
from vision_app._model.background import basis
from vision_app._model.background.basis import resample
from vision_app._model.background.start import pack
from vision_app._model.camera import finding
from vision_app._model.camera.carrying import remember_view
from vision_app._model.camera.warps import IDENTITY, Warp
from vision_app._model.frames.grid import Grid
from vision_app._model.frames.pixels import Pixels, pixels_of
from vision_app._model.learning import absorb_covered
from vision_app._model.look_ahead import see_behind
from vision_app._model.method import Method
from vision_app._model.scene import Scene
from vision_app._model.state import ModelState
from vision_app._model.steps import observe
from vision_app._pictures import Image, Picture, picture_size
from vision_app._settings import Settings

_USUAL_INTERVAL = 1 / 25  # seconds between frames whose times say nothing
_LONGEST_INTERVAL = 30.0  # a longer gap in a recording is no proof that an object stood still
_START_SECONDS, _LEAST_START_FRAMES = 1.9, 8
_AS_FITTED = Method()


@dataclass(frozen=True)
class Reference:
    """A subspace that was pinned, to measure drift from."""

    vectors: Floats
    shape: tuple[int, int]
    anchor: Warp  # of the view that it shows


class BackgroundModel:
    """Turns pictures into detections. One thread uses it at a time."""

    def __init__(self, settings: Settings, method: Method = _AS_FITTED) -> None:
        self._state, self._method = ModelState(settings), method
        self.frozen = False

    @property
    def settings(self) -> Settings:
        return self._state.settings

    @property
    def channels(self) -> int:
        """Of the last picture: 1, 3 or 4."""
        return self._state.channels

    @property
    def state(self) -> State:
        if self._state.start_seconds_left is not None:
            return State.STARTING
        return State.FROZEN if self.frozen or self.settings.step == 0 else State.LEARNING

    @property
    def is_view_in_doubt(self) -> bool:
        """The last frame seemed to show another view, so its mask says little."""
        scene = self._state.scene
        return bool(scene and scene.is_view_in_doubt)

    @property
    def warp(self) -> Warp:
        """From the cells of the model's view to those of the last frame."""
        return self._state.scene.camera.warp if self._state.scene else IDENTITY

    def configure(self, settings: Settings) -> None:
        """Change settings between two frames, keeping what was learned."""
        if scene := self._state.scene:
            self._adapt(scene, Grid.choose(scene.grid.width, scene.grid.height, settings), settings)
        self._state.settings = settings

    def check(self, picture: Picture) -> None:
        """Refuse a picture that `track` would refuse, changing nothing."""
        Grid.choose(*picture_size(picture), self.settings)

    def restart(self) -> None:
        """Learn the background anew from the next frames."""
        self._state.begin_start(_START_SECONDS, _LEAST_START_FRAMES)

    def start_from(self, frames: Iterable[tuple[Picture, float]]) -> None:
        """Start from frames that were read ahead, so that those frames get real masks too."""
        grid, packed = None, []
        for picture, _ in islice(frames, START_FRAMES):
            pixels = pixels_of(picture)
            grid = grid or Grid.choose(pixels.width, pixels.height, self.settings)
            if (pixels.width, pixels.height) == (grid.width, grid.height):
                packed.append(pack(grid.shrink(pixels)))
        if grid:
            self._begin(
                Scene.start(self._method, grid, packed, self.settings.rank, onto_first=True)
            )
            self._state.time = None

    def look_ahead(self, pictures: Iterable[Picture]) -> None:
        """Just after a start, take from these later pictures what lies behind resting objects."""
        if scene := self._started_scene():
            size = scene.grid.width, scene.grid.height
            alike = (pixels_of(picture) for picture in pictures if picture_size(picture) == size)
            see_behind(scene, map(scene.grid.shrink, alike), self.settings)

    def track(
        self, picture: Picture, time: float | None, step: float | None = None, masks: bool = True
    ) -> Detection:
        """Find the foreground of the next picture, and learn from it by `step` or the setting.

        Without `masks`, the mask has no pixels, and all else is the same.
        """
        pixels = pixels_of(picture)
        scene = self._scene_for(pixels)
        self._state.channels = 3 if pixels.blue.size else pixels.stride
        elapsed = self._advance_clock(time)
        frame = scene.grid.shrink(pixels)
        if self._state.start_seconds_left is not None:
            mask = scene.grid.new_mask() if masks else NO_MASK
            is_ready = self._state.gather(pack(frame), elapsed)
            pose = scene.camera.pose(scene.grid.shape)
            distance = self._begin(self._new_scene(scene))[0] if is_ready else 0.0
            return Detection(mask, distance, 0.0, (), State.STARTING, pose=pose)
        step = 0.0 if self.frozen else self.settings.step if step is None else step
        detection = observe(scene, frame, pixels, self.settings, step, elapsed, masks=masks)
        if not (step and scene.is_view_in_doubt):
            self._state.gathered = [] if step else self._state.gathered
        elif new := self._replaced_scene(scene, frame, elapsed):
            is_recalled = bool(new.camera.views)
            distance, change = self._begin(new, frame)
            if is_recalled:
                detection = observe(new, frame, pixels, self.settings, step, elapsed, masks=masks)
            pose = new.camera.pose(new.grid.shape)
            return detection._replace(distance=distance, change=change, pose=pose)
        return detection

    def absorb_objects(self) -> None:
        """Take the last frame's objects for background."""
        if (scene := self._started_scene()) and scene.last_fit and scene.covered.any():
            absorb_covered(scene, scene.last_fit)

    def basis(self) -> Floats | None:
        """The basis as n × rank. While starting, it is a stand-in made of the first frame."""
        scene = self._state.scene
        return scene.subspace.basis if scene else None

    def background(self, *, while_starting: bool = False) -> Image | None:
        scene = self._state.scene if while_starting else self._started_scene()
        return views.background(scene) if scene else None

    def residual(self) -> Image | None:
        scene = self._started_scene()
        return views.residual(scene) if scene else None

    def basis_images(self) -> list[Image]:
        scene = self._started_scene()
        return views.basis_images(scene) if scene else []

    def usage(self) -> list[float]:
        """How much the scene uses each direction, as shares. The first is the background itself."""
        scene = self._started_scene()
        if not scene:
            return []
        lengths = scene.subspace.principal_axes()[0].clip(1e-12) ** 0.5
        return list(map(float, lengths / lengths.sum()))

    def pin(self) -> Reference | None:
        if not (scene := self._started_scene()):
            return None
        return Reference(scene.subspace.basis.T, scene.grid.shape, scene.camera.anchor)

    def drift(self, reference: Reference) -> float:
        """Radians from the pinned subspace; NaN if it has another grid, or the camera has moved."""
        scene = self._state.scene
        if not scene or scene.grid.shape != reference.shape:
            return float("nan")
        if (scene.camera.anchor != reference.anchor).any():
            return float("nan")
        return basis.distance(reference.vectors, scene.subspace.basis.T)

    def save(self, path: str | PathLike[str]) -> None:
        storage.save(self._state, self._method, Path(path))

    def dumps(self) -> bytes:
        return storage.dumps(self._state, self._method)

    @classmethod
    def load(cls, path: str | PathLike[str], method: Method | None = None) -> "BackgroundModel":
        """A file holds no code, so a model that was saved with another method must be given it."""
        return cls._remembering(storage.load(Path(path), method), method)

    @classmethod
    def loads(cls, data: bytes, method: Method | None = None) -> "BackgroundModel":
        return cls._remembering(storage.loads(data, method), method)

    @classmethod
    def _remembering(cls, state: ModelState, method: Method | None) -> "BackgroundModel":
        model = cls(state.settings, method or _AS_FITTED)
        model._state = state
        return model

    def _started_scene(self) -> Scene | None:
        return None if self.state is State.STARTING else self._state.scene

    def _scene_for(self, pixels: Pixels) -> Scene:
        scene = self._state.scene
        if scene and (scene.grid.width, scene.grid.height) == (pixels.width, pixels.height):
            return scene
        grid = Grid.choose(pixels.width, pixels.height, self.settings)
        if scene:
            return self._adapt(scene, grid, self.settings)
        first = pack(grid.shrink(pixels))
        self._state.scene = Scene.start(self._method, grid, [first], self.settings.rank)
        self.restart()
        return self._state.scene

    def _adapt(self, scene: Scene, grid: Grid, settings: Settings) -> Scene:
        """Carry the model to another grid or rank, shrinking before growing to spare memory."""
        if settings.rank < scene.subspace.rank:
            scene = scene.with_rank(settings.rank)
        if grid != scene.grid:
            scene = scene.on_grid(grid)
            self._state.gathered = [resample(packed, grid.shape) for packed in self._state.gathered]
        if settings.rank > scene.subspace.rank:
            scene = scene.with_rank(settings.rank)
        self._state.scene = scene
        return scene

    def _advance_clock(self, time: float | None) -> float:
        last = self._state.time
        if time is None:
            time = 0.0 if last is None else last + _USUAL_INTERVAL
        self._state.time = float(time)
        if last is None or time <= last:
            return _USUAL_INTERVAL
        return min(time - last, _LONGEST_INTERVAL)

    def _replaced_scene(self, scene: Scene, frame: Floats, elapsed: float) -> Scene | None:
        """For a frame that seems to show another view: a remembered one, or in time a new start."""
        state, camera = self._state, scene.camera
        gathered = finding.note_doubt(camera, state.gathered, pack(frame), elapsed)
        state.gathered = gathered[-START_FRAMES:]
        if known := finding.recalled(scene, frame):
            return known
        is_due = camera.is_lost or scene.monitor.calls_for_start(self.settings.absorb_after)
        return self._new_scene(scene) if is_due and finding.is_ready(camera) else None

    def _new_scene(self, old: Scene) -> Scene:
        return Scene.start(self._method, old.grid, self._state.gathered, self.settings.rank)

    def _begin(self, new: Scene, cause: Floats | None = None) -> tuple[float, SceneChange | None]:
        """Go on with another scene. Returns how far that moves the subspace, and the change.

        `cause` is the frame that showed another view, if that is why.
        """
        old = self._state.scene
        self._state.end_start(new)
        if not old or old.grid != new.grid:
            return 0.0, None
        if old.frames > 1:  # and not the stand-in for a start
            remember_view(old)
        change, has_turned = (None, False) if cause is None else finding.what_happened(old, cause)
        new.monitor.clear_texture = old.monitor.clear_texture  # no start uncovers the lens
        if not new.camera.views:
            finding.hand_over(old, new, has_turned=has_turned)
        distance = basis.distance(old.subspace.basis.T, new.subspace.vectors)
        return distance, change and change._replace(distance=distance)
