"""Turns the objects of single frames into events: stretches of time when something happened."""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import cv2
import numpy as np

from vision_app._detection import FOREGROUND, Detection
from vision_app._pictures import Image
from vision_app._settings import Region, Settings

if TYPE_CHECKING:
    from vision_app._analysis.pipeline import Result

_REGION_CELLS = 256  # regions are told apart on a square grid with this side
_SAMPLES_ACROSS = 32  # an object is looked up there by about this many points each way
_ROUNDING = 1e-6  # seconds


class Event(NamedTuple):
    number: int  # from 1
    start: float  # time of the first frame with an object
    end: float  # time of the last one
    peak: float  # largest share of a frame that was foreground
    peak_time: float
    region: str  # the watched regions that it touched, joined by "; "
    first_frame: int
    last_frame: int
    objects: int  # the most in one frame


class EventFinder:
    """Follows results in order of time. `settings` may be replaced between any two."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.count = 0  # finished events
        self.candidate: Event | None = None  # activity under way, perhaps still too short
        self._long_enough = False
        self._touched: set[str] = set()
        self._last_time = -np.inf
        self._was_active = False

    @property
    def current(self) -> Event | None:
        """The event under way, once it has lasted long enough to be one."""
        return self.candidate if self._long_enough else None

    def add(self, result: Result) -> Event | None:
        """Take the next result, and return the event that it shows to be over, if any."""
        time, active = result.frame.time, bool(result.detection.objects)
        finished = self.finish() if time < self._last_time else None
        if active:
            self._extend(result)
        if event := self.candidate:
            # A frame lasts until the next, so one frame of a time-lapse can be an event.
            if active or self._was_active:
                lasted = time - event.start + _ROUNDING
                self._long_enough |= lasted >= self.settings.event_min_length
            if not active and time - event.end + _ROUNDING >= self.settings.event_gap:
                finished = self.finish()
        self._last_time, self._was_active = time, active
        return finished

    def finish(self) -> Event | None:
        """End the event under way, as at the end of the video, and return it."""
        event = self.current
        self.count += event is not None
        self.candidate, self._long_enough, self._touched = None, False, set()
        return event

    def _extend(self, result: Result) -> None:
        time, index, detection = result.frame.time, result.frame.index, result.detection
        event = self.candidate or Event(self.count + 1, time, time, 0.0, time, "", index, index, 0)
        if detection.foreground > event.peak:
            event = event._replace(peak=detection.foreground, peak_time=time)
        self.candidate = event._replace(
            end=time,
            last_frame=index,
            objects=max(event.objects, len(detection.objects)),
            region=self._regions_so_far(detection),
        )

    def _regions_so_far(self, detection: Detection) -> str:
        watch = self.settings.watch
        if not reads_masks(self.settings):  # there is no foreground outside a sole region
            return region_names(watch)[0] if watch else ""
        names = region_names(watch)
        if not self._touched.issuperset(names):
            cells = _covered_cells(detection)
            for name, region in zip(names, watch, strict=True):
                if name not in self._touched and _raster(region).flat[cells].any():
                    self._touched.add(name)
        return "; ".join(name for name in dict.fromkeys(names) if name in self._touched)


def reads_masks(settings: Settings) -> bool:
    """Whether events need the mask, to tell watched regions apart."""
    return len(settings.watch) > 1


def region_names(regions: Iterable[Region]) -> list[str]:
    return [region.name or f"region {number}" for number, region in enumerate(regions, 1)]


def _covered_cells(detection: Detection) -> np.ndarray:
    """Flat indices of region-grid cells under a sample of the foreground."""
    height, width = detection.mask.shape
    cells = []
    for box in detection.objects:
        stride = max(min(box.width, box.height) // _SAMPLES_ACROSS, 1)
        patch = detection.mask[box.y : box.y + box.height, box.x : box.x + box.width]
        rows, columns = np.nonzero(patch[::stride, ::stride] == FOREGROUND)
        rows = (box.y + rows * stride) * _REGION_CELLS // height
        columns = (box.x + columns * stride) * _REGION_CELLS // width
        cells.append(rows * _REGION_CELLS + columns)
    return np.concatenate(cells)


@lru_cache(maxsize=256)
def _raster(region: Region) -> Image:
    raster = np.zeros((_REGION_CELLS, _REGION_CELLS), np.uint8)
    corners = np.rint(np.array(region.points) * _REGION_CELLS - 0.5).astype(np.int32)
    cv2.fillPoly(raster, [corners], 1)
    return raster
