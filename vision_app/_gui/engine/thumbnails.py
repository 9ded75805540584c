"""A small picture of each event: its fullest frame, cropped around the objects."""

from collections import deque
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from threading import Event as Flag
from threading import Lock

import cv2
import numpy as np

from vision_app._analysis.records import Event, TrackedObject, Unsure
from vision_app._compiled.threads import thread_limit
from vision_app._errors import VisionAppError
from vision_app._gui.engine.render import as_bgra, small_picture
from vision_app._gui.engine.workers import lower_priority
from vision_app._gui.review.cursor import Cursor
from vision_app._gui.review.findings_log import MOST_LIVE_RECORDS
from vision_app._gui.review.footage import Footage
from vision_app._pictures import Image
from vision_app._results import TINT
from vision_app._sources import Frame, SourceInfo

WIDTH, HEIGHT = 176, 110  # twice what shows, for a dense screen

_MOST_ZOOM = 3
_MARGIN = 1.4  # times the size of the objects
_MOST_WANTED = 24  # more than fit in the list; those that were scrolled past are not made
_POLL = 0.05  # seconds

Record = Event | Unsure | None  # None stands for a whole clip
ObjectsAt = Callable[[float], Sequence[TrackedObject]]


def moment_of(record: Record) -> float:
    """The time that shows it best."""
    if record is None:
        return 0.0
    return record.peak_time if isinstance(record, Event) else (record.start + record.end) / 2


class Thumbnails:
    """Keeps the latest so many. `made` counts up, so that a list can tell when to repaint."""

    def __init__(self) -> None:
        self.made = 0
        self._pictures: dict[object, tuple[float, Image | None]] = {}  # each with its moment
        self._wanted: deque[tuple[Footage, Record, ObjectsAt]] = deque(maxlen=_MOST_WANTED)
        self._lock = Lock()

    def get(self, footage: Footage, record: Record, objects_at: ObjectsAt) -> Image | None:
        """The picture, if it has been made. One that is missing or stale is queued."""
        if footage.info.seekable and self._lacks(footage, record):
            self._wanted.append((footage, record, objects_at))
        return self._pictures.get(_key(footage, record), (0.0, None))[1]

    def offer(
        self, footage: Footage, event: Event, frame: Frame, objects: Sequence[TrackedObject]
    ) -> None:
        """From a source that cannot go back for the frame."""
        if _key(footage, event) not in self._pictures or frame.time == event.peak_time:
            self._keep(footage, event, frame, objects)

    def run(self, cancel: Flag) -> None:
        lower_priority()
        while not cancel.wait(_POLL):
            with thread_limit(1), ExitStack() as opened:
                footage = cursor = None
                while self._wanted and not cancel.is_set():
                    wanted, record, objects_at = self._wanted.pop()
                    if not self._lacks(wanted, record):
                        continue
                    frame, time = None, moment_of(record)
                    with suppress(VisionAppError):  # playing will report it
                        if not cursor or wanted is not footage:
                            opened.close()
                            cursor = None
                            footage, cursor = (
                                wanted,
                                Cursor(opened.enter_context(wanted.reader(cancel))),
                            )
                        frame = cursor.at(time)
                    self._keep(wanted, record, frame, objects_at(time) if record else ())

    def _lacks(self, footage: Footage, record: Record) -> bool:
        return self._pictures.get(_key(footage, record), (None,))[0] != moment_of(record)

    def _keep(
        self, footage: Footage, record: Record, frame: Frame | None,
        objects: Sequence[TrackedObject],
    ) -> None:  # fmt: skip
        if isinstance(record, Unsure):
            shown = [each for each in objects if each.id == record.id]
        else:  # none are confirmed just after they appear
            shown = [each for each in objects if each.confirmed] or [*objects]
        picture = as_bgra(_cropped(frame, shown, footage.info)) if frame else None
        with self._lock:
            self._pictures[_key(footage, record)] = moment_of(record), picture
            if len(self._pictures) > MOST_LIVE_RECORDS:
                del self._pictures[next(iter(self._pictures))]
            self.made += 1


def _key(footage: Footage, record: Record) -> object:
    which = record and (record.start, isinstance(record, Unsure) and record.id)
    return footage.identity if footage.path else footage, which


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
