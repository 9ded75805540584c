"""What a run reads and writes: the chosen frames and the chosen outputs."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, fields
from datetime import datetime
from difflib import get_close_matches
from os import PathLike
from typing import Any, Self

from vision_app._errors import SettingsError

OUTPUTS = {
    "csv": "tables of the frames, the events and the scene changes",
    "mask": "the masks as one lossless video",
    "masks": "the masks as PNG images",
    "overlay": "the video with the foreground tinted",
    "report": "the distance plot and a page with the events",
    "background": "the learned background",
    "objects": "the boxes of each frame",
    "tracks": "each object's path, line crossings and time in regions",
    "clips": "the tinted video of each event",
    "excerpts": "the original video of each event, with its sound",
    "crops": "the best close-up of each object",
    "reel": "the events, joined into one video",
    "model": "the model, to carry on from",
}
DEFAULT_SAVE = frozenset({"csv", "mask", "overlay", "report"})
OF_EVERY_FRAME = frozenset({"mask", "masks", "overlay"})
SKIM_INTERVAL = 3.0  # seconds: most cameras' keyframes are this close
COUNT_INTERVAL = 900.0  # seconds
KINDS = "person", "vehicle", "animal"  # what a detector's classes are sorted into
USUAL_DETECTOR = "facebook/detr-resnet-50"
_SKIM_INTERVALS = 0.1, 60  # the packets of two intervals are held in memory

_SLOWEST, _FASTEST = 1 / 86_400, 100_000  # frames a second
_LONGEST_SIDE = 16_384
_CLOCK = re.compile(r"(?:(?:(\d{1,6}):(?=[0-5]?\d:))?(\d{1,6}):(?=[0-5]?\d(?!\d)))?(\d*\.?\d*)")


@dataclass(frozen=True)
class Selection:
    """Each `every`th frame from `start` up to, but not including, `end`. Times are seconds.

    `fps` is the rate of footage that has no times. It and `camera_size` are asked of a camera.
    With `skim`, quiet stretches are left out, judging by frames at most so many seconds apart.
    """

    start: float = 0.0
    end: float | None = None
    every: int = 1
    fps: float | None = None
    camera_size: tuple[int, int] | None = None
    verify_tls: bool = True
    skim: float | None = None
    clock: datetime | None = None  # the time of day of a recording's first frame

    def __post_init__(self) -> None:
        if not 0 <= self.start < math.inf:
            raise SettingsError(f"start: must be 0 or later (got {self.start:g})")
        if self.end is not None and not self.start < self.end < math.inf:
            raise SettingsError(f"end: must be later than {self.start:g} s (got {self.end:g})")
        if not 1 <= self.every < 2**31:
            raise SettingsError(f"every: must be from 1 to {2**31 - 1} (got {self.every})")
        if self.fps is not None and not _SLOWEST <= self.fps <= _FASTEST:
            raise SettingsError(f"fps: must be from 1/86400 to {_FASTEST} (got {self.fps:g})")
        if self.camera_size and not all(1 <= side <= _LONGEST_SIDE for side in self.camera_size):
            raise SettingsError(f"camera size: each side must be from 1 to {_LONGEST_SIDE} pixels")
        least, most = _SKIM_INTERVALS
        if self.skim is not None and not least <= self.skim <= most:
            raise SettingsError(
                f"skim interval: must be from {least} to {most} s (got {self.skim:g})"
            )


Labels = bool | str | PathLike[str] | Callable[..., Any]


@dataclass(frozen=True)
class Grouping:
    """How answers are grouped: by the kind that `labels` gives, and by `interval` of seconds.

    If there are kinds in `only`, lists and announcements hide all else.
    """

    labels: Labels = False
    only: tuple[str, ...] = ()
    interval: float = COUNT_INTERVAL

    def __post_init__(self) -> None:
        if not (isinstance(self.labels, bool | str | PathLike) or callable(self.labels)):
            raise SettingsError("labels: must be True, a model's name or folder, or a function")
        if self.only and not self.labels:
            raise SettingsError("--only needs --labels")
        for kind in () if callable(self.labels) else set(self.only) - set(KINDS):
            raise SettingsError(f"only: unknown kind {kind!r:.60}; choose from {', '.join(KINDS)}")
        if not (isinstance(self.interval, int | float) and 1 <= self.interval <= 1e9):
            raise SettingsError(f"interval: must be 1 s or longer (got {self.interval!r:.60})")

    @classmethod
    def from_values(cls, values: Mapping[str, Any]) -> Self:
        """From flags, or the keys of a file."""
        return cls(
            **{f.name: values[f.name] for f in fields(cls) if values.get(f.name) is not None}
        )


def is_shown(label: str, only: Iterable[str]) -> bool:
    """Whether a record with this label, or an event with these, passes `Grouping.only`."""
    return not only or not set(label.split("; ")).isdisjoint(only)


def hidden_notice(count: int) -> str:
    return f"--only hides {count:,} event{'s' * (count != 1)}; events.csv has all"


def parse_kinds(kinds: str | Iterable[str]) -> tuple[str, ...]:
    names = kinds.split(",") if isinstance(kinds, str) else map(str, kinds)
    return tuple(sorted({name.strip() for name in names} - {""}))


def parse_save(text: str) -> frozenset[str]:
    """The outputs that a comma-separated list names."""
    names = [name for part in text.split(",") if (name := part.strip().lower())]
    listing = f"choose from {', '.join(OUTPUTS)}"
    if not names:
        raise SettingsError(f"no output is named; {listing}")
    for name in names:
        if name not in OUTPUTS:
            guesses = get_close_matches(name, OUTPUTS, n=1)
            hint = f"did you mean {guesses[0]!r}?" if guesses else listing
            raise SettingsError(f"unknown output {name!r}; {hint}")
    return frozenset(names)


def parse_time(text: str) -> float:
    """Seconds from `90`, `1:30` or `0:01:30.5`."""
    match = _CLOCK.fullmatch(text.strip())
    if not match or not match[3].strip("."):
        raise SettingsError(f"{text!r:.60} is not a time; write seconds (90.5) or H:MM:SS")
    return int(match[1] or 0) * 3600 + int(match[2] or 0) * 60 + float(match[3])


def parse_clock(text: str) -> datetime:
    """A date and a time of day in ISO 8601, with a zone or without."""
    with suppress(ValueError):
        clock = datetime.fromisoformat(text.strip().upper())
        if re.search(r"\d[T ]\d", text, re.IGNORECASE) and 1800 <= clock.year < 3000:
            return clock
    raise SettingsError(f"{text!r:.60} is not a date and time; write it like 2025-10-26T14:30:00")


def parse_rate(text: str) -> float:
    """Frames a second from `12.5`, `30000/1001` or `1/60`."""
    match = re.fullmatch(r"(\d*\.?\d+)(?:/(\d*\.?\d+))?", text.strip())
    if not match or not float(match[2] or 1):
        raise SettingsError(f"{text!r:.60} is not a rate; write 12.5, or 1/60 for one a minute")
    return float(match[1]) / float(match[2] or 1)


def parse_size(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"(\d{1,9}) *[xX×] *(\d{1,9})", text.strip())
    if not match:
        raise SettingsError(f"{text!r:.60} is not a size; write it like 1280x720")
    return int(match[1]), int(match[2])


def format_time(seconds: float, decimals: int = 1) -> str:
    """`M:SS.s`, or `H:MM:SS.s` from an hour on."""
    minutes, rest = divmod(round(seconds, decimals), 60)
    hours, minutes = divmod(int(minutes), 60)
    tail = f"{rest:0{3 + decimals if decimals else 2}.{decimals}f}"
    return f"{hours}:{minutes:02}:{tail}" if hours else f"{minutes}:{tail}"
