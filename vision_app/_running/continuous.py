"""One recording in many files: one pipeline follows its objects across the cuts.

Each file's results are complete by themselves, as if the recording ended there. Its folder also
notes which records only that ending gave, and the batch's tables drop those if a file follows.
While something is under way at a cut, the file's detections are kept, for a rerun to replay.
"""

from __future__ import annotations

import base64
import csv
import gzip
import hashlib
import json
import secrets
import zlib
from collections.abc import Iterator
from copy import deepcopy
from dataclasses import replace
from datetime import datetime, timedelta
from io import StringIO
from pathlib import Path
from typing import Any

from pydantic import ConfigDict, TypeAdapter

from vision_app._analysis.records import Findings
from vision_app._analysis.shifting import shifted
from vision_app._choices import Selection, format_time
from vision_app._detection import NO_MASK, NO_STRIPS, Detection
from vision_app._errors import OutputError
from vision_app._pipeline.pipeline import Pipeline
from vision_app._pipeline.result import Result
from vision_app._pipeline.scan.packing import pack_table, unpack_table
from vision_app._results import Summary
from vision_app._results.folder import FILES
from vision_app._results.output import Output
from vision_app._results.summary import VERSION, read_record
from vision_app._results.tables.csv_files import TABLES
from vision_app._settings import Settings
from vision_app._sources import Frame, SourceInfo

_RECORDS, _DETECTIONS = FILES["continuous"]
JOINED_TABLES = "events", "tracks", "crossings", "zones"
_CLOCK_ERROR = 1.5  # seconds: names give whole ones
_SUMMER_TIME = 3600.0


def history_of(summary: Summary) -> str:
    """Stands for a file and all before it. What was seen live is never seen again."""
    origin = json.dumps(summary.origin, sort_keys=True) if summary.origin else secrets.token_hex()
    return hashlib.sha256(origin.encode()).hexdigest()[:32]


def joined_records(summary: Summary, *parts: str) -> dict[str, list[Any]]:
    """Whole records, by table: those that the file `completed`, and those of its `ending`.

    What began in an earlier file has a negative time.
    """
    stored = read_record(summary.folder / _RECORDS)
    try:
        return {
            name: [
                TABLES[name].parse(row)
                for part in parts
                for row in csv.DictReader(StringIO(stored[part][name], newline=""))
            ]
            for name in JOINED_TABLES
        }
    except (KeyError, ValueError, TypeError, csv.Error):
        raise OutputError(f"{summary.folder / _RECORDS} is damaged; add --overwrite") from None


