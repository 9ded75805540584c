"""Makes the model valid for the place in a file that a seek lands on.

Starting anew right there would take whoever stands in the picture for background, so that is
the last resort.
"""

from contextlib import closing
from math import inf

from vision_app._analysis.pipeline import Result, analyse
from vision_app._choices import Selection
from vision_app._detection import START_FRAMES
from vision_app._model import BackgroundModel, State
from vision_app._sources import Source

_MOST_FOREGROUND = 0.2  # of the frame; a model that sees more is taken to be of another scene


def prepare_for(model: BackgroundModel, source: Source, time: float, came_from: float) -> bool:
    """Returns whether the model had to start anew."""
    # After a short jump, what has turned up would still be foreground had we played through.
    near = abs(time - came_from) < model.settings.absorb_after
    if near and _fits(model, source, time):
        return False
    _start(model, source, time - _lead(source))
    if not _fits(model, source, time):
        relearn(model, source, time)
    return True


def relearn(model: BackgroundModel, source: Source, time: float) -> None:
    """Start from the frames that follow `time`, or the last ones if too few follow."""
    _start(model, source, min(time, (source.info.duration or inf) - _lead(source)))


def _lead(source: Source) -> float:
    return START_FRAMES / source.info.rate


def _start(model: BackgroundModel, source: Source, time: float) -> None:
    model.restart()
    _glance(model, source, max(time, 0.0))


def _fits(model: BackgroundModel, source: Source, time: float) -> bool:
    if model.state is State.STARTING:
        return False
    seen = _glance(model, source, time)
    return seen is None or seen.detection.foreground < _MOST_FOREGROUND


def _glance(model: BackgroundModel, source: Source, time: float) -> Result | None:
    """What the model makes of the whole frame at `time`, without learning from it."""
    settings = model.settings
    model.configure(settings.replace(step=0, watch=(), ignore=()))
    try:
        with closing(analyse(source, model, Selection(start=time))) as results:
            return next(results, None)
    finally:
        model.configure(settings)
