"""A first look through a recording, at frames seconds apart: where may something have happened?"""

from __future__ import annotations

import math
from collections.abc import Generator
from contextlib import closing
from itertools import chain, islice, takewhile
from typing import TYPE_CHECKING, NamedTuple

from vision_app._choices import Selection
from vision_app._detection import Box
from vision_app._settings import Settings

if TYPE_CHECKING:
    from vision_app._sources import Source

_START_SAMPLES = 15
_STEP = 0.2  # light drifts far between two samples
_KEENER = 1.25  # an object has one frame to show itself in, and a false lead costs only time
_ROUNDING = 1e-3  # seconds


class Look(NamedTuple):
    """What one sample shows."""

    since: float  # the time of an earlier sample, after which whatever it shows began
    time: float
    objects: tuple[Box, ...]
    is_unclear: bool  # the scene has changed, or too long went unseen


def looks(
    source: Source, settings: Settings, selection: Selection, interval: float
) -> Generator[Look, None, None]:
    """One for each sample, and an unclear one for what follows the last."""
    from vision_app._model import BackgroundModel

    end, last = math.inf if selection.end is None else selection.end, selection.start
    model = BackgroundModel(_for_samples(settings))
    with closing(source.samples(selection.start, interval)) as unread:
        samples = takewhile(lambda frame: frame.time < end, unread)
        first = list(islice(samples, _START_SAMPLES))
        model.start_from((frame.picture, frame.time) for frame in first)
        for frame in chain((first.pop(0) for _ in range(len(first))), samples):
            found = model.track(frame.picture, frame.time, masks=False)
            since = last - (found.change.ago if found.change else 0.0)
            is_late = frame.time - last > interval + _ROUNDING
            is_unclear = is_late or model.is_upset or found.change is not None
            yield Look(since, frame.time, found.objects, is_unclear)
            last = frame.time
    yield Look(last, math.inf, (), is_unclear=True)


def _for_samples(settings: Settings) -> Settings:
    step = settings.step and max(settings.step, _STEP)
    sensitivity = _KEENER * settings.sensitivity
    return settings.model_copy(update={"step": step, "sensitivity": sensitivity})