class Recording:
    """The files so far. `correction` is added to the clocks that later ones have of their own."""

    def __init__(self, settings: Settings, selection: Selection, correction: timedelta) -> None:
        self._settings, self._correction = settings, correction
        self._is_whole = not selection.start and selection.end is None
        self._files: list[Summary] = []  # since the last gap
        self._has_hole = False  # a file was passed over since the last of them
        self._follower: Pipeline | None = None  # it has seen the last of them
        self._current: FilePipeline | None = None

    def pipeline_for(self, info: SourceInfo, **options: Any) -> FilePipeline:
        """For the next file. Its `info` has the clock that the recording gives it."""
        offset, before = {"seconds": 0.0, "frames": 0}, None
        if last := self._files[-1] if self._files else None:
            info, is_joined = self._placed(info, last)
            if is_joined and last.offset and self._is_whole:
                before = joined_records(last, "ending")
                frames = read_record(last.folder / _RECORDS)["frames"]
                offset["seconds"] = round(last.offset["seconds"] + last.duration, 6)
                offset["frames"] = last.offset["frames"] + frames
        follower = self._caught_up() if before else None
        follower = follower or Pipeline(self._settings, info.width, info.height)
        self._current = FilePipeline(self._settings, info, follower, offset, **options)
        if before and last:
            self._current.take_over(before, last.duration)
        return self._current

    def add(self, summary: Summary | None) -> None:
        """Take a file's result, or None if it could not be read."""
        current, self._current = self._current, None
        self._follower = current.follower if current and summary else None
        self._has_hole = summary is None or bool(summary.damage.get("ends_early"))
        if summary:
            self._files = self._files if summary.is_joined else []
            self._files.append(summary)

    def _placed(self, info: SourceInfo, last: Summary) -> tuple[SourceInfo, bool]:
        """The file with its clock, and whether it begins where the last one ended."""
        fits = (info.width, info.height) == (last.width, last.height)
        expected = last.clock_at(last.start + last.duration)
        if info.clock and self._correction:
            zone = expected.tzinfo if expected else None
            clock = (info.clock.replace(tzinfo=None) + self._correction).replace(tzinfo=zone)
            info = replace(info, clock=clock, clock_changes=())
        # A program that cuts a file up may give every piece the whole's tag.
        if not info.clock or not expected or info.clock == self._files[0].clock_at(0.0):
            if expected and self._is_whole and not self._has_hole:
                info = replace(info, clock=expected)
            return info, fits and not self._has_hole
        gap = _seconds_between(expected, info.clock)
        error = _CLOCK_ERROR + 1 / last.frame_rate
        is_joined = min(abs(gap), abs(gap + _SUMMER_TIME)) <= error
        if gap < 0 and not is_joined:
            line = (
                f"it begins {format_time(-gap)} before the last file ends, so they are not joined"
            )
            info = replace(info, warnings=(*info.warnings, line))
        return info, fits and is_joined

    def _caught_up(self) -> Pipeline | None:
        """The pipeline as the last file left it, or None if nothing was under way."""
        busy = []
        for summary in reversed(self._files):
            if not read_record(summary.folder / _RECORDS).get("busy"):
                break
            if self._follower:
                return self._follower
            busy.append(summary)
        follower = Pipeline(self._settings, busy[0].width, busy[0].height) if busy else None
        for summary in reversed(busy):
            assert follower and summary.offset
            for frame, detection in _stored_detections(summary.folder / _DETECTIONS):
                follower.analyse(_later(frame, summary.offset), detection)
        return follower


class FilePipeline(Pipeline):
    """One file's. The `follower` finds the answers, on the time line of the whole recording."""

    def __init__(
        self, settings: Settings, info: SourceInfo, follower: Pipeline, offset: dict[str, Any],
        **options: Any,
    ) -> None:  # fmt: skip
        super().__init__(settings, info.width, info.height, **options)
        self.info, self.follower, self.offset = info, follower, offset
        self.completed, self.ending = _empty_tables(), _empty_tables()
        self.is_busy = False  # something is under way, or may prove to be
        self._counted: set[tuple[Any, ...]] = set()  # crossings that the last file's ending has

    def take_over(self, ending: dict[str, list[Any]], length: float) -> None:
        """From the ending of the last file, which is `length` seconds long."""
        self._counted = {crossing[1:4] for crossing in ending["crossings"]}
        named = [(track.id, track, track.label) for track in ending["tracks"]]
        for event in ending["events"]:  # it keeps the labels of objects that have gone
            named += [(-n, event, label) for n, label in enumerate(event.label.split("; "), 1)]
        for id, record, label in named if self.labeller else ():
            assert self.labeller
            span = record.start - length, record.end - length
            self.labeller.inherit(id, *span, (label, record.label_score))

    def analyse(self, frame: Frame, detection: Detection) -> Result:
        found = self._here(self.follower.analyse(_later(frame, self.offset), detection).findings)
        self.is_busy = bool(found.objects) or found.settled < frame.time - 1e-5
        found = self._labelled(found, frame)
        _append(self.completed, found)
        return Result(frame, detection, self._within(found), self.settings)

    def finish(self) -> Findings:
        ending = self._here(deepcopy(self.follower).finish())
        self.is_busy |= bool(ending.events or ending.tracks)
        found, own = self._labelled(ending), {crossing[:4] for crossing in ending.crossings}
        held = tuple(each for each in found.crossings if each[:4] not in own)  # for their labels
        _append(self.completed, Findings(crossings=held))
        _append(self.ending, found._replace(crossings=found.crossings[len(held) :]))
        return self._within(found)

    def _here(self, findings: Findings) -> Findings:
        seconds, frames = self.offset["seconds"], self.offset["frames"]
        return shifted(findings, lambda time: round(time - seconds, 6), frames)

    def _within(self, found: Findings) -> Findings:
        """The part that lies in this file. A track keeps its start, as it does its whole path."""
        kept = found._replace(
            current=found.current if found.current and found.current.end >= 0 else None,
            events=tuple(event for event in found.events if event.end >= 0),
            visits=tuple(visit for visit in found.visits if visit.leave >= 0),
            unsure=tuple(each for each in found.unsure if each.end >= 0),
            crossings=tuple(
                c for c in found.crossings if c.time >= 0 or c[1:4] not in self._counted
            ),
        )
        kept = shifted(kept, lambda time: max(time, 0.0))
        return self._dated(
            kept._replace(
                tracks=tuple(track for track in found.tracks if track.end >= 0),
                events=tuple(e._replace(first_frame=max(e.first_frame, 0)) for e in kept.events),
            )
        )


