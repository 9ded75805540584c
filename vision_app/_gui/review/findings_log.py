"""What has been found in a source so far. One thread adds to it, and any may read it."""

import json
import sqlite3
import weakref
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import inf, nan
from threading import Lock
from typing import Any, NamedTuple

from vision_app._analysis.records import Change, Event, Findings, TrackedObject, Unsure
from vision_app._detection import Box, Detection, Pose, State
from vision_app._gui.review.counts import Counted, keys_of
from vision_app._gui.review.curves import NO_ROWS, Rows, Sample, extended
from vision_app._pipeline.result import Result

TRAIL_SECONDS = 2.0
MOST_LIVE_RECORDS = 500  # of each kind; the latest are kept

# The lists in `Findings` whose records have a time.
RECORDS = tuple(
    name
    for name, default in Findings._field_defaults.items()
    if default == () and name not in ("objects", "withdrawn", "renamed")
)

_CLOSE = 0.002  # seconds by which a table's or a container's time may miss the frame's
_HOME = Pose()


class Sighting(NamedTuple):
    """One frame's objects."""

    time: float
    objects: tuple[TrackedObject, ...]
    pose: Pose = _HOME


@dataclass(frozen=True, eq=False)
class Analysis:
    """What the log held at one moment."""

    rows: Rows = field(default_factory=lambda: NO_ROWS)
    found: Findings = Findings()  # noqa: RUF009 (it is immutable)
    reached: float = -inf  # the time of the last frame
    complete: bool = False
    changed_boxes: Mapping[Change, Box] = field(default_factory=dict)  # unless all of the view
    if_accepted: Mapping[Unsure, Findings] = field(default_factory=dict)
    forgotten: Mapping[Counted, int] = field(default_factory=dict)  # a live source's older records
    needs_rank: bool = False

    @property
    def events(self) -> tuple[Event, ...]:
        """With the one under way."""
        return self.found.events

    def covers(self, time: float) -> bool:
        return self.complete or time <= self.reached


class FindingsLog:
    """Each frame's objects go to a temporary file, so memory does not grow with the video.

    A `live` one forgets them once they are too old for a trail, and only counts its older records.
    """

    def __init__(self, *, live: bool = False) -> None:
        self.analysis = Analysis()
        self.if_accepted: dict[Unsure, Findings] = {}
        self._live = live
        self._records: dict[str, list[Any]] = {name: [] for name in RECORDS}
        self._current: Event | None = None
        self._has_news = self._needs_rank = False
        self._boxes: dict[Change, Box] = {}
        self._forgotten: Counter[Counted] = Counter()
        self._samples: list[Sample] = []
        self._sightings: list[tuple[float, str]] = []
        self._time = -inf
        self._lock = Lock()

    def add(self, result: Result, drift: float, after_gap: bool = False) -> None:
        """`after_gap` breaks the curves before this frame, as a hole in the source does."""
        frame, found, findings, _ = result
        self.add_frame(frame.time, after_gap or frame.after_gap, found, drift)
        self.add_objects(Sighting(frame.time, findings.objects, found.pose))
        self.add_findings(findings)
        self._needs_rank = found.needs_rank or (self._needs_rank and not self._live)
        if found.change and (box := found.change.box):
            self._boxes |= {
                each: box for each in findings.changes if each.kind == found.change.kind
            }

    def add_frame(self, time: float, after_gap: bool, found: Detection, drift: float) -> None:
        since = time if after_gap or self._time == -inf else self._time
        distance = nan if found.state is State.STARTING else found.distance  # a start is no step
        self._samples.append(Sample(since, time, distance, drift, found.foreground))
        self._time = time

    def add_objects(self, sighting: Sighting) -> None:
        time, objects, pose = sighting
        if objects:
            self._sightings.append((time, json.dumps([objects, None if pose.is_home else pose[0]])))

    def add_findings(self, findings: Findings) -> None:
        self._has_news |= findings.current != self._current
        self._current = findings.current
        for name, records in self._records.items():
            if new := getattr(findings, name):
                records += new
                self._has_news = True
                if self._live:
                    self._forget(name, records[:-MOST_LIVE_RECORDS])
                    del records[:-MOST_LIVE_RECORDS]

    def publish(self, *, complete: bool = False) -> None:
        """Let readers see what has been added."""
        self._store_sightings()
        found = self.analysis.found
        if self._has_news:  # otherwise it stays the same object, so that nothing is redone for it
            lists: dict[str, Any] = {name: tuple(each) for name, each in self._records.items()}
            lists["events"] += (self._current,) if self._current else ()
            found = Findings(**lists)
        rows, self._samples, self._has_news = extended(self.analysis.rows, self._samples), [], False
        self.analysis = Analysis(
            rows, found, self._time, complete, self._boxes, self.if_accepted,
            dict(self._forgotten), self._needs_rank,
        )  # fmt: skip

    def sightings(self, time: float, back: float = 0.0) -> list[Sighting]:
        """Of the frame at `time`, last, and of those with objects in the seconds before it."""
        query = "SELECT * FROM sightings WHERE time BETWEEN ? AND ? ORDER BY time"
        with self._lock:
            rows = self._database.execute(query, (time - back - _CLOSE, time + _CLOSE)).fetchall()
        found = [_sighting_of(*row) for row in rows]
        return found if found and found[-1].time >= time - _CLOSE else [*found, Sighting(time, ())]

    def objects_near(self, time: float) -> tuple[TrackedObject, ...]:
        """Of the last frame with any, up to half a second before."""
        query = "SELECT * FROM sightings WHERE time BETWEEN ? AND ? ORDER BY time DESC"
        with self._lock:
            row = self._database.execute(query, (time - 0.5, time + _CLOSE)).fetchone()
        return _sighting_of(*row).objects if row else ()

    def path_of(self, unsure: Unsure) -> list[Sighting]:
        """The frames in which it was seen, with it alone. Only the log's writer may call this."""
        self._store_sightings()
        return [
            sighting._replace(objects=(found,))
            for sighting in self.sightings(unsure.end, unsure.end - unsure.start)
            for found in sighting.objects
            if found.id == unsure.id
        ]

    def _store_sightings(self) -> None:
        with self._lock, self._database as database:
            database.executemany("INSERT OR REPLACE INTO sightings VALUES (?, ?)", self._sightings)
            if self._live:
                oldest = self._time - 2 * TRAIL_SECONDS
                database.execute("DELETE FROM sightings WHERE time < ?", [oldest])
        self._sightings = []

    def _forget(self, name: str, records: Sequence[Any]) -> None:
        self._forgotten.update(keys_of(name, records))
        for record in records if name == "changes" else ():
            self._boxes.pop(record, None)

    @cached_property
    def _database(self) -> sqlite3.Connection:
        """Made on first use, since a dragged slider leaves a log behind at each stop."""
        database = sqlite3.connect("", check_same_thread=False)
        database.execute("CREATE TABLE sightings (time REAL PRIMARY KEY, objects)")
        weakref.finalize(self, database.close)
        return database


def _sighting_of(time: float, text: str) -> Sighting:
    objects, homography = json.loads(text)
    pose = Pose(tuple(homography)) if homography else _HOME
    return Sighting(time, tuple(map(TrackedObject._make, objects)), pose)
