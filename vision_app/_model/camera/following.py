"""Warps each frame onto the model's view, and what was found there back onto the frame."""

from typing import NamedTuple

import cv2
import numpy as np

from vision_app._model.arrays import Cells, Fit, Floats
from vision_app._model.background.detail import Detail
from vision_app._model.camera import motion, warps
from vision_app._model.camera.burned_in import BurnedIn
from vision_app._model.camera.camera import slack
from vision_app._model.camera.misfits import blur_reach
from vision_app._model.camera.motion import Motion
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
# An edge's noise, as a share of its height: from resampling, more from the blur of each cell of
# motion in a frame, and at most.
_EDGE_NOISE, _BLUR_NOISE, _MOST_EDGE_NOISE = 0.04, 0.008, 0.15
_LONG_AT_REST = 1e-5  # what is left of its pace after some seconds
_CROWDED = 0.3  # of the view, covered by objects


class Registered(NamedTuple):
    frame: Floats  # in the model's view. It holds the background where that was not seen
    variance: Floats  # to judge its residual by
    unseen: Cells | None = None  # None if the frame needed no warp
    burned: Cells | None = None  # of those, the ones under lettering in this frame or the last


def register(scene: Scene, frame: Floats, elapsed: float) -> Registered:
    """Follow the camera to the next frame."""
    camera, as_it_is = scene.camera, Registered(frame, scene.noise.variance)
    if not scene.monitor.clear_texture:
        camera.blind_for = max(camera.blind_for - elapsed, 0.0)
    if camera.is_fixed and not scene.is_view_in_doubt and _is_in_place(scene, frame[0]):
        camera.is_placed = True
        camera.stay(elapsed)
        return as_it_is
    background = scene.background()
    found = _locate(scene, frame[0], background[0])
    if camera.is_fixed and (stray := _stray(found, scene.grid.shape)) < 1:
        camera.least_in_place += _ALLOWANCE * stray  # the further off, the sooner the next search
        camera.stay(elapsed)
        return as_it_is
    if camera.has_rested and found and found.is_still:  # it has stayed, or has come back
        camera.stop()
        return as_it_is
    if camera.is_fixed and found:  # flow from no guess falls short, and a creep would add that up
        found = motion.find_motion(background[0], frame[0], found.warp, scene.covered) or found
    if camera.is_fixed and camera.pace < _LONG_AT_REST:
        scene.burned_in = BurnedIn.beginning(scene.last_luma, scene.covered)
    if scene.detail.looks.any():  # it is finer than any warp is exact
        scene.detail = Detail.blank(scene.grid)
    last_warp, camera.least_in_place = camera.warp, IN_PLACE
    camera.move(found.warp if found else camera.warp, elapsed, scene.grid.shape)
    scene.burned_in.follow(frame[0], camera.velocity)
    if (burned := scene.burned_in.cells(frame[0])) is not None:
        burned = warps.pulled(burned, last_warp) | warps.pulled(burned, camera.warp)
    return _warped(scene, frame, camera.warp, background, burned)


def _stray(found: Motion | None, shape: warps.Shape) -> float:
    """How much of its slack a camera at rest has surely used."""
    if found and found.support > _CONVINCING:
        return warps.gap(found.warp, IDENTITY, shape) / slack(shape)
    return 0.0


def _is_in_place(scene: Scene, luma: Floats) -> bool:
    camera = scene.camera
    share = scene.method.stages.in_place(luma, scene.monitor.reference, scene.covered)
    least = min(camera.least_in_place + _ALLOWANCE_LOST, IN_PLACE)
    camera.least_in_place = least if share >= least else share - _ALLOWANCE
    return share >= least


def _locate(scene: Scene, luma: Floats, background: Floats) -> Motion | None:
    """Find the frame in the model's view, and note whether the camera is lost."""
    camera, ignored = scene.camera, scene.covered | scene.recurring
    is_crowded = cv2.countNonZero(scene.covered) > _CROWDED * scene.covered.size
    # In these cases the fit and the last frame may show something other than the ground.
    if camera.is_fixed or scene.is_view_in_doubt or is_crowded:
        known, guess = scene.monitor.reference, camera.warp
        if camera.is_fixed:  # bands of flicker that roll down the picture would pass for a tilt
            known, luma = (each - each.mean(axis=1, keepdims=True) for each in (known, luma))
        guess = guess if camera.is_shaking or camera.is_lost else camera.velocity @ guess
        found = motion.find_motion(known, luma, guess, ignored) or motion.find_motion(
            known, luma, motion.find_shift(known, luma)[1], scene.recurring
        )
    else:
        guess = camera.warp if camera.is_shaking else camera.velocity @ camera.warp
        found = motion.follow(background, scene.last_luma, luma, guess, ignored)
    camera.is_placed = found is not None
    if found:
        camera.is_lost = camera.is_flooded
    elif min(camera.pace, camera.speed(luma.shape)) > _BRISK:
        camera.is_lost |= not (camera.is_shaking and is_crowded)
    return found


def register_later(scene: Scene, frame: Floats) -> Registered:
    """For a frame from some other time, which tells nothing of the camera's present place."""
    known, nothing = scene.monitor.reference, np.zeros_like(scene.covered)
    if share_in_place(frame[0], known, nothing) < IN_PLACE:
        found = motion.search(known, frame[0], IDENTITY, nothing)
        if found and not found.is_still:
            return _warped(scene, frame, found.warp, scene.background())
    return Registered(frame, scene.noise.variance)


def in_frame(
    scene: Scene, frame: Floats, fit: Fit, foreground: Foreground
) -> tuple[Fit, Foreground, Floats]:
    """A fit, its foreground and the last luma, on the cells of the unwarped `frame`."""
    if not len(foreground.rois):
        return fit, foreground, scene.last_luma
    back = warps.inverse(scene.camera.warp)
    rois = np.array([(0, frame.shape[1], 0, frame.shape[2])])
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


def _warped(
    scene: Scene, frame: Floats, warp: Warp, background: Floats, burned: Cells | None = None
) -> Registered:
    warped, unseen = warps.pulled_picture(frame, warp), warps.outside(warp, frame[0].shape)
    if burned is not None:
        unseen |= burned
    np.copyto(warped, background, where=unseen > 0)
    reach, variance = blur_reach(scene), np.empty_like(background)
    share = min(_EDGE_NOISE + _BLUR_NOISE * scene.camera.pace, _MOST_EDGE_NOISE)
    for plane, known, out in zip(background, scene.noise.variance, variance, strict=True):
        heights = cv2.morphologyEx(plane, cv2.MORPH_GRADIENT, reach)
        cv2.scaleAdd(heights * heights, share**2, known, out)
    return Registered(warped, variance, unseen, burned)
