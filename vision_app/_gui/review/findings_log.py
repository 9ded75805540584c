"""What has been found in a source so far. One thread adds to it, and any may read it."""

import json
import sqlite3
import weakref
from bisect import bisect_left, bisect_right, insort
from collections import Counter, defaultdict, deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import inf, nan
from threading import Lock

from vision_app._analysis.records import Change, Event, Findings, TrackedObject
from vision_app._detection import Detection, State
from vision_app._gui.review.curves import NO_ROWS, Rows, Sample, extended
from vision_app._pipeline.result import Result

Sighting = tuple[float, tuple[TrackedObject, ...]]  # a frame's time and objects

TRAIL_SECONDS = 2.0
MOST_LIVE_RECORDS = 500  # events, and changes; the latest are kept

Counted = tuple[str, ...]  # ("line", name, direction), ("watch", name), or one of these two
_STARTS, _ENDS = ("track starts",), ("track ends",)

_CLOSE = 0.002  # seconds by which a table's or a container's time may miss the frame's


@dataclass(frozen=True, eq=False)
class Analysis:
    """The log at one moment."""

    rows: Rows = field(default_factory=lambda: NO_ROWS)
    events: tuple[Event, ...] = ()  # with the one under way
    changes: tuple[Change, ...] = ()
    reached: float = -inf  # the time of the last frame
    complete: bool = False

    def covers(self, time: float) -> bool:
        return self.complete or time <= self.reached


class FindingsLog:
    """Each frame's objects go to a temporary file, so memory does not grow with the video.

    A `live` one forgets them once they are too old for a trail, and keeps only total counts.
    """

    def __init__(self, *, live: bool = False) -> None:
        self.analysis = Analysis()
        self._live, most = live, MOST_LIVE_RECORDS if live else None
        self._events: deque[Event] = deque(maxlen=most)
        self._changes: deque[Change] = deque(maxlen=most)
        self._current: Event | None = None
        self._times: dict[Counted, list[float]] = defaultdict(list)
        self._totals: Counter[Counted] = Counter()
        self._samples: list[Sample] = []
        self._sightings: list[tuple[float, str]] = []
        self._time = -inf
        self._lock = Lock()

    def add(self, result: Result, drift: float, after_gap: bool = False) -> None:
        """`after_gap` breaks the curves before this frame, as a hole in the source does."""
        frame, found, findings, _ = result
        self.add_frame(frame.time, after_gap or frame.after_gap, found, drift)
        self.add_objects(frame.time, findings.objects)
        self.add_findings(findings)

    def add_frame(self, time: float, after_gap: bool, found: Detection, drift: float) -> None:
        since = time if after_gap or self._time == -inf else self._time
        distance = nan if found.state is State.STARTING else found.distance  # a start is no step
        self._samples.append(Sample(since, time, distance, drift, found.foreground))
        self._time = time

    def add_objects(self, time: float, objects: Sequence[TrackedObject]) -> None:
        if objects:
            self._sightings.append((time, json.dumps(objects)))

    def add_findings(self, findings: Findings) -> None:
        self._current = findings.current
        self._events.extend(findings.events)
        self._changes.extend(findings.changes)
        for track in findings.tracks:
            self._note(_STARTS, track.start)
            self._note(_ENDS, track.end)
        for crossing in findings.crossings:
            self._note(("line", crossing.line, crossing.direction), crossing.time)
        for visit in findings.visits:
            self._note(("watch", visit.region), visit.enter)

    def publish(self, *, complete: bool = False) -> None:
        """Let readers see what has been added."""
        with self._lock, self._database as database:
            database.executemany("INSERT OR REPLACE INTO sightings VALUES (?, ?)", self._sightings)
            if self._live:
                oldest = self._time - 2 * TRAIL_SECONDS
                database.execute("DELETE FROM sightings WHERE time < ?", [oldest])
        events = (*self._events, self._current) if self._current else tuple(self._events)
        rows = extended(self.analysis.rows, self._samples)
        self.analysis = Analysis(rows, events, tuple(sorted(self._changes)), self._time, complete)
        self._samples, self._sightings = [], []

    def count(self, what: Counted, end: float) -> int:
        return self._totals[what] + bisect_right(self._times.get(what, []), end)

    def tracks_between(self, start: float, end: float) -> int:
        """How many were there at some time of that stretch."""
        return self.count(_STARTS, end) - bisect_left(self._times.get(_ENDS, []), start)

    def sightings(self, time: float, back: float = 0.0) -> list[Sighting]:
        """Of the frame at `time`, last, and of those with objects in the seconds before it."""
        query = "SELECT * FROM sightings WHERE time BETWEEN ? AND ? ORDER BY time"
        with self._lock:
            rows = self._database.execute(query, (time - back - _CLOSE, time + _CLOSE)).fetchall()
        found = [(when, tuple(map(TrackedObject._make, json.loads(text)))) for when, text in rows]
        return found if found and found[-1][0] >= time - _CLOSE else [*found, (time, ())]

    @cached_property
    def _database(self) -> sqlite3.Connection:
        """Made on first use, since a dragged slider leaves a log behind at each stop."""
        database = sqlite3.connect("", check_same_thread=False)
        database.execute("CREATE TABLE sightings (time REAL PRIMARY KEY, objects)")
        weakref.finalize(self, database.close)
        return database

    def _note(self, what: Counted, time: float) -> None:
        if self._live:
            self._totals[what] += 1
        else:
            insort(self._times[what], time)
