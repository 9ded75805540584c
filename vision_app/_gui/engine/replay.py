"""Keeps the recent frames of a live source that had objects, so that its events can be replayed."""

from bisect import bisect_left, bisect_right
from collections import deque
from operator import attrgetter
from time import monotonic
from typing import NamedTuple

import cv2
import numpy as np

from vision_app._analysis.records import TrackedObject
from vision_app._gui.engine import render
from vision_app._gui.engine.messages import Layer, Side
from vision_app._gui.review.findings_log import Sighting
from vision_app._sources import Frame

_WIDTH = 640  # pixels
_INTERVAL = 0.08  # seconds between kept frames, at least
_MOST_BYTES = 64 << 20  # some minutes of activity


class _Kept(NamedTuple):
    time: float
    jpeg: np.ndarray
    objects: tuple[TrackedObject, ...]


class ReplayBuffer:
    def __init__(self) -> None:
        self._kept: deque[_Kept] = deque()
        self._bytes = 0
        self._showing: list[_Kept] = []
        self._began = 0.0  # by the wall clock

    def add(self, frame: Frame, objects: tuple[TrackedObject, ...]) -> None:
        if objects and not (self._kept and frame.time - self._kept[-1].time < _INTERVAL):
            jpeg = cv2.imencode(".jpg", render.small_picture(frame, _WIDTH))[1]
            self._kept.append(_Kept(frame.time, jpeg, objects))
            self._bytes += jpeg.size
            while self._bytes > _MOST_BYTES:
                self._bytes -= self._kept.popleft().jpeg.size

    def play(self, start: float, end: float) -> bool:
        """Begin to replay a stretch. False if no frame of it is left."""
        kept, time = list(self._kept), attrgetter("time")
        self._showing = kept[bisect_left(kept, start, key=time) : bisect_right(kept, end, key=time)]
        self._began = monotonic()
        return bool(self._showing)

    def side(self) -> Side | None:
        """The replayed frame that is due, or None once the replay is over."""
        if showing := self._showing:
            due = showing[0].time + monotonic() - self._began
            if due <= showing[-1].time + _INTERVAL:
                time, jpeg, objects = showing[bisect_right(showing, due, key=lambda k: k.time) - 1]
                picture = render.as_bgra(np.asarray(cv2.imdecode(jpeg, cv2.IMREAD_COLOR)))
                return Side(
                    {Layer.INPUT: [picture]}, sightings=[Sighting(time, objects)], caveat="Replay",
                    absence="Not kept for replays",
                )  # fmt: skip
        self._showing = []
        return None

    @property
    def is_playing(self) -> bool:
        return bool(self._showing)
