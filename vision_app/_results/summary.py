"""summary.json: what a run did, and whether it finished."""

import json
from dataclasses import dataclass, field, fields
from datetime import datetime
from functools import cache
from math import ceil
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from vision_app import __version__
from vision_app._choices import COUNT_INTERVAL
from vision_app._errors import OutputError
from vision_app._files import atomic_write
from vision_app._json import parse_json
from vision_app._sources.source import time_of_day

SUMMARY = "summary.json"
VERSION = 3  # of the results folder as a whole

_MAX_BYTES = 64 << 20  # above the largest settings, so a larger file is not ours
_NOT_STORED = ("folder", "skipped")


@dataclass(frozen=True)
class Summary:
    folder: Path
    source: str
    complete: bool
    width: int
    height: int
    frames: int
    duration: float  # seconds of video
    frame_rate: float  # of the source
    rate: float  # frames processed in a second
    events: int
    active: float  # seconds inside events
    peak: float  # largest share of a frame that was foreground
    damage: dict[str, int | bool]
    warnings: tuple[str, ...]
    files: tuple[str, ...]
    settings: dict[str, Any]
    origin: dict[str, Any] = field(default_factory=dict)  # the source, the code, the chosen frames
    # Version 1 lacks `clock` to `skim`.
    clock: str | None = None  # the time of day of time 0
    tracks: int = 0
    changes: int = 0
    lines: dict[str, dict[str, int]] = field(default_factory=dict)  # crossings in each direction
    zones: dict[str, dict[str, int | float]] = field(default_factory=dict)  # visits and seconds
    skim: dict[str, int | float] | None = None  # as in `Skimmed`, if frames were left out
    needs_rank: bool = False  # at some time, the scene had more states than the rank has room for
    unsure: int = 0  # what may have been an object, and was not counted
    start: float = 0.0  # the time of the first frame that was processed
    clock_changes: tuple[tuple[float, str], ...] = ()  # as in `SourceInfo`
    interval: float = COUNT_INTERVAL  # of counts.csv
    hidden: int = 0  # events that --only keeps from lists
    offset: dict[str, int | float] | None = None  # `seconds` and `frames` of the files before
    version: int = VERSION
    skipped: bool = False  # a rerun found it finished; this is not stored

    @property
    def is_joined(self) -> bool:
        """Whether it goes on from the file before, without a gap."""
        return bool(self.offset and self.offset.get("seconds"))

    def clock_at(self, time: float) -> datetime | None:
        changes = tuple((at, datetime.fromisoformat(clock)) for at, clock in self.clock_changes)
        return (
            time_of_day(time, datetime.fromisoformat(self.clock), changes) if self.clock else None
        )

    @property
    def rank_notice(self) -> str:
        if not self.needs_rank:
            return ""
        return (
            f"The background has more states than rank {self.settings.get('rank')} can remember."
            " A higher rank may give better masks."
        )

    @property
    def skim_notice(self) -> str:
        if not self.skim:
            return ""
        if not self.skim["interval"]:
            return "Skimmed, but no stretch was quiet enough to leave out."
        return (
            f"Skimmed: {self.skim['decoded']:.1%} was decoded in full, and the results cover those"
            f" frames. A visit shorter than {ceil(10 * self.skim['interval']) / 10} s could have"
            " been missed."
        )

    def as_record(self) -> dict[str, Any]:
        stored = {f.name: getattr(self, f.name) for f in fields(self) if f.name not in _NOT_STORED}
        return {"version": self.version, "app_version": __version__} | stored

    def save(self) -> None:
        with atomic_write(self.folder / SUMMARY) as file:
            file.write(json.dumps(self.as_record(), indent=2).encode() + b"\n")


def read_summary(folder: Path) -> Summary | None:
    """The summary in a folder, or None if it is missing or damaged."""
    return parse_summary(read_record(folder / SUMMARY), folder)


def parse_summary(stored: dict[str, Any], folder: Path) -> Summary | None:
    try:
        return _adapter().validate_python({**stored, "folder": folder}) if stored else None
    except ValidationError:
        return None


@cache
def _adapter() -> TypeAdapter[Summary]:
    return TypeAdapter(Summary)


def read_record(path: Path) -> dict[str, Any]:
    """A versioned JSON object; empty if the file is missing or is something else."""
    try:
        stored = parse_json(path.read_bytes()) if path.stat().st_size <= _MAX_BYTES else None
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError, ValueError):
        return {}
    if not isinstance(stored, dict) or not isinstance(stored.get("version"), int):
        return {}
    if stored["version"] > VERSION:
        raise OutputError(
            f"{path} was written by a newer vision-app; upgrade, or choose another folder"
        )
    return stored
