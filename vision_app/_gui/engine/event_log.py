"""The events of a source that is played in pieces, and some pieces more than once."""

from collections import deque

from vision_app._analysis.events import Event, EventFinder
from vision_app._analysis.pipeline import Result
from vision_app._settings import Settings

MOST_EVENTS = 500  # the latest are kept


class EventLog:
    """Playing a stretch again replaces its events, so they follow a change of settings."""

    def __init__(self, settings: Settings) -> None:
        self.finder = EventFinder(settings)
        self._earlier: tuple[Event, ...] = ()
        self._found: deque[Event] = deque(maxlen=MOST_EVENTS)
        self._played: tuple[float, float] | None = None  # since the last jump

    def add(self, result: Result) -> None:
        time = result.frame.time
        self._played = (self._played[0] if self._played else time), time
        if finished := self.finder.add(result):
            self._found.append(finished)

    def jump(self) -> None:
        """The next result will not follow on from the last."""
        self._earlier = self.events()
        self.finder.finish()
        self._found.clear()
        self._played = None

    def events(self) -> tuple[Event, ...]:
        start, end = self._played or (0.0, -1.0)
        standing = [each for each in self._earlier if each.start < start or each.end > end]
        under_way = [self.finder.current] if self.finder.current else []
        merged: list[Event] = []
        for event in sorted([*standing, *self._found, *under_way], key=lambda each: each.start):
            overlaps = merged and event.start <= merged[-1].end
            merged.append(_joined(merged.pop(), event) if overlaps else event)
        return tuple(merged[-MOST_EVENTS:])


def _joined(first: Event, second: Event) -> Event:
    stronger = max(first, second, key=lambda event: event.peak)
    return stronger._replace(start=first.start, end=max(first.end, second.end))
