"""A part of a file to export: a stretch of time, or some of its events."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from math import inf
from typing import Any, Self

from vision_app._analysis.analyser import Analyser
from vision_app._analysis.records import Event, Findings
from vision_app._choices import format_time
from vision_app._detection import Detection
from vision_app._gui.engine.messages import Stretch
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


class PartAnalyser(Analyser):
    """It sees the whole file and tells only of a part, so numbers and ids are as in the whole."""

    def __init__(
        self, part: Part, settings: Settings, width: int, height: int, clock: datetime | None
    ) -> None:
        super().__init__(settings, width, height, clock)
        self._part = part
        self._held: dict[str, list[Any]] = {name: [] for name in _RECORDS}

    def pass_over(self, frame: int, time: float, detection: Detection, after_gap: bool) -> None:
        """Take a frame that is not written. What it completes is told with the next that is."""
        self._hold(super().add(frame, time, detection, after_gap))

    def add(
        self, frame: int, time: float, detection: Detection, after_gap: bool = False
    ) -> Findings:
        return self._release(super().add(frame, time, detection, after_gap))

    def finish(self) -> Findings:
        return self._release(super().finish())

    def _hold(self, findings: Findings) -> None:
        touches = self._part.touches
        wanted: dict[str, Iterable[Any]] = {
            "events": filter(self._part.holds, findings.events),
            "tracks": (each for each in findings.tracks if touches(each.start, each.end)),
            "crossings": (each for each in findings.crossings if touches(each.time, each.time)),
            "visits": (each for each in findings.visits if touches(each.enter, each.leave)),
            "changes": (each for each in findings.changes if touches(each.time, each.time)),
            "withdrawn": findings.withdrawn,
        }
        for name, records in wanted.items():
            self._held[name] += records

    def _release(self, findings: Findings) -> Findings:
        self._hold(findings)
        records: dict[str, Any] = {name: tuple(held) for name, held in self._held.items()}
        self._held = {name: [] for name in _RECORDS}
        current = findings.current
        is_held = current is not None and self._part.holds(current)
        return findings._replace(current=current if is_held else None, **records)


def _overlaps(stretches: Sequence[Stretch], start: float, end: float) -> bool:
    begun = bisect_right(stretches, (end, inf))
    return begun > 0 and start <= stretches[begun - 1][1]
