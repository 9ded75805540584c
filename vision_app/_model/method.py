"""How frames are handled. It is no part of a saved model, which therefore outlives a new fit."""

from collections.abc import Callable
from typing import NamedTuple

from vision_app._model.arrays import Cells, Fit, Floats, Rois, Small
from vision_app._model.background.coefficients import fit_coefficients
from vision_app._model.background.fit import compare
from vision_app._model.background.survey import Survey, survey
from vision_app._model.camera.stillness import share_in_place
from vision_app._model.foreground.features import Context
from vision_app._model.foreground.mask import Drawing, draw
from vision_app._model.foreground.rois import changed_rois
from vision_app._model.foreground.segmentation import Foreground, Segmenter
from vision_app._model.parameters import FITTED, Parameters, Tuning
from vision_app.grassmann import OnlineSubspace
from vision_app.grassmann._online import Update
from vision_app.grassmann._passes import update


class Stages(NamedTuple):
    """The steps of a frame that keep no state. Any function with the same signature will do."""

    in_place: Callable[[Floats, Floats, Cells], float] = share_in_place  # at 1, no motion is sought
    fit: Callable[..., Small] = fit_coefficients
    compare: Callable[[OnlineSubspace, Floats, Floats, float], Fit] = compare
    locate: Callable[[Fit, float, float, float], Rois] = changed_rois
    survey: Callable[[Fit, Floats, Cells, Parameters], Survey] = survey
    segment: Callable[[Fit, Context, Rois, Tuning], Foreground] = Segmenter()
    draw: Callable[..., Drawing] = draw
    update: Update = update


class Method(NamedTuple):
    tuning: Tuning = FITTED
    stages: Stages = Stages()
