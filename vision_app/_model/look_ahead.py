"""Sees behind whatever rested through the start, in frames from later in the same file."""

from collections.abc import Iterable

import cv2
import numpy as np

from vision_app._model.arrays import Fit, Floats
from vision_app._model.background.ghosts import ghosts_between
from vision_app._model.camera.following import register_later
from vision_app._model.learning import absorb
from vision_app._model.scene import Scene
from vision_app._model.steps import look_at
from vision_app._settings import Settings

_LIGHT_PARTS = 3  # along the grid, each of which is taken to be evenly lit


def see_behind(scene: Scene, frames: Iterable[Floats], settings: Settings) -> None:
    """Where two of the frames in a row show the same ghost, take the background from them."""
    coefficients, last = scene.subspace.coefficients, None
    for frame in frames:
        background = scene.background()
        look = look_at(scene, register_later(scene, frame), settings)
        scene.subspace.coefficients = coefficients
        if look.survey.lost_share > scene.parameters.lost_share:
            continue  # another view
        fit = _under_light_of(background, look.fit)
        if last is not None and len(look.rois):
            verdict = ghosts_between(fit, last, look.rois, scene.parameters)
            if verdict.ghosts.any():
                absorb(scene, fit, verdict, np.zeros_like(verdict.ghosts))
                scene.persistence.confidence[verdict.ghosts > 0] = scene.parameters.proven_seconds
                coefficients = scene.subspace.coefficients
        last = fit.frame[0]
    scene.settle()


def _under_light_of(background: Floats, fit: Fit) -> Fit:
    # Over a wide area, since a dark object says little about the light on what it hides.
    side = (max(background.shape) // _LIGHT_PARTS,) * 2
    then, now = (cv2.blur(np.abs(each[0]), side) + 1 for each in (background, fit.background))
    frame = background + then / now * (fit.frame - fit.background)
    return fit._replace(frame=frame, background=background)
