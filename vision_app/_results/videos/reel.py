"""Stretches of recordings, joined into one video that plays in a browser."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress
from itertools import groupby
from math import inf
from pathlib import Path
from typing import NamedTuple

import av
import cv2
import numpy as np

from vision_app._analysis.records import Event, Findings
from vision_app._choices import format_time, is_shown
from vision_app._errors import SourceError
from vision_app._pictures import Image
from vision_app._results.output import Output
from vision_app._results.videos.clips import clip_name
from vision_app._results.videos.encoding import Encoder
from vision_app._results.videos.muxing import PLAIN, VideoFile, VideoShape
from vision_app._settings import Settings
from vision_app._sources import Frame, SourceInfo, open_source

_LONGEST_PAUSE = 0.5  # seconds from one frame to the next, so that a time-lapse can be watched
_BROWSERS_SUFFIXES = ".mp4", ".m4v", ".mov", ".webm"
_BROWSERS_CODECS = "h264", "vp8", "vp9", "av1"


class Part(NamedTuple):
    source: str | Path
    start: float = 0.0
    end: float = inf
    caption: str = ""  # in ASCII


def write_reel(path: Path, parts: Iterable[Part], fps: float | None = None) -> dict[Part, float]:
    """Returns when each part begins in the reel. What two parts share is shown once.

    The reel has the first source's size. `fps` is the rate of sources that have no times.
    """
    begins: dict[Part, float] = {}
    encoder, file, time = None, None, 0.0
    with ExitStack() as cleanup:
        for info, part, frame, step in _frames(parts, fps):
            if encoder is None or file is None:
                rate = max(info.rate, 1 / _LONGEST_PAUSE)
                shape = VideoShape(info.width, info.height, rate, info.pixel_aspect)
                encoder = Encoder(shape, 1, "reel")
                file = VideoFile(path, "h264", encoder.shape, movflags=PLAIN)
                cleanup.callback(file.close)
            time += min(step, _LONGEST_PAUSE) if begins else 0.0
            shared = frame.time - part.start if part.start > 0 and step < _LONGEST_PAUSE else 0.0
            begins.setdefault(part, max(time - shared, 0.0))
            encoder.load(Frame(0, time, _captioned(frame.bgr(), part.caption, shape)))
            for picture in encoder.encode(time):
                file.add(picture)
        for picture in encoder.finish() if encoder else ():
            assert file
            file.add(picture)
    return begins


def _frames(
    parts: Iterable[Part], fps: float | None
) -> Iterator[tuple[SourceInfo, Part, Frame, float]]:
    """With each frame, the seconds since the one before."""
    for spec, group in groupby(parts, key=lambda part: part.source):
        with open_source(str(spec), fps=fps) as source:
            shown = -inf
            for part in group:
                step = 1 / source.info.rate
                for number, frame in enumerate(source.frames(max(part.start, shown + 1e-5, 0.0))):
                    if frame.time > part.end:
                        break
                    yield source.info, part, frame, frame.time - shown if number else step
                    shown = frame.time


def _captioned(image: Image, caption: str, shape: VideoShape) -> Image:
    """A copy of the reel's size, with bars if its shape is another."""
    scale = min(shape.width / image.shape[1], shape.height / image.shape[0])
    width, height = (max(round(side * scale), 1) for side in image.shape[1::-1])
    left, top = (shape.width - width) // 2, (shape.height - height) // 2
    canvas = np.zeros((shape.height, shape.width, 3), np.uint8)
    canvas[top : top + height, left : left + width] = cv2.resize(image, (width, height))
    size, font = max(shape.height / 900, 0.35), cv2.FONT_HERSHEY_SIMPLEX
    (across, down), margin = cv2.getTextSize(caption, font, size, 1)
    canvas[-down - 2 * margin - 1 :, : across + 2 * margin] //= 3 if caption else 1
    place = margin, shape.height - margin - 1
    cv2.putText(canvas, caption, place, font, size, (255, 255, 255), 1, cv2.LINE_AA)
    return canvas


class Reel(Output):
    """Notes the events that are shown. Without a `video` to read, it joins their excerpts."""

    def __init__(
        self, folder: Path, video: Path | None, settings: Settings, only: tuple[str, ...]
    ) -> None:
        self._folder, self._video, self._settings, self._only = folder, video, settings, only
        self._events: list[Event] = []
        self.begins: dict[int, float] = {}  # by the event's number

    def note(self, findings: Findings) -> None:
        self._events += [event for event in findings.events if is_shown(event.label, self._only)]

    def join(self, fps: float | None) -> list[str]:
        """Write reel.mp4, and return warnings."""
        excerpts = {path.stem: path for path in self._folder.glob("excerpts/event-*")}
        parts = {}
        for event in self._events:
            when = f"{event.clock:%Y-%m-%d %H:%M:%S}" if event.clock else format_time(event.start)
            caption = f"Event {event.number}, {when}"
            if self._video:
                start = event.start - self._settings.event_before
                end = event.end + self._settings.event_after
                parts[event.number] = Part(self._video, start, end, caption)
            elif excerpt := excerpts.get(clip_name(event, "")):
                parts[event.number] = Part(excerpt, caption=caption)
        try:
            begins = write_reel(self._folder / "reel.mp4", parts.values(), fps)
        except SourceError as error:
            return [f"the reel is incomplete: {error}"]
        self.begins = {number: begins[part] for number, part in parts.items() if part in begins}
        return []


def plays_in_browser(path: Path) -> bool:
    with suppress(av.FFmpegError, IndexError), av.open(f"file:{path.absolute()}") as container:
        codec = container.streams.video[0].codec_context
        is_usual = codec.pix_fmt in ("yuv420p", "yuvj420p") and path.suffix in _BROWSERS_SUFFIXES
        return is_usual and codec.codec.canonical_name in _BROWSERS_CODECS
    return False
