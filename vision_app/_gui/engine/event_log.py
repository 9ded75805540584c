"""The events and changes of a source that is played in pieces, and some pieces more than once."""

from collections import deque

from vision_app._analysis.analyser import Analyser
from vision_app._analysis.pipeline import Result
from vision_app._analysis.records import Change, Event
from vision_app._settings import Settings
from vision_app._sources import SourceInfo

MOST_EVENTS = 500  # the latest are kept

_SAME_CHANGE = 1.0  # seconds by which two passes may differ on when it was


class EventLog:
    """Playing a stretch again replaces its events, so they follow a change of settings."""

    def __init__(self, settings: Settings, info: SourceInfo) -> None:
        self.analyser = Analyser(settings, info.width, info.height, info.clock)
        self._current: Event | None = None
        self._changes: deque[Change] = deque(maxlen=MOST_EVENTS)
        self._earlier: tuple[Event, ...] = ()
        self._found: deque[Event] = deque(maxlen=MOST_EVENTS)
        self._played: tuple[float, float] | None = None  # since the last jump

    def add(self, result: Result) -> None:
        frame, time = result.frame, result.frame.time
        self._played = (self._played[0] if self._played else time), time
        findings = self.analyser.add(frame.index, time, result.detection, frame.after_gap)
        self._current = findings.current
        self._found.extend(findings.events)
        for change in findings.changes:
            if not any(_is_same(change, known) for known in self._changes):
                self._changes.append(change)

    def changes(self) -> tuple[Change, ...]:
        return tuple(sorted(self._changes))

    def jump(self) -> None:
        """The next result will not follow on from the last."""
        self._earlier = self.events()
        self.analyser.finish()
        self._current = None
        self._found.clear()
        self._played = None

    def events(self) -> tuple[Event, ...]:
        start, end = self._played or (0.0, -1.0)
        standing = [each for each in self._earlier if each.start < start or each.end > end]
        under_way = [self._current] if self._current else []
        merged: list[Event] = []
        for event in sorted([*standing, *self._found, *under_way], key=lambda each: each.start):
            overlaps = merged and event.start <= merged[-1].end
            merged.append(_joined(merged.pop(), event) if overlaps else event)
        return tuple(merged[-MOST_EVENTS:])


def _is_same(one: Change, other: Change) -> bool:
    return one.kind == other.kind and abs(one.time - other.time) < _SAME_CHANGE


def _joined(first: Event, second: Event) -> Event:
    stronger = max(first, second, key=lambda event: event.peak)
    return stronger._replace(start=first.start, end=max(first.end, second.end))
