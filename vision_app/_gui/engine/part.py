"""What an export leaves out or changes: all but a part of the file, and the user's corrections."""

from array import array
from bisect import bisect_left, bisect_right
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta
from math import inf
from typing import Any, Self

import numpy as np

from vision_app._analysis.corrections import Corrected, span_of
from vision_app._analysis.records import Event, Findings
from vision_app._choices import format_time
from vision_app._gui.engine.messages import Stretch
from vision_app._gui.review.findings_log import RECORDS
from vision_app._pipeline.result import Result
from vision_app._settings import Settings

_HELD = *RECORDS, "withdrawn", "renamed"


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


WHOLE = Part("", ((0.0, inf),))


class CorrectionFilter:
    """Puts the corrected records in place of the pipeline's, each with the frame that ends it."""

    def __init__(self, corrected: Corrected) -> None:
        self._corrected = corrected
        self._coming = {
            name: deque(sorted(getattr(corrected.counted, name), key=lambda r: span_of(r)[::-1]))
            for name in RECORDS
        }

    def take(self, findings: Findings, time: float = inf) -> Findings:
        due: dict[str, Any] = dict.fromkeys(RECORDS, ())
        for name, coming in self._coming.items():
            while coming and span_of(coming[0])[1] < time:
                due[name] += (coming.popleft(),)
        event = next(iter(self._coming["events"]), None)
        objects = tuple(
            found._replace(confirmed=True) if found.id in self._corrected.accepted_ids else found
            for found in findings.objects
            if found.id not in self._corrected.rejected_ids
        )
        current = event._replace(end=time) if event and event.start <= time else None
        settled = time if time < inf else findings.settled
        return findings._replace(objects=objects, current=current, settled=settled, **due)


class PartFilter:
    """Passes on a part of the whole file's results, so event numbers and ids stay the same."""

    def __init__(self, part: Part) -> None:
        self._part = part
        self._held: dict[str, list[Any]] = {name: [] for name in _HELD}
        self._frames, self._times, self._shares = array("q"), array("d"), array("d")  # written ones

    def take(self, result: Result) -> Result | None:
        """None for a frame outside the part. Its findings come with the next frame inside."""
        frame = result.frame
        if not self._part.touches(frame.time, frame.time):
            self._hold(result.findings)
            return None
        self._frames.append(frame.index)
        self._times.append(frame.time)
        self._shares.append(result.detection.foreground)
        return result._replace(findings=self.release(result.findings))

    def _hold(self, findings: Findings) -> None:
        for name, held in self._held.items():
            records = getattr(findings, name)
            if name == "events":
                held += filter(None, map(self._cut, records))
            else:
                held += (
                    r for r in records if name not in RECORDS or self._part.touches(*span_of(r))
                )

    def release(self, findings: Findings) -> Findings:
        """What the part has of these findings, and of those that were held back."""
        self._hold(findings)
        records: dict[str, Any] = {name: tuple(held) for name, held in self._held.items()}
        self._held = {name: [] for name in _HELD}
        return findings._replace(
            current=findings.current and self._cut(findings.current), **records
        )

    def _cut(self, event: Event) -> Event | None:
        """Cut an event to the frames that are written, so a short range gets a short video."""
        first, stop = bisect_left(self._times, event.start), bisect_right(self._times, event.end)
        if first == stop or not self._part.holds(event):
            return None
        start, end = self._times[first], self._times[stop - 1]
        if not (event.peak and start <= event.peak_time <= end):
            peak = first + int(np.argmax(self._shares[first:stop]))
            peak = peak if self._shares[peak] else (first + stop) // 2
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