class Handover(Output):
    """Writes what the batch's tables and the next file need of this one."""

    def __init__(self, folder: Path, pipeline: FilePipeline) -> None:
        self._folder, self._pipeline = folder, pipeline
        self._file = gzip.open(folder / _DETECTIONS, "wt", compresslevel=1)  # noqa: SIM115
        self._frames = 0

    def write(self, result: Result) -> None:
        frame, found = result.frame, result.detection
        strips = base64.b64encode(pack_table(found.strips)).decode()
        row = [
            frame.index,
            frame.time,
            frame.after_gap,
            found._asdict() | {"mask": 0, "strips": strips},
        ]
        self._file.write(json.dumps(row, default=lambda number: number.item()) + "\n")
        self._frames = frame.index + 1

    def close(self) -> None:
        self._file.close()
        pipeline = self._pipeline
        if not pipeline.is_busy:
            (self._folder / _DETECTIONS).write_bytes(gzip.compress(b"", mtime=0))
        stored: dict[str, Any] = {
            "version": VERSION,
            "frames": self._frames,
            "busy": pipeline.is_busy,
        }
        for part, tables in (("completed", pipeline.completed), ("ending", pipeline.ending)):
            stored[part] = {name: "".join(rows) for name, rows in tables.items()}
        (self._folder / _RECORDS).write_text(json.dumps(stored))


def _stored_detections(path: Path) -> Iterator[tuple[Frame, Detection]]:
    adapter = TypeAdapter(Detection, config=ConfigDict(arbitrary_types_allowed=True))
    try:
        with gzip.open(path, "rt") as file:
            for index, time, after_gap, found in map(json.loads, file):
                strips = unpack_table(base64.b64decode(found["strips"]), NO_STRIPS.shape[1])
                detection = adapter.validate_python(found | {"mask": NO_MASK, "strips": strips})
                yield Frame(index, time, NO_MASK, after_gap=after_gap), detection
    except (OSError, EOFError, ValueError, TypeError, KeyError, zlib.error):
        raise OutputError(f"{path} is missing or damaged; add --overwrite") from None


def _later(frame: Frame, offset: dict[str, Any]) -> Frame:
    time = round(frame.time + offset["seconds"], 6)
    return Frame(frame.index + offset["frames"], time, NO_MASK, after_gap=frame.after_gap)


def _empty_tables() -> dict[str, list[str]]:
    return {name: [",".join(TABLES[name].columns) + "\n"] for name in JOINED_TABLES}


def _append(tables: dict[str, list[str]], findings: Findings) -> None:
    for name, rows in tables.items():
        rows += map(TABLES[name].row, getattr(findings, TABLES[name].field))


def _seconds_between(earlier: datetime, later: datetime) -> float:
    if not (earlier.tzinfo and later.tzinfo):
        earlier, later = earlier.replace(tzinfo=None), later.replace(tzinfo=None)
    return (later - earlier).total_seconds()
