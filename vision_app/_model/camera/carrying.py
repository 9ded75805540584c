"""Carries the model to the view that the camera has moved to.

Resampling blurs, so the model moves by whole cells where that will do, and what is left over stays
in the warp of each frame.
"""

import cv2
import numpy as np

from vision_app._model.arrays import Cells, Floats
from vision_app._model.background.noise import sparse
from vision_app._model.background.recurrence import Recurrence
from vision_app._model.camera import memory, motion, warps
from vision_app._model.camera.camera import Camera, slack
from vision_app._model.camera.columns import at, warped_basis
from vision_app._model.camera.following import Registered
from vision_app._model.camera.memory import Ground, View
from vision_app._model.camera.warps import IDENTITY, Warp
from vision_app._model.frames.pixels import GLARE
from vision_app._model.scene import Scene

_MOST_STRAY = 0.016  # of the picture's longer side: the strip of new ground that may go unwatched
_MORE_IN_SHAKE = 5  # times that, since a camera that shakes comes back
_MOST_LEFT_OVER = 0.6  # of that, after a move by whole cells
_RENEWAL, _MOST_RENEWAL = 0.1, 0.6  # of the background: for each cell of progress, and in a frame
_LEAST_RENEWAL = 0.02
_BRISK, _HALTED = 1.0, 0.25  # cells in a frame
_RENEWAL_CLIP = 3.0  # score
_NEXT_VIEW = 0.67  # a view is remembered when it has less in common with the last one


def keep_up(scene: Scene, frame: Floats, seen: Registered, hidden: Cells) -> None:
    """Carry the model to this frame's view if the camera has strayed or stopped, and renew it.

    `frame` is not warped, and `hidden` marks the model's cells where it shows objects.
    """
    camera, shape = scene.camera, scene.grid.shape
    # A patrol's next view may be known, even if the way there was not.
    has_halted = camera.progress > _BRISK and camera.speed(shape) < _HALTED
    is_settling = camera.still_for > 0  # so frames are sharper than what was learned on the way
    renewal = _RENEWAL * (camera.pace if is_settling else camera.progress) * (not camera.has_rested)
    limit: Floats = np.float32(_RENEWAL_CLIP) * np.sqrt(seen.variance)
    burned = np.zeros_like(hidden) if seen.burned is None else seen.burned
    if (step := _next_step(camera, shape, has_halted=has_halted)) is not None:
        picture, background = _carry(scene, frame, step, has_halted=has_halted)
        back = warps.inverse(step)
        limit = warps.pulled(limit, back)
        hidden, burned = warps.pulled(np.stack([hidden, burned]), back, cv2.INTER_NEAREST)
        hidden |= warps.outside(back, shape) | warps.outside(camera.warp, shape)
        renewal = max(renewal, _MOST_RENEWAL * camera.is_resting)
        renewed = _renewed(background, picture, renewal, limit, hidden, burned)
        _make_background(scene, renewed, scene.background())
        scene.settle()
    elif renewal > _LEAST_RENEWAL or seen.burned is not None:
        picture = seen.frame if seen.burned is None else warps.pulled_picture(frame, camera.warp)
        background = scene.background()
        renewed = _renewed(background, picture, renewal, limit, hidden, burned)
        _make_background(scene, renewed, background)
    if camera.is_resting:
        camera.stop()
        look_for_other_maps(scene)


def _renewed(
    background: Floats, picture: Floats, share: float, limit: Floats, hidden: Cells, burned: Cells
) -> Floats:
    """Ground looks different from another angle, and through the blur of motion."""
    shares = np.float32(min(share, _MOST_RENEWAL)) * (hidden == 0)
    renewed = background + shares * np.clip(picture - background, -limit, limit)
    np.copyto(renewed, picture, where=burned > 0)
    return renewed


def _next_step(camera: Camera, shape: tuple[int, int], *, has_halted: bool) -> Warp | None:
    """From the model's view to the one that it should have, if that is another."""
    stray, most = warps.gap(camera.warp, IDENTITY, shape), _MOST_STRAY * max(shape)
    if camera.is_resting:
        return camera.warp if stray > slack(shape) else None
    if has_halted:
        return camera.warp
    if stray <= most * (_MORE_IN_SHAKE if camera.is_shaking else 1):
        return None
    middle = np.array([shape[::-1]]) / 2
    step = warps.shift(*np.round(warps.moved(middle, camera.warp) - middle)[0])
    return step if warps.gap(step, camera.warp, shape) < _MOST_LEFT_OVER * most else camera.warp


def _make_background(scene: Scene, new: Floats, old: Floats) -> None:
    """This move is the camera's doing, so it is no part of the frame's distance."""
    c = scene.subspace.coefficients
    scene.subspace.move((new - old).ravel(), c / max(c @ c, new.size))
    scene.monitor.reference, scene.learned_coefficients = new[0], scene.subspace.coefficients.copy()


def remember_view(scene: Scene) -> None:
    if scene.monitor.clear_texture:  # the lens is covered or blurred
        return
    camera, noise = scene.camera, scene.noise
    picture = scene.subspace.vector(scene.learned_coefficients).reshape(noise.measured.shape)
    clocks = scene.persistence.confidence, scene.persistence.covered_for
    ground = Ground(picture, noise.measured, noise.motion, *clocks)
    memory.remember(
        camera.views, View(ground.packed(), camera.anchor, camera.map, camera.has_rested)
    )


