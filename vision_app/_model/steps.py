"""The steps of one frame."""

from typing import NamedTuple

from vision_app._detection import Detection, State
from vision_app._model import learning
from vision_app._model.arrays import Fit, Floats, Rois
from vision_app._model.background.changes import Sign
from vision_app._model.background.survey import UNCHANGED, Survey, on_cells
from vision_app._model.camera import carrying, following, misfits
from vision_app._model.camera.following import Registered
from vision_app._model.foreground.appearance import described
from vision_app._model.foreground.features import Context
from vision_app._model.foreground.segmentation import Foreground
from vision_app._model.frames.pixels import Pixels
from vision_app._model.parameters import Tuning
from vision_app._model.scene import Scene
from vision_app._settings import Settings, smallest_modelled


class Look(NamedTuple):
    """A first look at a frame."""

    fit: Fit
    rois: Rois  # where it has changed
    survey: Survey


def observe(
    scene: Scene, frame: Floats, pixels: Pixels, settings: Settings, step: float, elapsed: float,
    *, masks: bool,
) -> Detection:  # fmt: skip
    """One frame, `elapsed` seconds after the last. With a step of 0 nothing is learned."""
    grid, monitor, camera = scene.grid, scene.monitor, scene.camera
    seen = following.register(scene, frame, elapsed)
    look = look_at(scene, seen, settings)
    move = learning.catch_up(
        scene, look.fit, look.survey, settings, frozen=not step or camera.is_lost
    )
    if move.distance:
        look = look_at(scene, seen, settings)
    if step:
        known = look.fit.background[0], scene.covered
        monitor.watch(look.survey, *known, elapsed, scene.parameters)
    is_hidden = camera.is_lost or (step > 0 and monitor.hides_objects)
    foreground = Foreground.empty(grid.shape) if is_hidden else segment(scene, look, seen, settings)
    if seen.unseen is not None:
        foreground = misfits.without_fringes(scene, look.fit, foreground)
    if misfits.is_flooded(scene, foreground, elapsed):
        camera.is_lost, camera.is_flooded = True, step > 0  # that lasts until a new start
        foreground = Foreground.empty(grid.shape)
    fit, found, last_luma = look.fit, foreground, scene.last_luma
    if seen.unseen is not None:
        fit, found, last_luma = following.in_frame(scene, frame, fit, found)
    mask, boxes, strips = scene.method.stages.draw(
        found, fit, grid, pixels, scene.detail.relief, settings, scene.parameters,
        masks=masks,
    )  # fmt: skip
    if boxes:
        strips = described(strips, fit, last_luma, grid.tops, grid.lefts)
    distance, change = move.distance, None
    learns = step > 0 and not scene.is_view_in_doubt
    if learns:
        if seen.unseen is None:
            scene.detail.learn(grid, pixels, frame[0], foreground.covered, scene.frames)
        else:
            foreground = foreground._replace(hidden=foreground.hidden | seen.unseen)
        distance, change = learning.learn(
            scene, look.fit, look.survey, foreground, settings, step, elapsed, move
        )
    scene.last_luma, scene.covered, scene.last_fit = seen.frame[0], foreground.covered, look.fit
    if learns and seen.unseen is not None:
        carrying.keep_up(scene, frame, seen, foreground.hidden)
    pose = camera.pose(grid.shape, is_lost=camera.is_lost or monitor.sign == Sign.OTHER_VIEW)
    share = sum(box.area for box in boxes) / (grid.width * grid.height)
    state = State.LEARNING if step else State.FROZEN
    return Detection(
        mask, distance, share, boxes, state, strips, change, pose, needs_rank=monitor.needs_rank
    )


def look_at(scene: Scene, seen: Registered, settings: Settings) -> Look:
    """Fit the frame in the subspace, and find where and how it differs from that fit."""
    stages, parameters = scene.method.stages, scene.parameters
    frame, variance, unseen, _ = seen
    if not scene.camera.is_lost:  # or the background would be fitted to another view
        scene.subspace.coefficients = stages.fit(
            scene.subspace, frame, variance, scene.covered, scene.recurring, parameters
        )
    fit = stages.compare(scene.subspace, frame, variance, settings.sensitivity)
    if unseen is not None:
        fit.score[unseen > 0] = 0
    area = smallest_modelled(settings) * fit.score.size
    least = parameters.blob_contrast / settings.sensitivity, area
    rois = stages.locate(fit, parameters.seed_score, *least)
    if not len(rois):
        return Look(fit, rois, UNCHANGED)
    survey = stages.survey(fit, scene.monitor.reference, scene.covered, parameters)
    # Motion and warping blur a frame too, so its softness counts for less.
    return Look(
        fit,
        rois,
        survey if unseen is None else survey._replace(softer_share=survey.softer_share / 2),
    )


def segment(scene: Scene, look: Look, seen: Registered, settings: Settings) -> Foreground:
    if not len(look.rois):
        return Foreground.empty(scene.grid.shape)
    context = Context(
        last_luma=scene.last_luma,
        motion=scene.noise.motion,
        confidence=scene.persistence.confidence,
        gain=on_cells(look.survey.gain, scene.grid.shape),
        transparency=scene.shade.transparency(scene.parameters),
        proven_seconds=scene.parameters.proven_seconds,
        contrast=scene.noise.contrast,
        colour=look.survey.colour,
        sensitivity=float(settings.sensitivity),
    )
    parameters, classifier = scene.method.tuning
    if seen.unseen is not None:
        parameters = parameters._replace(blob_belief=parameters.shifted_belief)
    return scene.method.stages.segment(look.fit, context, look.rois, Tuning(parameters, classifier))
