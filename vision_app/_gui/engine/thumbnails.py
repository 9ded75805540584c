"""A small picture of each event: its fullest frame, cropped around the objects."""

from collections import deque
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from threading import Event as Flag
from threading import Lock

import cv2
import numpy as np

from vision_app._analysis.records import Event, TrackedObject
from vision_app._errors import SourceError
from vision_app._gui.engine.render import as_bgra, small_picture
from vision_app._gui.engine.workers import lower_priority
from vision_app._gui.review.cursor import Cursor
from vision_app._gui.review.findings_log import MOST_LIVE_RECORDS, FindingsLog
from vision_app._pictures import Image
from vision_app._results import TINT
from vision_app._sources import Frame, Source, SourceInfo

WIDTH, HEIGHT = 160, 100  # twice what shows, for a dense screen

_MOST_ZOOM = 3
_MARGIN = 1.4  # times the size of the objects
_MOST_WANTED = 24  # more than fit in the list; those that were scrolled past are not made
_POLL = 0.05  # seconds


class Thumbnails:
    """It keeps the latest so many. `made` counts up, so that a list can tell when to repaint."""

    def __init__(self, info: SourceInfo) -> None:
        self.made = 0
        self._info = info
        self._pictures: dict[float, tuple[float, Image]] = {}  # by start: the peak's time, BGRA
        self._wanted: deque[tuple[Event, FindingsLog]] = deque(maxlen=_MOST_WANTED)
        self._lock = Lock()

    def get(self, event: Event, log: FindingsLog) -> Image | None:
        """What there is by now. One that is missing or out of date is made soon."""
        if self._info.seekable and self._lacks(event):
            self._wanted.append((event, log))
        return self._pictures.get(event.start, (0.0, None))[1]

    def offer(self, event: Event, frame: Frame, objects: Sequence[TrackedObject]) -> None:
        """From a source that cannot go back for the frame."""
        if event.start not in self._pictures or frame.time == event.peak_time:
            self._keep(event, frame, objects)

    def run(self, reader: Callable[[Flag], Source], cancel: Flag) -> None:
        lower_priority()
        with ExitStack() as opened, suppress(SourceError):  # playing will tell of it
            cursor = None
            while self._wanted or not cancel.wait(_POLL):
                if cancel.is_set():
                    return
                if self._wanted and self._lacks((wanted := self._wanted.pop())[0]):
                    event, log = wanted
                    cursor = cursor or Cursor(opened.enter_context(reader(cancel)))
                    if frame := cursor.at(event.peak_time):
                        self._keep(event, frame, log.sightings(event.peak_time)[-1][1])

    def _lacks(self, event: Event) -> bool:
        return self._pictures.get(event.start, (None,))[0] != event.peak_time

    def _keep(self, event: Event, frame: Frame, objects: Sequence[TrackedObject]) -> None:
        confirmed = [each for each in objects if each.confirmed]  # none are, just after they appear
        picture = _cropped(frame, confirmed or objects, self._info)
        with self._lock:
            self._pictures[event.start] = event.peak_time, as_bgra(picture)
            if len(self._pictures) > MOST_LIVE_RECORDS:
                del self._pictures[next(iter(self._pictures))]
            self.made += 1


def _cropped(frame: Frame, objects: Sequence[TrackedObject], info: SourceInfo) -> Image:
    """Places are relative to the frame, which may be a smaller copy of the source's."""
    size, thumbnail = np.array([info.width, info.height]), np.array([WIDTH, HEIGHT])
    boxes = [((o.x, o.y) / size, (o.x + o.width, o.y + o.height) / size) for o in objects]
    corners = np.reshape(boxes or [(0, 0), (1, 1)], (-1, 2))
    low, high = corners.min(axis=0), corners.max(axis=0)
    shown = size * (info.pixel_aspect, 1)
    whole = thumbnail / shown / (thumbnail / shown).min()  # the least that holds all the frame
    span = whole * np.clip(((high - low) * _MARGIN / whole).max(), 1 / _MOST_ZOOM, 1)
    corner = np.where(span < 1, np.clip((low + high - span) / 2, 0, 1 - span), (1 - span) / 2)

    picture = small_picture(frame, round(1.5 * WIDTH / span[0]))
    scale, shift = thumbnail / span / picture.shape[1::-1], -corner * thumbnail / span
    placing = np.column_stack([np.diag(scale), shift])
    result = cv2.warpAffine(picture, placing, (WIDTH, HEIGHT))
    for box in boxes:
        first, last = np.rint((box - corner) * thumbnail / span).astype(int).tolist()
        cv2.rectangle(result, first, last, TINT[::-1], 1)
    return np.asarray(result)
