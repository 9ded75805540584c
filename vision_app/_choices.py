"""What a run reads and writes: the chosen frames and the chosen outputs."""

import math
import re
from dataclasses import dataclass
from difflib import get_close_matches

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
    "model": "the model, to carry on from",
}
DEFAULT_SAVE = frozenset({"csv", "mask", "overlay", "report"})

_CLOCK = re.compile(r"(?:(?:(\d{1,6}):(?=[0-5]?\d:))?(\d{1,6}):(?=[0-5]?\d(?!\d)))?(\d*\.?\d*)")


@dataclass(frozen=True)
class Selection:
    """Each `every`th frame from `start` up to, but not including, `end`. Times are seconds."""

    start: float = 0.0
    end: float | None = None
    every: int = 1

    def __post_init__(self) -> None:
        if not 0 <= self.start < math.inf:
            raise SettingsError(f"start: must be 0 or later (got {self.start:g})")
        if self.end is not None and not self.start < self.end < math.inf:
            raise SettingsError(f"end: must be later than {self.start:g} s (got {self.end:g})")
        if not 1 <= self.every < 2**31:
            raise SettingsError(f"every: must be from 1 to {2**31 - 1} (got {self.every})")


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


def format_time(seconds: float, decimals: int = 1) -> str:
    """`M:SS.s`, or `H:MM:SS.s` from an hour on."""
    minutes, rest = divmod(round(seconds, decimals), 60)
    hours, minutes = divmod(int(minutes), 60)
    tail = f"{rest:0{3 + decimals if decimals else 2}.{decimals}f}"
    return f"{hours}:{minutes:02}:{tail}" if hours else f"{minutes}:{tail}"
