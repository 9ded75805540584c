"""A first look through a recording, at frames seconds apart: where may something have happened?"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Generator
from contextlib import closing
from itertools import chain, islice, takewhile
from typing import TYPE_CHECKING, NamedTuple

from vision_app._choices import Selection
from vision_app._detection import Box, Pose
from vision_app._pipeline.overlap import released
from vision_app._pipeline.pipeline import Pipeline
from vision_app._settings import Settings

if TYPE_CHECKING:
    from vision_app._sources import Source

_START_SAMPLES = 15
_STEP = 0.2  # light drifts far between two samples
_KEENER = 1.25  # an object has one frame to show itself in, and a false lead costs only time
_MOVED = 0.005  # of the frame; the camera must be followed frame by frame
_ROUNDING = 1e-3  # seconds
_LOCAL = "absorbed", "pattern"  # changes that end false blobs, and hide nothing


class SampleResult(NamedTuple):
    """What one sample shows."""

    since: float  # the time of an earlier sample, after which whatever it shows began
    time: float
    objects: tuple[Box, ...]
    is_unclear: bool  # the scene has changed, or too long went unseen


class SampleDetector:
    """Follows the samples with a model of its own."""

    def __init__(self, settings: Settings, width: int, height: int) -> None:
        step = settings.step and max(settings.step, _STEP)
        changes = {"step": step, "sensitivity": _KEENER * settings.sensitivity}
        self._pipeline = Pipeline(settings.model_copy(update=changes), width, height)

    def results(self, source: Source, selection: Selection) -> Generator[SampleResult, None, None]:
        """One for each sample, and an unclear one for what follows the last."""
        model, interval, last = self._pipeline.model, selection.skim, selection.start
        end = math.inf if selection.end is None else selection.end
        assert interval
        with closing(source.samples(selection.start, interval)) as unread:
            samples = takewhile(lambda frame: frame.time < end, unread)
            first = deque(islice(samples, _START_SAMPLES))
            model.start_from((frame.picture, frame.time) for frame in first)
            pose = Pose()
            for frame in chain(released(first), samples):
                found = self._pipeline.detect(frame, masks=False)
                since = last - (found.change.ago if found.change else 0.0)
                is_changed = found.change is not None and found.change.kind not in _LOCAL
                is_late = frame.time - last > interval + _ROUNDING
                is_unclear = is_late or model.is_view_in_doubt or is_changed
                if found.pose.gap(pose) > _MOVED:
                    pose, is_unclear = found.pose, True
                yield SampleResult(since, frame.time, found.objects, is_unclear)
                last = frame.time
        yield SampleResult(last, math.inf, (), is_unclear=True)

    def dismiss(self) -> None:
        """The last sample's objects came to nothing, so the next must not report them again."""
        self._pipeline.model.absorb_objects()
