"""A small picture of each event, and one that stands for the whole source."""

from math import inf
from pathlib import Path
from typing import cast

import cv2

from vision_app._analysis.records import Event, Findings
from vision_app._pictures import Image, picture_size
from vision_app._pipeline.result import Result
from vision_app._results.output import Output
from vision_app._results.videos.tint import TINT

THUMBNAIL = "thumbnail.jpg"

_SIDE = 384  # the longer one, in pixels
_JPEG_QUALITY = 80


def thumbnail_name(event: Event) -> str:
    return f"thumbnails/event-{event.number:04}.jpg"


class Thumbnails(Output):
    """An event's thumbnail is the frame in which its confirmed objects were largest.

    The source's thumbnail, its cover, is the largest of those, or else the first frame.
    """

    def __init__(self, folder: Path, pixel_aspect: float, *, of_events: bool) -> None:
        self._folder, self._of_events = folder, of_events
        self._pixel_aspect = pixel_aspect
        if of_events:
            (folder / "thumbnails").mkdir(exist_ok=True)
        # At most two: the best frame of the event under way, and the best since its present end.
        self._best: list[Result] = []
        self._cover, self._cover_area = b"", 0

    def write(self, result: Result) -> None:
        self._cover = self._cover or _thumbnail(result, self._pixel_aspect)
        current = result.findings.current
        if result.findings.withdrawn and not (current or result.findings.events):
            self._best = []
        if _area(result):
            self._best.append(result)
        self.note(result.findings)
        parts = self._split_at(current.end if current else inf)
        self._best = [max(part, key=_area) for part in parts if part]

    def note(self, findings: Findings) -> None:
        for event in findings.events:
            self._save(event)

    def close(self) -> None:
        if self._cover:
            (self._folder / THUMBNAIL).write_bytes(self._cover)

    def _split_at(self, time: float) -> tuple[list[Result], list[Result]]:
        """The best frames up to that time, and after it."""
        count = sum(result.frame.time <= time for result in self._best)
        return self._best[:count], self._best[count:]

    def _save(self, event: Event) -> None:
        own, self._best = self._split_at(event.end)
        result = max(own or self._best, key=_area, default=None)
        picture = _thumbnail(result, self._pixel_aspect) if result else self._cover
        if self._of_events:
            (self._folder / thumbnail_name(event)).write_bytes(picture)
        if result and _area(result) > self._cover_area:
            self._cover, self._cover_area = picture, _area(result)


def _area(result: Result) -> int:
    return sum(found.area for found in result.findings.objects if found.confirmed)


def _thumbnail(result: Result, pixel_aspect: float) -> bytes:
    """Boxed but not tinted, so that one can see who or what it is."""
    # A full-size BGR for each event would leave holes in the heap, and memory would creep up.
    frame = result.frame
    side = max(picture_size(frame.picture))
    picture = fitted(frame.small_bgr(side // _SIDE), _SIDE)
    for found in result.findings.objects:
        if found.confirmed:
            area = [round(value * _SIDE / side) for value in found[1:5]]
            cv2.rectangle(picture, area, TINT[::-1], 2)
    return encode_jpeg(fitted(picture, _SIDE, pixel_aspect))


def fitted(image: Image, side: int, pixel_aspect: float = 1.0) -> Image:
    """The image with square pixels, and with this longer side."""
    shown = image.shape[1] * pixel_aspect, image.shape[0]
    scale = side / max(shown)
    size = [max(round(length * scale), 1) for length in shown]
    method = cv2.INTER_AREA if scale < 1 else cv2.INTER_CUBIC
    return cast(Image, cv2.resize(image, size, interpolation=method))


def encode_jpeg(image: Image, quality: int = _JPEG_QUALITY) -> bytes:
    return cv2.imencode(".jpg", image, (cv2.IMWRITE_JPEG_QUALITY, quality))[1].tobytes()
