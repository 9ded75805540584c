"""Tracking for a caller who may never ask for objects, and then should not pay for it."""

from collections import deque

from vision_app._analysis.records import TrackedObject
from vision_app._detection import NO_MASK, Detection
from vision_app._pipeline.pipeline import Pipeline
from vision_app._settings import Settings
from vision_app._sources.source import ASSUMED_RATE, Frame

_BACKLOG = 50  # frames that are caught up on when objects are first asked for


class OnDemandTracker:
    """For frames of one size."""

    def __init__(self, settings: Settings, shape: tuple[int, ...]) -> None:
        self.shape = shape
        self._pipeline = Pipeline(settings, shape[1], shape[0])
        self._waiting: deque[tuple[float, Detection]] = deque(maxlen=_BACKLOG)
        self._objects: tuple[TrackedObject, ...] = ()
        self._time = -1 / ASSUMED_RATE
        self._is_wanted = False

    def add(self, whole: Detection, time: float | None, settings: Settings) -> Detection:
        """Takes what the model found, and returns it cut to the regions."""
        if settings is not self._pipeline.settings:
            self._pipeline.configure(settings)
        detection = self._pipeline.regions.apply(whole)
        self._time = self._time + 1 / ASSUMED_RATE if time is None else float(time)
        self._waiting.append((self._time, detection._replace(mask=NO_MASK)))
        if self._is_wanted:
            self.objects()
        return detection

    def objects(self) -> tuple[TrackedObject, ...]:
        """Of the last frame. From the first call on, every frame is tracked."""
        self._is_wanted = True
        while self._waiting:
            time, detection = self._waiting.popleft()
            result = self._pipeline.analyse(Frame(0, time, NO_MASK), detection)
            self._objects = result.findings.objects
        return self._objects
