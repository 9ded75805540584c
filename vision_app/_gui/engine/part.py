"""A part of a file to export: a stretch of time, or some of its events."""

from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import timedelta
from math import inf
from typing import Any, Self

import numpy as np

from vision_app._analysis.records import Event, Findings
from vision_app._choices import format_time
from vision_app._gui.engine.messages import Stretch
from vision_app._pipeline.result import Result
from vision_app._settings import Settings

_RECORDS = "events", "tracks", "crossings", "visits", "changes", "withdrawn"


@dataclass(frozen=True)
class Part:
    name: str  # it ends the folder's name
    stretches: tuple[Stretch, ...]  # in order, and apart
    events: tuple[Stretch, ...] | None = None  # None is all that touch a stretch

    @classmethod
    def between(cls, start: float, end: float) -> Self:
        name = "-".join(f"{format_time(time).replace(':', 'm')}s" for time in (start, end))
        return cls(name, ((start, end),))

    @classmethod
    def of_events(cls, name: str, events: Sequence[Event], settings: Settings) -> Self:
        stretches: list[Stretch] = []
        for event in events:
            start, end = event.start - settings.event_before, event.end + settings.event_after
            if stretches and start <= stretches[-1][1]:
                start = stretches.pop()[0]
            stretches.append((max(start, 0.0), end))
        return cls(name, tuple(stretches), tuple((event.start, event.end) for event in events))

    def touches(self, start: float, end: float) -> bool:
        return _overlaps(self.stretches, start, end)

    def holds(self, event: Event) -> bool:
        return _overlaps(self.events or self.stretches, event.start, event.end)


class PartFilter:
    """Takes the whole file's results and passes on a part's, so numbers and ids are the whole's."""

    def __init__(self, part: Part) -> None:
        self._part = part
        self._held: dict[str, list[Any]] = {name: [] for name in _RECORDS}
        self._frames, self._times, self._shares = array("q"), array("d"), array("d")  # written ones

    def take(self, result: Result) -> Result | None:
        """None for a frame outside the part. What it completes comes with the next one inside."""
        frame = result.frame
        if not self._part.touches(frame.time, frame.time):
            self._hold(result.findings)
            return None
        self._frames.append(frame.index)
        self._times.append(frame.time)
        self._shares.append(result.detection.foreground)
        return result._replace(findings=self.release(result.findings))

    def _hold(self, findings: Findings) -> None:
        touches = self._part.touches
        wanted: dict[str, Iterable[Any]] = {
            "events": filter(None, map(self._cut, findings.events)),
            "tracks": (each for each in findings.tracks if touches(each.start, each.end)),
            "crossings": (each for each in findings.crossings if touches(each.time, each.time)),
            "visits": (each for each in findings.visits if touches(each.enter, each.leave)),
            "changes": (each for each in findings.changes if touches(each.time, each.time)),
            "withdrawn": findings.withdrawn,
        }
        for name, records in wanted.items():
            self._held[name] += records

    def release(self, findings: Findings) -> Findings:
        """What the part has of these findings, and of those that were held back."""
        self._hold(findings)
        records: dict[str, Any] = {name: tuple(held) for name, held in self._held.items()}
        self._held = {name: [] for name in _RECORDS}
        return findings._replace(
            current=findings.current and self._cut(findings.current), **records
        )

    def _cut(self, event: Event) -> Event | None:
        """What lies in the part, or else a short range would get all the video of a long event."""
        first, stop = bisect_left(self._times, event.start), bisect_right(self._times, event.end)
        if first == stop or not self._part.holds(event):
            return None
        start, end = self._times[first], self._times[stop - 1]
        if not start <= event.peak_time <= end:
            peak = first + int(np.argmax(self._shares[first:stop]))
            event = event._replace(peak=self._shares[peak], peak_time=self._times[peak])
        return event._replace(
            start=start,
            end=end,
            first_frame=self._frames[first],
            last_frame=self._frames[stop - 1],
            clock=event.clock and event.clock + timedelta(seconds=start - event.start),
        )


def _overlaps(stretches: Sequence[Stretch], start: float, end: float) -> bool:
    begun = bisect_right(stretches, (end, inf))
    return begun > 0 and start <= stretches[begun - 1][1]
