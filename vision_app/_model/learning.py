"""How a frame moves the subspace. It makes one geodesic move, for the first of these that applies.

1. A wide change of light takes the place of the least used direction.
2. So does a change that keeps coming back in one place.
3. Ghosts, settled light and objects that have stayed too long are absorbed.
4. The background follows the residual by a small step, and so all but rests.
"""

from math import inf
from typing import NamedTuple

import cv2
import numpy as np

from vision_app._detection import Box, SceneChange
from vision_app._model.arrays import Cells, Fit, Floats, widened
from vision_app._model.background import light
from vision_app._model.background.coefficients import GOLDEN, learning_gain
from vision_app._model.background.ghosts import Verdict
from vision_app._model.background.noise import contrast_of
from vision_app._model.background.survey import Survey, on_cells
from vision_app._model.foreground.segmentation import Foreground
from vision_app._model.frames.grid import Grid
from vision_app._model.scene import Scene
from vision_app._settings import Settings

_REVIEW_SECONDS = 0.2  # between looks at what has lasted, on average
# What earlier states still count for when another is learned. A pattern's all come again.
_LIGHT_FADING, _PATTERN_FADING = 0.8, 0.98
_MOST_LEFT_OVER = 12.0  # levels of noise, that what the rank cannot hold of a pattern may pass for
_MAIN_STATES = 4  # times the use of the direction that gave way, that the others must have
_BODY_SECONDS, _BODY_SHARE = 1.5, 0.1  # for so long, at least so much of an animal keeps still
_GUESS_MARGIN = 4  # cells
_RESTING = 0.5  # seconds on one cell


class Move(NamedTuple):
    distance: float = 0.0
    kind: str = ""  # as in `SceneChange`; the small step has none
    where: Cells | None = None  # cells or tiles, spread over the picture


def catch_up(scene: Scene, fit: Fit, survey: Survey, settings: Settings, *, frozen: bool) -> Move:
    """The moves that cannot wait until the frame has been segmented."""
    if scene.is_regridded:
        # A resampled basis is blurred, so take the frame as it is wherever nothing covered it.
        distance = _add(scene, (fit.frame - fit.background) * (1 - scene.covered))
        scene.settle()
        return Move(distance)
    if not frozen and scene.monitor.is_switch(survey, scene.parameters):
        suspect = scene.covered | on_cells(survey.replaced, scene.covered.shape)
        # What comes with the switch and then stays put is a wrong guess at the light behind it.
        head_start = settings.absorb_after - scene.parameters.settled_seconds
        is_new = widened(suspect, _GUESS_MARGIN) > widened(scene.covered, _GUESS_MARGIN)
        scene.persistence.covered_for[is_new] = max(head_start, 0)
        return _relight(scene, fit, suspect, survey.relit)
    return Move()


def learn(
    scene: Scene, fit: Fit, survey: Survey, foreground: Foreground, settings: Settings,
    step: float, elapsed: float, move: Move,
) -> tuple[float, SceneChange | None]:  # fmt: skip
    """The frame's distance, and the change to report. `move` is what has been made so far."""
    covered, monitor = foreground.covered, scene.monitor
    scene.frames += 1
    scene.unreviewed_for += elapsed
    if len(foreground.rois):
        scene.shade.learn(foreground.tally, scene.parameters)
    stay = inf if settings.animals else float(settings.absorb_after)
    blobs = scene.recurrence.follow(
        foreground.runs, scene.recurring, elapsed, float(settings.absorb_after)
    )
    cover = cv2.countNonZero(covered) / covered.size if len(foreground.runs) else 0.0
    if monitor.is_light_due(survey, cover, elapsed, scene.parameters) and not move.distance:
        move = _relight(scene, fit, covered, survey.relit)
    # At uneven times, or something that blinks could always be seen in the same state.
    if scene.unreviewed_for >= _REVIEW_SECONDS * (0.6 + scene.frames * GOLDEN % 1):
        seconds, scene.unreviewed_for = scene.unreviewed_for, 0.0
        cells = None if settings.animals else scene.recurrence.review(blobs, fit, scene.recurring)
        if cells is not None and _is_animal(scene, foreground, cells):
            scene.recurrence.take_for_visitor(cells, settings.absorb_after)
        elif cells is not None and not move.distance:
            move = _learn_pattern(scene, fit, cells, covered)
        move = _review(scene, fit, foreground, seconds, stay, move)
    background = scene.background()[0] if move.distance else fit.background[0]
    change = None
    if move.kind and move.distance:
        change = monitor.jump(move.kind, move.distance, _box(move.where, scene.grid))
    change = monitor.known_change(fit.frame[0], background, covered) or change
    distance = move.distance or _follow(scene, fit, foreground.hidden, step)
    scene.learned_coefficients = scene.subspace.coefficients.copy()
    return distance, change


def absorb(scene: Scene, fit: Fit, verdict: Verdict, objects: Cells) -> Move:
    """Make the verdict's cells background, with their faint rims."""
    found = verdict.ghosts | verdict.light | verdict.overdue
    cells = widened(found) | (widened(found, 2) > objects)
    scene.noise.forget(widened(verdict.ghosts, 2))
    scene.persistence.absorbed(found)
    scene.detail.forget(cells)
    return Move(_add(scene, (fit.frame - fit.background) * cells), "absorbed", found)


def absorb_covered(scene: Scene, fit: Fit) -> None:
    """Make the objects of the last frame background, after that frame has been learned from."""
    before, none = scene.background(), np.zeros_like(scene.covered)
    absorb(scene, fit._replace(background=before), Verdict(none, none, scene.covered), none)
    scene.covered = none


