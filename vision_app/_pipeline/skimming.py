"""Analyses a recording in full only around what its samples show."""

from __future__ import annotations

from collections.abc import Generator, Iterable
from contextlib import closing
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from vision_app._analysis.records import Skimmed
from vision_app._choices import Selection
from vision_app._detection import Box, Detection, Pose
from vision_app._errors import SourceError
from vision_app._pipeline.leads import SampleDetector, SampleResult
from vision_app._pipeline.pipeline import Pipeline
from vision_app._pipeline.reading import is_file
from vision_app._pipeline.result import Result

if TYPE_CHECKING:
    from vision_app._sources import Frame, Source

_Detected = Generator[tuple["Frame", Detection], None, None]

_LEAST_QUIET = 2.0  # seconds: for a model to start in, and for a scene change to be told
_WORTH_SKIPPING = 3.0  # seconds; a seek decodes about that much from its keyframe
_SMALL = 0.01  # of the frame: nothing larger is taken for clutter
# For which small blobs stayed in one place and made no event. That is longer than a clock ticks,
# and shorter than the quiet of one stretch, or the first stretch could not tell.
_CLUTTER_SECONDS = 1.5
_PLACES = 64  # along each side of the frame


class Skimmer:
    """Every stretch that it gives begins and ends in quiet, so that no event is cut."""

    def __init__(
        self, source: Source, pipeline: Pipeline, selection: Selection, *, masks: bool = True
    ) -> None:
        if not is_file(source):
            raise SourceError(f"{source.info.label}: only a file or a folder can be skimmed")
        self._source, self._pipeline, self._selection = source, pipeline, selection
        self._masks = masks
        settings, size = pipeline.settings, (source.info.width, source.info.height)
        self._detector, self._clutter = SampleDetector(settings, *size), Clutter(*size)
        self._sampled = self._detector.results(source, selection)
        pipeline.set_clock(source.info.clock, source.info.clock_changes)
        self._quiet = max(settings.event_gap, _LEAST_QUIET)
        self._lead: SampleResult | None = None  # the next one that must be followed up
        self._unseen = self._skipped = self._longest_unseen = 0.0  # seconds
        self._samples = 0
        self._pose = Pose()  # of the last result
        self._given = -np.inf  # the time of the last result
        self.time = selection.start  # how far it has come

    @property
    def record(self) -> Skimmed:
        whole = self._given - self._selection.start
        decoded = 1 - self._skipped / whole if self._skipped else 1.0
        return Skimmed(round(decoded, 4), self._samples, round(self._longest_unseen, 3))

    def results(self) -> Generator[Result, None, None]:
        """The recording's first and last frames are always among them."""
        with closing(self._sampled):
            stretch = self._detect(self._selection.start, look_ahead=True)
            while (yield from self._until_quiet(stretch)):
                self._longest_unseen = self._unseen
                stretch = self._from_quiet(self._next_lead().since)

    def _until_quiet(self, stretch: _Detected) -> Generator[Result, None, bool]:
        """Returns whether the recording goes on."""
        settings = self._pipeline.settings
        tail, until = max(self._quiet, settings.event_after), -np.inf
        followed = None  # the time of the last lead; `until` stays that while all is quiet
        with closing(stretch):
            for count, (frame, detection) in enumerate(stretch):
                result, time = self._pipeline.analyse(frame, detection), frame.time
                if count == 0:
                    until = time + self._quiet
                    self._skipped += time - self._given if self._given > -np.inf else 0.0
                yield result
                if self._is_busy(result, time - self._given if count else 0.0):
                    until = max(until, time + tail)
                self._given, self.time = time, max(self.time, time)
                if time >= until == followed:
                    self._detector.dismiss()
                while time >= until:
                    lead = self._next_lead()
                    if lead.since - settings.event_before - self._quiet - time > _WORTH_SKIPPING:
                        return True
                    until = followed = lead.time
                    self._lead = None
        return False

    def _from_quiet(self, since: float) -> _Detected:
        """Go back from that time until the frames before are quiet. The model starts on those."""
        back = self._pipeline.settings.event_before
        while True:
            begin = max(since - back, self._given)
            with closing(self._detect(max(begin - self._quiet, self._selection.start))) as stretch:
                for frame, detection in stretch:
                    if frame.time > begin:
                        yield frame, detection
                        yield from stretch
                    elif begin > self._given and self._shows(detection.objects):
                        break
                else:
                    return
            back = 2 * back + self._quiet

    def _detect(self, start: float, *, look_ahead: bool = False) -> _Detected:
        self._pipeline.model.restart()
        selection = replace(self._selection, start=start)
        return self._pipeline.detect_all(
            self._source, selection, masks=self._masks, look_ahead=look_ahead
        )

    def _next_lead(self) -> SampleResult:
        while self._lead is None:
            sample = next(self._sampled)
            if sample.is_unclear or self._shows(sample.objects):
                self._lead = sample
            else:
                self._unseen = max(self._unseen, sample.time - sample.since)
            self._samples += sample.time < np.inf
            self.time = max(self.time, sample.since)
        return self._lead

    def _is_busy(self, result: Result, elapsed: float) -> bool:
        frame, found, findings, _ = result
        pose, self._pose = self._pose, found.pose
        if found.pose != pose or found.pose.is_lost:  # the camera must be followed without a break
            return True
        if findings.current:
            self._clutter.clear(found.objects)
            return findings.current.end == frame.time or self._shows(found.objects)
        self._clutter.add(found.objects, elapsed)
        return self._shows(found.objects)

    def _shows(self, objects: Iterable[Box]) -> bool:
        return not all(map(self._clutter.explains, objects))


class Clutter:
    """Where small blobs have come to nothing. A burned-in clock would make every sample a lead."""

    def __init__(self, width: int, height: int) -> None:
        self._width, self._height = width, height
        self._seconds = np.zeros((_PLACES, _PLACES))

    def add(self, objects: Iterable[Box], seconds: float) -> None:
        for box in objects:
            self._under(box, margin=1)[...] += seconds

    def clear(self, objects: Iterable[Box]) -> None:
        for box in objects:
            self._under(box)[...] = 0

    def explains(self, box: Box) -> bool:
        is_small = box.area < _SMALL * self._width * self._height
        return is_small and bool(self._under(box).min() >= _CLUTTER_SECONDS)

    def _under(self, box: Box, margin: int = 0) -> np.ndarray:
        sides = (box.y, box.height, self._height), (box.x, box.width, self._width)
        rows, columns = (
            slice(
                max(first * _PLACES // whole - margin, 0),
                (first + length - 1) * _PLACES // whole + 1 + margin,
            )
            for first, length, whole in sides
        )
        return self._seconds[rows, columns]
