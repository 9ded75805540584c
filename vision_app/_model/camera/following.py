"""Warps each frame onto the model's view, and what was found there back onto the frame."""

from typing import NamedTuple

import cv2
import numpy as np

from vision_app._model.arrays import Cells, Fit, Floats
from vision_app._model.background.detail import Detail
from vision_app._model.camera import motion, warps
from vision_app._model.camera.stillness import IN_PLACE, share_in_place
from vision_app._model.camera.warps import IDENTITY, Warp
from vision_app._model.foreground.segmentation import Foreground
from vision_app._model.runs import find_runs, number_blobs
from vision_app._model.scene import Scene

# Where a search has shown that the camera stands still, so many fewer edges may be in place. That
# allowance shrinks with each frame, so a restless scene is searched again now and then.
_ALLOWANCE, _ALLOWANCE_LOST = 0.1, 0.01
_CONVINCING = 0.35  # of the corners, that must say that a camera at rest has moved
_BRISK = 0.5  # cells in a frame. A slower camera that cannot be matched is taken to have stopped
_FLOOD, _BLIND_FLOOD = 0.5, 0.15  # shares of the view that no object has, if the camera travels


class Registered(NamedTuple):
    frame: Floats  # in the model's view. It holds the background where the camera does not look
    unseen: Cells | None = None  # those cells; None if the frame needed no warp


def register(scene: Scene, frame: Floats, elapsed: float) -> Registered:
    """Follow the camera to the next frame."""
    camera, luma, shape = scene.camera, frame[0], scene.grid.shape
    if camera.is_fixed and not scene.is_view_in_doubt:
        in_place = scene.method.stages.in_place(luma, scene.monitor.reference, scene.covered)
        camera.least_in_place = min(camera.least_in_place + _ALLOWANCE_LOST, IN_PLACE)
        if in_place >= camera.least_in_place:
            camera.is_placed = True
            return Registered(frame)
        camera.least_in_place = in_place - _ALLOWANCE
    background, ignored = scene.background(), scene.covered | scene.recurring
    if camera.is_fixed or scene.is_view_in_doubt:
        found = motion.search(scene.monitor.reference, luma, camera.warp, ignored)
    else:
        guess = camera.warp if camera.is_shaking else camera.velocity @ camera.warp
        found = motion.follow(background[0], scene.last_luma, luma, guess, ignored)
    camera.is_placed = found is not None
    if found:
        camera.is_lost = camera.is_blind = False
    elif min(camera.pace, warps.gap(camera.velocity, IDENTITY, shape)) > _BRISK:
        camera.is_lost = True
    if camera.is_fixed and not (found and found.support > _CONVINCING):
        return Registered(frame)
    if camera.has_rested and found and found.is_still:  # it has stayed, or has come back
        camera.stop()
        return Registered(frame)
    camera.least_in_place = IN_PLACE
    camera.move(found.warp if found else camera.warp, elapsed, shape)
    if scene.detail.looks.any():  # it is finer than any warp is exact
        scene.detail = Detail.blank(scene.grid)
    return _warped(frame, camera.warp, background)


def register_later(scene: Scene, frame: Floats) -> Registered:
    """For a frame from some other time, which tells nothing of the camera's present place."""
    known, nothing = scene.monitor.reference, np.zeros_like(scene.covered)
    if share_in_place(frame[0], known, nothing) < IN_PLACE:
        found = motion.search(known, frame[0], IDENTITY, nothing)
        if found and not found.is_still:
            return _warped(frame, found.warp, scene.background())
    return Registered(frame)


def is_flooded(scene: Scene, foreground: Foreground) -> bool:
    """Whether the objects are too large to be anything but ground that no homography fits."""
    camera = scene.camera
    if camera.has_rested and not camera.is_blind:
        return False
    return bool(foreground.objects.mean() > (_BLIND_FLOOD if camera.is_blind else _FLOOD))


def in_frame(
    scene: Scene, frame: Floats, fit: Fit, foreground: Foreground
) -> tuple[Fit, Foreground, Floats]:
    """A fit, its foreground and the last luma, on the cells of the unwarped `frame`."""
    if not len(foreground.rois):
        return fit, foreground, scene.last_luma
    back, rois = (
        warps.inverse(scene.camera.warp),
        np.array([(0, frame.shape[1], 0, frame.shape[2])]),
    )
    is_seen = warps.outside(back, frame.shape[1:]) == 0
    objects, darkened = (
        (is_seen & (warps.pulled(255 * marks, back) > 127)).view(np.uint8)
        for marks in (foreground.objects, foreground.darkened)
    )
    runs = find_runs(rois, objects)
    number_blobs(runs)
    background, score = (warps.pulled(planes, back) for planes in (fit.background, fit.score))
    return (
        fit._replace(frame=frame, background=background, score=score),
        foreground._replace(rois=rois, runs=runs, objects=objects, darkened=darkened),
        warps.pulled(scene.last_luma, back),
    )


def _warped(frame: Floats, warp: Warp, background: Floats) -> Registered:
    warped, unseen = warps.pulled(frame, warp, cv2.INTER_CUBIC), warps.outside(warp, frame[0].shape)
    np.copyto(warped, background, where=unseen > 0)
    return Registered(warped, unseen)
