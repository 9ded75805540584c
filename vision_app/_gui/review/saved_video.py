"""Plays the video that a results folder holds, for when its source is gone or was a camera."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from math import ceil, floor, inf
from pathlib import Path
from threading import Event
from typing import NamedTuple

import numpy as np

from vision_app._errors import SourceError
from vision_app._results import Results
from vision_app._sources import Damage, Frame, Source, SourceInfo, open_source
from vision_app._sources.source import TIME_DIGITS

_BLANK_LEVEL = 24
_HIDE_LEAD_IN = ".mp4", ".m4v", ".mov"
_ROUNDING = 1e-3  # frames


class Blank(Frame):
    """A placeholder for a frame of which no picture was kept."""


class Piece(NamedTuple):
    """A video file, and the stretch of the source that it was to show."""

    path: Path
    start: float
    end: float
    is_live: bool = False  # then it may reach back to before the recording began

    def first_frame(self, length: float | None, rate: float) -> int:
        """A file with a lead-in of unknown length is placed by its end."""
        wanted = ceil(self.start * rate - _ROUNDING)
        first = max(wanted, 0)
        if length and self.end < inf:
            by_end = floor(self.end * rate + _ROUNDING) + 1 - round(length * rate)
            first = min(first, max(by_end, wanted) if self.path.suffix in _HIDE_LEAD_IN else by_end)
        return first if self.is_live else max(first, 0)


def pieces_of(results: Results, duration: float) -> tuple[list[Piece], bool]:
    """The best video in the folder, and whether it is tinted already."""
    folder, settings = results.folder, results.settings
    if (folder / "overlay.mp4").is_file():
        return [Piece(folder / "overlay.mp4", results.summary.origin.get("start", 0.0), inf)], True
    is_live = not results.summary.origin
    is_growing = is_live and not results.summary.complete  # its videos may be ahead of its summary
    last = inf if is_growing else duration - 1 / results.summary.frame_rate
    for series in ("excerpts", "clips"):
        paths = {path.stem: path for path in folder.glob(f"{series}/event-*")}
        pieces = [
            Piece(
                path,
                event.start - settings.event_before,
                min(event.end + settings.event_after, last),
                is_live,
            )
            for event in results.events
            if (path := paths.get(f"event-{event.number:04}"))
        ]
        if pieces:
            return pieces, series == "clips"
    return [], False


class SavedVideo(Source):
    """Each piece at its own time, and blank frames between them."""

    def __init__(self, pieces: list[Piece], info: SourceInfo, cancel: Event) -> None:
        super().__init__(cancel)
        self.info, self._pieces = info, pieces
        self._blank = np.full((info.height, info.width, 3), _BLANK_LEVEL, np.uint8)

    @property
    def damage(self) -> Damage:
        return Damage()

    def frames(self, start: float = 0.0) -> Iterator[Frame]:
        rate = self.info.rate
        for piece in self._pieces:
            if piece.end < start:
                continue
            # One that is damaged is left blank, and the others still play.
            with suppress(SourceError), open_source(piece.path, cancel=self._cancel) as video:
                offset = piece.first_frame(video.info.duration, rate) / rate
                yield from self._blanks(start, offset)
                start = max(start, offset)
                for frame in video.frames(start - offset):
                    time = round(offset + frame.time, TIME_DIGITS)
                    yield replace(frame, index=round(time * rate), time=time)
                    start = time + 0.5 / rate
        yield from self._blanks(start, self.info.duration or 0.0)

    def _blanks(self, start: float, end: float) -> Iterator[Frame]:
        rate = self.info.rate
        for index in range(ceil(start * rate - _ROUNDING), round(end * rate)):
            if self._stopped():
                return
            yield Blank(index, round(index / rate, TIME_DIGITS), self._blank)
