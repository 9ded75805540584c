"""Tracking for a caller who may never ask for objects, and then should not pay for it."""

from collections import deque

import numpy as np

from vision_app._analysis.analyser import Analyser
from vision_app._analysis.records import TrackedObject
from vision_app._detection import Detection
from vision_app._settings import Settings

USUAL_INTERVAL = 1 / 25  # seconds between frames that come without times

_BACKLOG = 50  # frames that are caught up on when objects are first asked for
_NO_MASK = np.zeros((0, 0), np.uint8)


class OnDemandTracker:
    def __init__(self) -> None:
        self._waiting: deque[tuple[Detection, float]] = deque(maxlen=_BACKLOG)
        self._analyser: Analyser | None = None
        self._objects: tuple[TrackedObject, ...] = ()
        self._settings = Settings()
        self._shape: tuple[int, ...] = ()
        self._time = -USUAL_INTERVAL
        self._is_wanted = False

    def add(self, detection: Detection, time: float | None, settings: Settings) -> None:
        if detection.mask.shape != self._shape:
            self._waiting.clear()
            self._shape, self._analyser = detection.mask.shape, None
        if self._analyser and settings is not self._settings:
            self._analyser.configure(settings)
        self._settings = settings
        self._time = self._time + USUAL_INTERVAL if time is None else float(time)
        self._waiting.append((detection._replace(mask=_NO_MASK), self._time))
        if self._is_wanted:
            self.objects()

    def objects(self) -> tuple[TrackedObject, ...]:
        """Of the last frame. From the first call on, every frame is tracked."""
        self._is_wanted = True
        while self._waiting:
            height, width = self._shape
            self._analyser = self._analyser or Analyser(self._settings, width, height)
            detection, time = self._waiting.popleft()
            self._objects = self._analyser.add(0, time, detection).objects
        return self._objects
