"""Sees behind whatever rested through the start, in frames from later in the same file."""

from collections.abc import Iterable

import numpy as np

from vision_app._model.arrays import Fit, Floats
from vision_app._model.background.ghosts import ghosts_between
from vision_app._model.frames.pixels import GLARE
from vision_app._model.learning import absorb
from vision_app._model.scene import Scene
from vision_app._model.steps import look_at, register
from vision_app._settings import Settings


def see_behind(scene: Scene, frames: Iterable[Floats], settings: Settings) -> None:
    """Where two of the frames in a row show the same ghost, take the background from them."""
    weights, last = scene.subspace.weights, None
    for frame in frames:
        background = scene.subspace.background(scene.grid.shape)
        look = look_at(scene, *register(scene, frame), settings)
        scene.subspace.weights = weights
        if look.survey.lost_share > scene.parameters.lost_share:
            continue  # another view
        fit = _under_light_of(background, look.fit)
        if last is not None and len(look.windows):
            verdict = ghosts_between(fit, last, look.windows, scene.parameters)
            if verdict.ghosts.any():
                absorb(scene, fit, verdict, np.zeros_like(verdict.ghosts))
                scene.persistence.confidence[verdict.ghosts > 0] = scene.parameters.proven_seconds
                weights = scene.subspace.weights
        last = fit.frame[0]
    scene.settle()


def _under_light_of(background: Floats, fit: Fit) -> Fit:
    gain = (np.abs(background[0]) + GLARE) / (np.abs(fit.background[0]) + GLARE)
    frame = background + gain * (fit.frame - fit.background)
    return fit._replace(frame=frame, background=background)
