"""A small picture of each event, and one that stands for the whole source."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, cast

import cv2

from vision_app._analysis.records import Findings
from vision_app._pictures import Image, picture_size
from vision_app._results.output import Step
from vision_app._results.tint import TINT

if TYPE_CHECKING:
    from vision_app._analysis.records import Event

THUMBNAIL = "thumbnail.jpg"

_SIDE = 384  # the longer one, in pixels
_JPEG_QUALITY = 80


def thumbnail_name(event: Event) -> str:
    return f"thumbnails/event-{event.number:04}.jpg"


class Thumbnails:
    """An event's is the frame in which its confirmed objects were largest.

    The source's is the largest of those, or else its first frame.
    """

    def __init__(self, folder: Path, pixel_aspect: float, *, of_events: bool) -> None:
        self._folder, self._of_events = folder, of_events
        self._pixel_aspect = pixel_aspect
        if of_events:
            (folder / "thumbnails").mkdir(exist_ok=True)
        self._best: Step | None = None  # since the last event ended
        self._cover, self._cover_area = b"", 0

    def write(self, step: Step) -> None:
        self._cover = self._cover or _thumbnail(step, self._pixel_aspect)
        for event in step.findings.events:
            self._keep(event, self._best or step)
        if step.findings.withdrawn and not step.findings.current:
            self._best = None
        if step.findings.objects and _area(step) > (_area(self._best) if self._best else 0):
            self._best = step

    def note(self, findings: Findings) -> None:
        for event in findings.events:
            assert self._best is not None  # an event has had a confirmed object
            self._keep(event, self._best)

    def close(self) -> None:
        if self._cover:
            (self._folder / THUMBNAIL).write_bytes(self._cover)

    def _keep(self, event: Event, step: Step) -> None:
        self._best, picture = None, _thumbnail(step, self._pixel_aspect)
        if self._of_events:
            (self._folder / thumbnail_name(event)).write_bytes(picture)
        if _area(step) > self._cover_area:
            self._cover, self._cover_area = picture, _area(step)


def _area(step: Step) -> int:
    return sum(found.area for found in step.findings.objects if found.confirmed)


def _thumbnail(step: Step, pixel_aspect: float) -> bytes:
    """Boxed but not tinted, so that one can see who or what it is."""
    # A full-size BGR for each event would leave holes in the heap, and memory would creep up.
    frame = step.result.frame
    side = max(picture_size(frame.picture))
    picture = fitted(frame.small_bgr(side // _SIDE), _SIDE)
    for found in step.findings.objects:
        if found.confirmed:
            area = [round(value * _SIDE / side) for value in found[1:5]]
            cv2.rectangle(picture, area, TINT[::-1], 2)
    return encode_jpeg(fitted(picture, _SIDE, pixel_aspect))


def fitted(image: Image, side: int, pixel_aspect: float = 1.0) -> Image:
    shown = image.shape[1] * pixel_aspect, image.shape[0]
    scale = side / max(shown)
    size = [max(round(length * scale), 1) for length in shown]
    method = cv2.INTER_AREA if scale < 1 else cv2.INTER_CUBIC
    return cast(Image, cv2.resize(image, size, interpolation=method))


def encode_jpeg(image: Image) -> bytes:
    return cv2.imencode(".jpg", image, (cv2.IMWRITE_JPEG_QUALITY, _JPEG_QUALITY))[1].tobytes()
