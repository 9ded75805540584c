"""Reads a results folder back."""

import csv
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any, Self

from vision_app._analysis.records import Change, Crossing, Event, TrackSummary, Unsure, Visit
from vision_app._errors import OutputError
from vision_app._results.folder import Refused
from vision_app._results.recovery import CUT_OFF, read_checkpoint, recover
from vision_app._results.summary import SUMMARY, Summary, read_summary
from vision_app._results.tables.csv_files import read_table
from vision_app._settings import Settings


class Results:
    """One source's results folder. A table is read when it is first used.

    One that was not saved is empty: `summary.files` says which were.
    """

    def __init__(self, summary: Summary, open_event: Event | None = None) -> None:
        self.summary, self._open_event = summary, open_event

    @classmethod
    def open(cls, folder: str | PathLike[str]) -> Self:
        """The results in a folder that this or any earlier version wrote.

        A live recording may still be going on. One that was killed is completed first.
        """
        path = Path(folder)
        with suppress(OSError, Refused):  # it is read-only, or being written
            recover(path, keep_event=True)
        try:
            checkpoint = read_checkpoint(path)  # first: it is removed once the summary is there
            if summary := read_summary(path):
                return cls(summary)
            if checkpoint:
                return cls(*checkpoint)
            raise OutputError(f"{path} holds no results: {_why_none(path)}")
        except OSError as error:
            raise OutputError(f"{path} cannot be read: {error.strerror}") from None

    @property
    def folder(self) -> Path:
        return self.summary.folder

    @cached_property
    def settings(self) -> Settings:
        return Settings(**self.summary.settings)

    @cached_property
    def events(self) -> Sequence[Event]:
        events, last = self._read("events"), self._open_event
        return [*events, last] if last and last.number > len(events) else events

    @cached_property
    def tracks(self) -> Sequence[TrackSummary]:
        return sorted(self._read("tracks"), key=lambda track: (track.start, track.id))

    @cached_property
    def crossings(self) -> Sequence[Crossing]:
        return sorted(self._read("crossings"))

    @cached_property
    def zones(self) -> Sequence[Visit]:
        return sorted(self._read("zones"), key=lambda visit: visit.enter)

    @cached_property
    def changes(self) -> Sequence[Change]:
        return sorted(self._read("changes"), key=lambda change: change.time)

    @cached_property
    def unsure(self) -> Sequence[Unsure]:
        return sorted(self._read("unsure"))

    def __repr__(self) -> str:
        return f"Results.open({str(self.folder)!r})"

    def _read(self, table: str) -> list[Any]:
        path = self.folder / f"{table}.csv"
        if path.name not in self.summary.files:
            return []
        try:
            records = list(read_table(self.folder, table))
        except OSError as error:
            raise OutputError(f"{path} cannot be read: {error.strerror}") from None
        except (ValueError, TypeError, csv.Error):
            raise OutputError(f"{path} is damaged, or was saved in another form") from None
        if len(records) < (stated := self._rows_stated(table)):
            raise OutputError(
                f"{path} is damaged: it has {len(records):,} of the {stated:,} rows"
                f" that {SUMMARY} counts"
            )
        return records

    def _rows_stated(self, table: str) -> float:
        summary = self.summary
        is_lossy = any(line.startswith((CUT_OFF, "cannot write")) for line in summary.warnings)
        if is_lossy or self._open_event:  # a warning says so already, or a row is still to come
            return 0
        return {
            "events": summary.events,
            "tracks": summary.tracks,
            "changes": summary.changes,
            "unsure": summary.unsure,
            "crossings": sum(sum(counts.values()) for counts in summary.lines.values()),
            "zones": sum(zone["visits"] for zone in summary.zones.values()),
        }.get(table, 0)


def _why_none(path: Path) -> str:
    if not path.is_dir():
        return "it is not a folder" if path.exists() else "there is no such folder"
    if (path / SUMMARY).exists():
        return f"its {SUMMARY} is damaged"
    if inner := next(path.glob(f"*/{SUMMARY}"), None):
        return f"each source has a folder of its own, such as {inner.parent}"
    return f"it has no {SUMMARY}"
