"""Finds the camera's place again, after a cut or a movement that could not be followed."""

import cv2
import numpy as np

from vision_app._detection import SceneChange
from vision_app._model.arrays import Floats
from vision_app._model.background.start import subspace_of
from vision_app._model.camera import memory, motion, warps
from vision_app._model.camera.camera import Camera
from vision_app._model.camera.carrying import look_for_other_maps
from vision_app._model.camera.memory import Ground
from vision_app._model.scene import Scene
from vision_app._pictures import Image

_COARSE = (16, 12)  # tiles, in which water and noise average out
_UNLIKE = 4.0  # mean levels by which those change in a swing
_LONGEST_FRAME = 0.25  # seconds that one frame counts for
_STEADY_SECONDS = 0.5  # that a new start needs,
_LONGEST_WAIT = 3.0  # unless the view has been in doubt for so long
_BLIND_SECONDS = 1.0  # of a view with texture, in which a camera that was lost may be moving unseen
_FAST, _SLOW = 0.03, 0.002  # of the picture in a frame
_LEAST_SWINGS = 2  # a cut has none, and a glitch one


def note_doubt(camera: Camera, gathered: list[Image], packed: Image, elapsed: float) -> list[Image]:
    """Take a frame that may show another view. Returns the frames that a start could use."""
    elapsed = min(elapsed, _LONGEST_FRAME)
    if not gathered:
        camera.swings, camera.doubted_for, camera.steady_for = 0, 0.0, 0.0
        return [packed]
    camera.doubted_for += elapsed
    if _is_swing(camera, gathered[-1][0], packed[0]):
        camera.swings, camera.steady_for = camera.swings + 1, 0.0
        return [packed]
    camera.steady_for += elapsed
    return [*gathered, packed]


def is_ready(camera: Camera) -> bool:
    """Whether a new start would get a view that it can hold."""
    return camera.steady_for >= _STEADY_SECONDS or camera.doubted_for > _LONGEST_WAIT


def what_happened(old: Scene, frame: Floats) -> tuple[SceneChange | None, bool]:
    """The change that led to this other view, and whether the camera turned to it unfollowed.

    A movement is no change here: the poses tell of it.
    """
    camera, was_covered = old.camera, old.monitor.clear_texture > 0
    change = old.monitor.view_change(frame[0])
    kind = change.kind if change else ""
    has_moved = camera.is_lost or (kind == "cut" and camera.swings >= _LEAST_SWINGS)
    if has_moved and not (was_covered or kind == "covered"):
        change, old.monitor.clear_texture = None, 0.0
    return change and change._replace(ago=camera.doubted_for), has_moved and not camera.is_placed


def recalled(old: Scene, frame: Floats) -> Scene | None:
    """The scene of a remembered view, if the frame shows one and not the model's own."""
    found = None if old.camera.is_placed else memory.recognise(old.camera.views, frame[0])
    if not found:
        return None
    view, warp = found
    ground = Ground.unpacked(view.planes)
    subspace = subspace_of(ground.picture, old.subspace.rank)
    scene = Scene.around(old.method, old.grid, subspace, *ground[1:4], old.frames)
    scene.persistence.covered_for = ground.covered_for
    scene.shade, scene.camera = old.shade, Camera(view.anchor, map=view.map, views=old.camera.views)
    scene.camera.has_rested = view.has_rested
    scene.camera.move(warp, 0.0, old.grid.shape)
    scene.burned_in.travel = warp
    scene.camera.velocity = warps.IDENTITY
    return scene


def hand_over(old: Scene, new: Scene, *, has_turned: bool) -> None:
    """Give a new start the old one's views, and its place among them.

    A view that none of them shows is taken to be where the camera was, unless it `has_turned`.
    """
    camera, shape = new.camera, new.grid.shape
    camera.views, camera.map = old.camera.views, old.camera.map
    camera.place(camera.anchor @ old.camera.warp @ old.camera.anchor, shape)
    if camera.views:
        camera.leave_map(shape, has_turned=has_turned)
        look_for_other_maps(new)
    camera.blind_for = _BLIND_SECONDS * has_turned


def _is_swing(camera: Camera, last: Image, luma: Image) -> bool:
    """Whether the view moves too much to start from. With parallax, any motion is too much."""
    coarse = [cv2.resize(each, _COARSE, interpolation=cv2.INTER_AREA) for each in (last, luma)]
    if cv2.absdiff(*coarse).mean() < _UNLIKE and not camera.is_flooded:
        return False
    before, after = last.astype(np.float32), luma.astype(np.float32)
    if not (found := motion.search(before, after, warps.IDENTITY, np.zeros_like(luma))):
        return True
    most = (_SLOW if camera.is_flooded else _FAST) * max(luma.shape)
    return warps.gap(found.warp, warps.IDENTITY, luma.shape) > most
