"""Carries the model to the view that the camera has moved to.

A warp is linear, so it maps the basis column by column. Resampling blurs, so the model moves by
whole cells where that will do, and what is left over stays in the warp of each frame.
"""

import cv2
import numpy as np

from vision_app._model.arrays import Cells, Floats, Indices
from vision_app._model.background import basis
from vision_app._model.background.coefficients import GOLDEN
from vision_app._model.background.noise import sparse
from vision_app._model.background.recurrence import Recurrence
from vision_app._model.camera import memory, motion, warps
from vision_app._model.camera.camera import SLACK, Camera
from vision_app._model.camera.following import Registered
from vision_app._model.camera.memory import Ground, View
from vision_app._model.camera.warps import IDENTITY, Warp
from vision_app._model.frames.pixels import GLARE
from vision_app._model.scene import Scene
from vision_app.grassmann import OnlineSubspace
from vision_app.grassmann import _passes as passes

_MOST_STRAY = 0.016  # of the picture's longer side: the strip of new ground that may go unwatched
_MORE_IN_SHAKE = 5  # times that, since a camera that shakes comes back
_MOST_LEFT_OVER = 0.6  # of that, after a move by whole cells
_RENEWAL, _MOST_RENEWAL = 0.1, 0.6  # of the background: for each cell of progress, and in a frame
_LEAST_RENEWAL = 0.02
_BRISK, _HALTED = 1.0, 0.25  # cells in a frame
_RENEWAL_CLIP = 3.0  # score
_NEXT_VIEW = 0.67  # a view is remembered when it has less in common with the last one
_SAMPLE = 400  # cells from which the basis is extended over new ground
_MOST_SKEWED = 10.0  # condition number of the basis's mixing matrix


def keep_up(scene: Scene, frame: Floats, seen: Registered, hidden: Cells) -> None:
    """Carry the model to this frame's view if the camera has strayed or stopped, and renew it.

    `frame` is not warped, and `hidden` marks the model's cells where it shows objects.
    """
    camera, shape = scene.camera, scene.grid.shape
    # A patrol's next view may be known, even if the way there was not.
    has_halted = camera.progress > _BRISK and camera.speed(shape) < _HALTED
    is_settling = camera.still_for > 0  # so frames are sharper than what was learned on the way
    renewal = _RENEWAL * (camera.pace if is_settling else camera.progress) * (not camera.has_rested)
    picture, limit = seen.frame, _RENEWAL_CLIP * np.sqrt(seen.variance)
    burned = np.zeros_like(hidden) if seen.burned is None else seen.burned
    step = _next_step(camera, shape, has_halted=has_halted)
    if step is not None:
        back = warps.inverse(step)
        picture, background = _carry(scene, frame, step, has_halted=has_halted)
        limit, burned = warps.pulled(limit, back), warps.pulled(burned, back, cv2.INTER_NEAREST)
        hidden = warps.pulled(hidden, back, cv2.INTER_NEAREST) | warps.outside(back, shape)
        hidden |= warps.outside(camera.warp, shape)
        renewal = max(renewal, _MOST_RENEWAL * camera.is_resting)
    elif seen.burned is not None:
        picture, background = warps.pulled_picture(frame, camera.warp), scene.background()
    elif renewal > _LEAST_RENEWAL:
        background = scene.background()
    else:
        background = None
    if background is not None:
        # Ground looks different from another angle, and through the blur of motion.
        rates = np.float32(min(renewal, _MOST_RENEWAL)) * (hidden == 0)
        renewed = background + rates * np.clip(picture - background, -limit, limit)
        np.copyto(renewed, picture, where=burned > 0)
        _make_background(scene, renewed, background if step is None else scene.background())
    if step is not None:
        scene.settle()
    if camera.is_resting:
        camera.stop()
        look_for_other_maps(scene)


def _next_step(camera: Camera, shape: tuple[int, int], *, has_halted: bool) -> Warp | None:
    """From the model's view to the one that it should have, if that is another."""
    stray, most = warps.gap(camera.warp, IDENTITY, shape), _MOST_STRAY * max(shape)
    if camera.is_resting:
        return camera.warp if stray > SLACK else None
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
        _at(ground.picture, places),
        warps.pulled_picture(scene.background(), back),
    )
    background.reshape(3, -1)[:, places] = picture
    scene.subspace = _carried_basis(scene, back, places, picture)

    def carried(planes: np.ndarray, fresh: np.ndarray | int) -> np.ndarray:
        is_marks = planes.dtype == np.uint8
        planes = warps.pulled(planes, back, cv2.INTER_NEAREST if is_marks else cv2.INTER_LINEAR)
        flat = planes.reshape(*planes.shape[:-2], -1)
        flat[..., places] = fresh if isinstance(fresh, int) else _at(fresh, places)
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


def _carried_basis(scene: Scene, back: Warp, places: Indices, picture: Floats) -> OnlineSubspace:
    """`picture` is the background at the flat `places` that are new.

    Most directions are ways of lighting the background. So each is regressed on a few such ways,
    and goes on over the new ground as they do. The background itself is among them, and is exact.
    """
    old, shape = scene.subspace, scene.grid.shape
    stored = old.vectors.reshape(old.rank, 3, *shape)
    sample = (np.arange(_SAMPLE) * GOLDEN % 1 * stored[0, 0].size).astype(np.int64)
    known = _at(stored, sample).reshape(old.rank, -1)
    background = (old.mixing @ old.coefficients @ known).reshape(3, -1)
    lights = _lights(background, warps.moved(_xy(sample, shape), warps.inverse(back)), shape)
    shares = np.linalg.lstsq(lights.T, known.reshape(-1, _SAMPLE).T, rcond=1e-6)[0]
    columns = warps.pulled(stored, back)
    extended = shares.T @ _lights(picture, _xy(places, shape), shape)
    columns.reshape(3 * old.rank, -1)[:, places] = extended
    vectors = columns.reshape(old.rank, -1)
    # U = VM stays orthonormal by a change of M alone, unless a direction has all but left the view.
    squares, axes = np.linalg.eigh(
        old.mixing.T @ passes.inner_products(vectors, vectors) @ old.mixing
    )
    root = axes * np.sqrt(squares.clip(1e-12)) @ axes.T
    unmixing = root @ old.unmixing
    if np.linalg.cond(unmixing) > _MOST_SKEWED:
        return basis.mapped(old, passes.mix(vectors, old.mixing).reshape(columns.shape))
    moment, states = (root @ each @ root for each in (old.moment, old.states))
    c, mixing = root @ old.coefficients, np.linalg.inv(unmixing)
    return old.spanning(vectors, moment, states, c, mixing, unmixing, old.moves)


def _lights(picture: np.ndarray, places: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """Each channel, a black level, and light that grows across or down the picture."""
    slopes = (places / shape[::-1] - 0.5).T
    return np.vstack([picture, np.full(len(places), 100), picture[0] * slopes])


def _xy(places: Indices, shape: tuple[int, int]) -> np.ndarray:
    return np.column_stack(np.divmod(places, shape[1])[::-1])


def _at(planes: np.ndarray, places: Indices) -> np.ndarray:
    rows, columns = np.divmod(places, planes.shape[-1])
    return planes[..., rows, columns]
