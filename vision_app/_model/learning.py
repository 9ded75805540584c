"""How a frame moves the subspace. It makes one geodesic move, for the first of these that applies.

1. A wide change of light takes the place of the least used direction.
2. Ghosts, settled light and objects that have stayed too long are absorbed.
3. The background follows the residual by a small step, and so all but rests.
"""

from typing import NamedTuple

import cv2
import numpy as np

from vision_app._detection import SceneChange
from vision_app._model.arrays import Cells, Fit, widened
from vision_app._model.background import light
from vision_app._model.background.ghosts import Verdict
from vision_app._model.background.noise import contrast_of
from vision_app._model.background.survey import Survey
from vision_app._model.foreground.segmentation import Foreground
from vision_app._model.scene import Scene

_REVIEW_SECONDS = 0.15  # between looks at what has lasted


class Pace(NamedTuple):
    step: float
    elapsed: float  # seconds since the last frame
    absorb_after: float


class Move(NamedTuple):
    distance: float = 0.0
    is_light: bool = False


def catch_up(scene: Scene, fit: Fit, survey: Survey, *, frozen: bool) -> Move:
    """The moves that cannot wait until the frame has been segmented."""
    if scene.is_regridded:
        # A resampled basis is blurred, so take the frame as it is wherever nothing covered it.
        distance = scene.subspace.absorb((fit.frame - fit.background) * (1 - scene.covered))
        scene.settle()
        return Move(distance)
    if not frozen and scene.light_watch.is_switch(survey, scene.parameters):
        return _relight(scene, fit, light.under_switch(survey, scene.covered))
    return Move()


def learn(
    scene: Scene, fit: Fit, survey: Survey, foreground: Foreground, pace: Pace, move: Move
) -> tuple[float, SceneChange | None]:
    """The frame's distance, and a change that is now known. `move` is what has been made so far."""
    change, covered = None, foreground.covered
    scene.frames += 1
    scene.unreviewed_for += pace.elapsed
    if len(foreground.windows):
        scene.shade.learn(foreground.tally, scene.parameters)
    # While the light is changing, a new blob is more likely to be made by it than to cause it.
    cover = 0.0 if scene.log.is_relighting else cv2.countNonZero(covered) / covered.size
    is_relit = scene.light_watch.is_due(survey, cover, pace.elapsed, scene.parameters)
    if is_relit and not move.distance:
        move = _relight(scene, fit, covered)
    if move.is_light or scene.unreviewed_for >= _REVIEW_SECONDS:
        seconds, scene.unreviewed_for = scene.unreviewed_for, 0.0
        move = _review(scene, fit, foreground, pace._replace(elapsed=seconds), move)
        change = _log(scene, fit, covered, move, seconds)
    distance = move.distance or _follow(scene, fit, foreground.hidden, pace.step)
    scene.learned_weights = scene.subspace.weights.copy()
    return distance, change


def absorb(scene: Scene, fit: Fit, verdict: Verdict, objects: Cells) -> Move:
    """Make the verdict's cells background, with their faint rims."""
    found = verdict.ghosts | verdict.light | verdict.overdue
    cells = widened(found) | (widened(found, 2) > objects)
    scene.noise.forget(widened(verdict.ghosts, 2))
    scene.persistence.absorbed(found)
    scene.detail.forget(cells)
    return Move(scene.subspace.absorb((fit.frame - fit.background) * cells))


def absorb_covered(scene: Scene, fit: Fit) -> None:
    """Make the objects of the last frame background, after that frame has been learned from."""
    before, none = scene.subspace.background(scene.grid.shape), np.zeros_like(scene.covered)
    absorb(scene, fit._replace(background=before), Verdict(none, none, scene.covered), none)
    scene.log.excuse(scene.subspace.background(scene.grid.shape)[0] - before[0])
    scene.covered = none


def _relight(scene: Scene, fit: Fit, covered: Cells) -> Move:
    return Move(scene.subspace.take_in(light.light_in(fit, covered)), is_light=True)


def _review(scene: Scene, fit: Fit, foreground: Foreground, pace: Pace, move: Move) -> Move:
    scene.noise.contrast = contrast_of(fit.background)
    verdict = scene.persistence.review(
        fit, foreground.windows, foreground.changed, foreground.objects, pace.elapsed,
        pace.absorb_after, scene.parameters,
    )  # fmt: skip
    if not verdict or move.distance:
        return move
    # Light that has settled needs to be only half as wide as light that moves.
    share = cv2.countNonZero(verdict.light) / verdict.light.size
    if 2 * share > scene.parameters.light_share + scene.light_watch.allowance:
        return _relight(scene, fit, foreground.covered)
    return absorb(scene, fit, verdict, foreground.objects)


def _log(scene: Scene, fit: Fit, covered: Cells, move: Move, seconds: float) -> SceneChange | None:
    background = scene.subspace.background(scene.grid.shape) if move.distance else fit.background
    if move.distance and not move.is_light:
        scene.log.excuse(background[0] - fit.background[0])
    relit, allowance = move.distance * move.is_light, scene.light_watch.allowance
    return scene.log.watch(fit.frame[0], background[0], covered, relit, allowance, seconds)


def _follow(scene: Scene, fit: Fit, hidden: Cells, step: float) -> float:
    """Learn from one band of rows, and so much the faster: memory is the cost of a frame."""
    parameters, bands = scene.parameters, scene.grid.bands
    rows = bands[scene.frames % len(bands)]
    # A young model takes the mean of all its frames, which learns faster than its usual rates.
    step, noise_rate = max(step, 1 / scene.frames), max(parameters.noise_rate, 1 / scene.frames)
    rates = 1 - (1 - noise_rate) ** len(bands), parameters.motion_rate * len(bands)
    clipped = scene.noise.learn(fit, scene.last_luma, hidden, rows, rates, parameters)
    if scene.frames % 2:  # the variance changes slowly
        scene.noise.refresh(fit.background, rows, parameters)
    return scene.subspace.learn(clipped, rows, step, len(bands), parameters.ridge)
