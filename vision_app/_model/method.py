"""How frames are handled. It is no part of a saved model, which therefore outlives a new fit."""

from collections.abc import Callable
from typing import NamedTuple

from vision_app._model.arrays import Cells, Fit, Floats, Windows
from vision_app._model.background.fit import compare
from vision_app._model.background.subspace import Subspace
from vision_app._model.background.survey import Survey, survey
from vision_app._model.foreground.features import Context
from vision_app._model.foreground.mask import Drawing, draw
from vision_app._model.foreground.segmentation import Foreground, Segmenter
from vision_app._model.foreground.windows import changed_windows
from vision_app._model.frames.registration import register
from vision_app._model.frames.shifting import Shift
from vision_app._model.parameters import FITTED, Parameters, Tuning


class Stages(NamedTuple):
    """The steps of a frame that keep no state. Any function with the same signature will do."""

    register: Callable[..., tuple[Floats, Shift]] = register
    compare: Callable[[Subspace, Floats, Floats, float], Fit] = compare
    locate: Callable[[Fit, float, float, float], Windows] = changed_windows
    survey: Callable[[Fit, Floats, Cells, Parameters], Survey] = survey
    segment: Callable[[Fit, Context, Windows, Tuning], Foreground] = Segmenter()
    draw: Callable[..., Drawing] = draw


class Method(NamedTuple):
    tuning: Tuning = FITTED
    stages: Stages = Stages()
