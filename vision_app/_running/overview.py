"""What a batch's page shows of all its sources together, gathered in a fixed amount of memory."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import datetime
from math import ceil
from pathlib import Path
from typing import Any

from vision_app._choices import is_shown
from vision_app._results import Summary
from vision_app._results.report.counts import Counts, Speeds, split_clock
from vision_app._running.batch_tables import Row

_STEPS = 1000  # along the timeline
_MOST_LISTED = 600  # events, and animals


class Overview:
    """The timeline is the time of day. If no source has one, they lie end to end."""

    def __init__(self, summaries: Sequence[Summary], only: tuple[str, ...]) -> None:
        clocks = {s.folder: c.replace(tzinfo=None) for s in summaries if (c := s.clock_at(0.0))}
        self.day: datetime | None = split_clock(min(clocks.values(), default=None))[0]
        self._zero: dict[Path, float] = {}  # where each source's time 0 lies
        self.duration = 0.0
        for summary in summaries:
            if self.day is None:
                self._zero[summary.folder] = self.duration - summary.start
            elif summary.folder in clocks:
                self._zero[summary.folder] = (clocks[summary.folder] - self.day).total_seconds()
            self.duration += summary.duration
        self.undated = len(summaries) - len(self._zero)
        placed = [summary for summary in summaries if summary.folder in self._zero]
        spans = [(at := self._zero[s.folder] + s.start, at + s.duration) for s in placed] or [
            (0, 0)
        ]
        self.counts = Counts(min(spans)[0], max(end for _, end in spans), self.day)
        self.recorded = {step for span in spans for step in self._steps(*span)}
        self.marks: dict[int, Row] = {}  # an event at each step that has any
        self.listed: list[Row] = []
        self.animals: list[Row] = []
        self.zones = list(dict.fromkeys(name for summary in summaries for name in summary.zones))
        self.kinds: Counter[str] = Counter()
        self.speeds = Speeds()
        self.lines: dict[str, Counter[str]] = defaultdict(Counter)
        self.events = self.hidden = 0
        self.begun: Counter[Path] = Counter()  # events, by the folder of the file they began in
        self._only = only
        for summary in summaries:  # one without tables adds only its totals
            if "events.csv" not in summary.files and not summary.offset:
                self.events += summary.events
            for line, totals in summary.lines.items():
                is_listed = summary.offset or "crossings.csv" in summary.files
                self.lines[line].update(dict.fromkeys(totals, 0) if is_listed else totals)

    def add(self, row: Row) -> None:
        record: Any = row.record
        zero = self._zero.get(row.home.folder)
        if row.table == "crossings":
            self.lines[record.line][record.direction] += 1
            if zero is not None:
                self.counts.add(record, zero + record.time)
        elif row.table == "tracks":
            self.kinds[record.label] += 1
            self.speeds.add(record.speed_m_s)
            if row.home.settings.get("animals") and len(self.animals) < _MOST_LISTED:
                self.animals.append(row)
        elif row.table == "events":
            self.events += 1
            self.begun[row.home.folder] += 1
            if not is_shown(record.label, self._only):
                self.hidden += 1
                return
            if len(self.listed) < _MOST_LISTED:
                self.listed.append(row)
            for step in () if zero is None else self._steps(zero + record.start, zero + record.end):
                self.marks.setdefault(step, row)

    def _steps(self, start: float, end: float) -> range:
        starts = self.counts.starts
        scale = _STEPS / (len(starts) * starts.step)
        first = int((start - starts[0]) * scale)
        return range(first, max(ceil((end - starts[0]) * scale), first + 1))