def _add(scene: Scene, residual: Floats) -> float:
    """Move so that the residual joins the background, to brighten and dim with it."""
    subspace, c = scene.subspace, scene.subspace.coefficients
    if c @ c < residual.size:  # the picture is nearly black, so the update would divide by zero
        subspace.replace_direction(residual.ravel(), _LIGHT_FADING, keep_fit=True)
        return subspace.distance
    rows = np.flatnonzero(residual.any(axis=(0, 2)))
    return subspace.move(residual.ravel(), c / (c @ c), scene.grid.spans(rows))


def _relight(scene: Scene, fit: Fit, covered: Cells, where: Cells) -> Move:
    if not (scene.monitor.needs_rank and scene.monitor.is_relighting):
        residual = light.light_in(fit, covered).ravel()
        loss = scene.subspace.replace_direction(residual, _LIGHT_FADING, keep_fit=True)
        scene.monitor.note_loss(loss)
        return Move(scene.subspace.distance, "light", where)
    # Light that keeps outgrowing the rank, as a beacon's does, is a pattern. Its states average out
    # whoever moves through, while a wrong guess behind a false object would come back each time.
    scene.mark_recurring(on_cells(widened(where), covered.shape))
    resting = covered & (scene.persistence.covered_for > _RESTING)
    return Move(_add_state(scene, fit, light.light_in(fit, resting), covered), "light", where)


def _is_animal(scene: Scene, foreground: Foreground, cells: Cells) -> bool:
    """An animal that grooms repeats itself too, but its body keeps still while the rest stirs.

    A sign changes all at once, and no part of a fan rests.
    """
    still_for = scene.persistence.still_for[(cells & foreground.objects) > scene.recurring]
    parts = np.count_nonzero(still_for == 0), np.count_nonzero(still_for > _BODY_SECONDS)
    return bool(min(parts) > _BODY_SHARE * len(still_for))


def _learn_pattern(scene: Scene, fit: Fit, cells: Cells, covered: Cells) -> Move:
    """Give a direction to the state of the whole pattern that these cells are part of."""
    scene.mark_recurring(cells)
    patterns = cv2.connectedComponents(scene.recurring)[1]
    whole = np.isin(patterns, patterns[cells > 0]).view(np.uint8)
    residual = (fit.frame - fit.background) * (cells | (whole > covered))
    scene.persistence.absorbed(cells)
    return Move(_add_state(scene, fit, residual, covered > cells), "pattern", cells)


def _add_state(scene: Scene, fit: Fit, residual: Floats, objects: np.ndarray) -> float:
    """What the rank has no room for is put down to noise, if it does hold the main states."""
    loss = scene.subspace.replace_direction(residual.ravel(), _PATTERN_FADING, keep_fit=False)
    scene.monitor.note_loss(loss)
    uses = scene.subspace.principal_axes()[0]
    if uses[1:].sum() > _MAIN_STATES * loss * np.vdot(residual, residual):
        share = np.float32(min(loss, 1)) * (objects == 0)
        squares = np.stack([cv2.blur(share * plane * plane, (3, 3)) for plane in residual])
        scene.noise.allow(squares.clip(max=_MOST_LEFT_OVER**2), fit.background, scene.parameters)
    return scene.subspace.distance


def _review(
    scene: Scene, fit: Fit, foreground: Foreground, seconds: float, stay: float, move: Move
) -> Move:
    scene.noise.contrast = contrast_of(fit.background)
    if cv2.countNonZero(scene.recurring):
        lapsed = scene.recurrence.lapsed(fit.background, scene.recurring)
        if lapsed is not None:
            scene.recurring[lapsed > 0] = 0
            scene.mark_recurring(scene.recurring)
    verdict = scene.persistence.review(
        fit, foreground.rois, foreground.changed, foreground.objects, scene.recurring, seconds,
        min(stay, 1e30), scene.parameters,
    )  # fmt: skip
    return move if not verdict or move.distance else absorb(scene, fit, verdict, foreground.objects)


def _box(where: Cells | None, grid: Grid) -> Box | None:
    """In the frame's pixels."""
    if where is None or not where.any():
        return None
    scale = np.tile([grid.width / where.shape[1], grid.height / where.shape[0]], 2)
    x, y, width, height = (round(side) for side in scale * cv2.boundingRect(where))
    return Box(x, y, width, height, round(where.mean() * grid.width * grid.height))


def _follow(scene: Scene, fit: Fit, hidden: Cells, step: float) -> float:
    """Move towards the residual by the recursive-least-squares gain.

    Memory is the cost of a frame, so bands of rows take turns, each with so much more gain.
    """
    parameters, bands, subspace = scene.parameters, scene.grid.bands, scene.subspace
    rows, spans = bands[scene.frames % len(bands)]
    # A young model's noise is the mean over all its frames, which is faster than the usual rate.
    noise_rate = max(parameters.noise_rate, 1 / scene.frames)
    rates = 1 - (1 - noise_rate) ** len(bands), parameters.motion_rate * len(bands)
    clipped = scene.noise.learn(
        fit, scene.last_luma, hidden, scene.recurring, rows, rates, parameters
    )
    if scene.frames % 2:  # the variance changes slowly
        scene.noise.refresh(fit.background, rows, parameters)
    gain = learning_gain(subspace.moment, subspace.coefficients, step, len(bands), parameters.ridge)
    return subspace.move(clipped.ravel(), gain, spans)