def look_for_other_maps(scene: Scene) -> None:
    camera = scene.camera
    others = [view for view in camera.views if view.map != camera.map]
    if others and (found := memory.recognise(others, scene.background()[0])):
        camera.join_map(*found, scene.grid.shape)


def _carry(scene: Scene, frame: Floats, step: Warp, *, has_halted: bool) -> tuple[Floats, Floats]:
    """Returns the frame in the new view, and the background, sharper than the basis has it."""
    camera, shape = scene.camera, scene.grid.shape
    near = (view for view in camera.views if view.map == camera.map)
    is_new = camera.has_rested or all(view.overlap(camera.anchor) < _NEXT_VIEW for view in near)
    if is_new or has_halted:
        look_for_other_maps(scene)
    if is_new:
        remember_view(scene)
    back = warps.inverse(step)
    camera.warp = IDENTITY if step is camera.warp else camera.warp @ back
    camera.rest, camera.has_rested = camera.rest @ back, False
    camera.place(step @ camera.anchor, shape)
    seen, new = warps.pulled_picture(frame, camera.warp), warps.outside(back, shape)
    unproven = np.zeros_like(new)
    if has_halted:
        camera.heading = np.zeros_like(camera.heading)
        proof = warps.pulled(scene.persistence.confidence, back)
        unproven = (proof < scene.parameters.proven_seconds / 2).view(np.uint8)
    ground = _new_ground(scene, seen, new | unproven)
    places = np.flatnonzero(new | (unproven & (ground.confidence > 0)))
    picture, background = (
        at(ground.picture, places),
        warps.pulled_picture(scene.background(), back),
    )
    background.reshape(3, -1)[:, places] = picture
    scene.subspace = warped_basis(scene.subspace, shape, back, places, picture)

    def carried(planes: np.ndarray, fresh: np.ndarray | int) -> np.ndarray:
        is_marks = planes.dtype == np.uint8
        planes = warps.pulled(planes, back, cv2.INTER_NEAREST if is_marks else cv2.INTER_LINEAR)
        flat = planes.reshape(*planes.shape[:-2], -1)
        flat[..., places] = fresh if isinstance(fresh, int) else at(fresh, places)
        return planes

    noise, clocks = scene.noise, scene.persistence
    noise.measured = carried(noise.measured, ground.noise)
    noise.motion = carried(noise.motion, ground.motion)
    clocks.confidence = carried(clocks.confidence, ground.confidence)
    clocks.anchor = carried(clocks.anchor, seen[0])
    clocks.still_for = carried(clocks.still_for, 0)
    clocks.covered_for = carried(clocks.covered_for, ground.covered_for)
    scene.last_luma, scene.covered = seen[0], carried(scene.covered, 0)
    scene.recurring, scene.recurrence = carried(scene.recurring, 0), Recurrence.blank(shape)
    scene.take_up_subspace()
    return seen, background


def _new_ground(scene: Scene, seen: Floats, new: Cells) -> Ground:
    """From a remembered view where one shows it, and else as the frame has it, unproven.

    That view also corrects the camera's place, so that errors do not add up over a patrol.
    """
    camera, shape = scene.camera, new.shape
    usual = np.median(sparse(scene.noise.measured), axis=(1, 2))[:, None, None]
    planes = seen, usual, np.median(sparse(scene.noise.motion)), np.float32(0), np.float32(0)
    sizes = seen.shape, seen.shape, shape, shape, shape
    fresh = Ground(*map(np.broadcast_to, planes, sizes))
    if not (view := _view_of(scene, new)):
        return fresh
    guess = camera.anchor @ warps.inverse(view.anchor)
    found = motion.find_motion(view.luma, seen[0], guess, np.zeros_like(new))
    if not found:
        return fresh
    camera.place(found.warp @ view.anchor, shape)
    back = warps.inverse(found.warp)
    known = Ground.unpacked(warps.pulled(view.planes, back))
    known.picture[0] = warps.pulled(view.luma, back, cv2.INTER_CUBIC)
    is_known = warps.outside(back, shape) == 0
    if (burned := scene.burned_in.cells(seen[0])) is not None:
        is_known &= warps.pulled(burned, back) == 0
    if not sparse(is_known).any():
        return fresh
    light = (sparse(seen[0]) + GLARE) / (sparse(known.picture[0]) + GLARE)
    known = known._replace(picture=known.picture * np.median(light[sparse(is_known)]))
    return Ground(*(np.where(is_known, *pair) for pair in zip(known, fresh, strict=True)))


def _view_of(scene: Scene, cells: Cells) -> View | None:
    """The remembered view that shows most of the cells. One where the camera rested is better."""
    camera, places = scene.camera, np.argwhere(cells)[::7, ::-1]
    best, most = None, 0.0
    for view in camera.views:
        if view.map == camera.map:
            there = warps.moved(places, view.anchor @ warps.inverse(camera.anchor))
            worth = warps.within(there, cells.shape).sum() * (1 + view.has_rested)
            best, most = (view, worth) if worth > most else (best, most)
    return best
