"""The steps of one frame."""

from typing import NamedTuple

from vision_app._detection import Detection, State
from vision_app._model import learning
from vision_app._model.arrays import Fit, Floats, Rois
from vision_app._model.background.changes import Sign
from vision_app._model.background.coefficients import sampled_levels
from vision_app._model.background.survey import UNCHANGED, Survey, on_cells
from vision_app._model.foreground.features import Context
from vision_app._model.foreground.segmentation import Foreground
from vision_app._model.frames.pixels import Pixels
from vision_app._model.frames.shifting import STEADY, Shift, clear_unseen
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
    monitor = scene.monitor
    frame, shift = register(scene, frame)
    look = look_at(scene, frame, shift, settings)
    move = learning.catch_up(scene, look.fit, look.survey, frozen=not step)
    if move.distance:
        look = look_at(scene, frame, shift, settings)
    if step:
        known = look.fit.background[0], scene.covered
        monitor.watch(look.survey, *known, elapsed, scene.parameters)
    is_hidden = step > 0 and monitor.hides_objects
    foreground = (
        Foreground.empty(frame[0].shape) if is_hidden else segment(scene, look, shift, settings)
    )
    grid = scene.grid if shift == STEADY else scene.grid.moved(*shift)
    mask, boxes, strips = scene.method.stages.draw(
        foreground, look.fit, grid, pixels, scene.detail.relief, settings, scene.parameters,
        masks=masks,
    )  # fmt: skip
    distance, change = move.distance, None
    if step and not monitor.is_view_in_doubt:
        if grid.offset == (0, 0):
            scene.detail.learn(grid, pixels, frame[0], foreground.covered, scene.frames)
        distance, change = learning.learn(
            scene, look.fit, look.survey, foreground, settings, step, elapsed, move
        )
    scene.last_luma, scene.covered, scene.last_fit = frame[0], foreground.covered, look.fit
    share = sum(box.area for box in boxes) / (grid.width * grid.height)
    state = State.LEARNING if step else State.FROZEN
    return Detection(
        mask, distance, share, boxes, state, strips, change, needs_rank=monitor.needs_rank
    )


def register(scene: Scene, frame: Floats) -> tuple[Floats, Shift]:
    """The frame without the camera's shift, and that shift."""
    subspace = scene.subspace
    places = subspace.entries[: subspace.entries.searchsorted(frame[0].size)]
    levels = sampled_levels(subspace.sample, subspace.mixing, subspace.coefficients, len(places))
    hidden = scene.covered | scene.recurring
    known = scene.monitor.reference, (places, levels), scene.noise.variance[0], hidden
    return scene.method.stages.register(frame, *known, scene.parameters)


def look_at(scene: Scene, frame: Floats, shift: Shift, settings: Settings) -> Look:
    """Fit the frame in the subspace, and find where and how it differs from that fit."""
    stages, parameters, variance = scene.method.stages, scene.parameters, scene.noise.variance
    if scene.monitor.sign != Sign.FILLED:  # or the background would be fitted to the object
        scene.subspace.coefficients = stages.fit(
            scene.subspace, frame, variance, scene.covered, scene.recurring, parameters
        )
    fit = stages.compare(scene.subspace, frame, variance, settings.sensitivity)
    if shift != STEADY:
        clear_unseen(shift, fit.score)
    area = smallest_modelled(settings) * fit.score.size
    least = parameters.blob_contrast / settings.sensitivity, area
    rois = stages.locate(fit, parameters.seed_score, *least)
    if not len(rois):
        return Look(fit, rois, UNCHANGED)
    return Look(fit, rois, stages.survey(fit, scene.monitor.reference, scene.covered, parameters))


def segment(scene: Scene, look: Look, shift: Shift, settings: Settings) -> Foreground:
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
    if shift != STEADY:
        parameters = parameters._replace(blob_belief=parameters.shifted_belief)
    return scene.method.stages.segment(look.fit, context, look.rois, Tuning(parameters, classifier))
