"""The watched and ignored polygons in a frame's pixels, and what lies in them."""

from collections.abc import Iterable
from functools import cached_property

import cv2
import numpy as np

from vision_app._analysis.tracking.boxes import Bounds, Point
from vision_app._detection import Pose, Strips
from vision_app._settings import Line, Region, Settings

_EDGE = 0.01  # of the frame's sides: this near to the end of what is watched, an object may leave


def names_of(shapes: Iterable[Region | Line]) -> list[str]:
    """One that has none is called by its kind and number: `region 2`, `line 1`."""
    return [
        shape.name or f"{type(shape).__name__.lower()} {number}"
        for number, shape in enumerate(shapes, 1)
    ]


class Regions:
    """Watched polygons that have one name are one region."""

    def __init__(
        self, settings: Settings, width: int, height: int, pose: Pose | None = None
    ) -> None:
        self.width, self.height, self._pose = width, height, pose or Pose()
        self._watched = [*zip(names_of(settings.watch), self._scaled(settings.watch), strict=True)]
        self._ignored = self._scaled(settings.ignore)

    @cached_property
    def names(self) -> list[str]:
        return list(dict.fromkeys(name for name, _ in self._watched))

    @cached_property
    def enclosures(self) -> list[str]:
        """The regions whose middle lies in no larger one. The others are zones within them."""
        return [
            name
            for name, polygon in self._watched
            if not any(
                _holds(other, tuple(polygon.mean(axis=0).tolist()))
                for holder, other in self._watched
                if holder != name and cv2.contourArea(other) > cv2.contourArea(polygon)
            )
        ]

    def containing(self, point: Point) -> list[str]:
        return [name for name, polygon in self._watched if _holds(polygon, point)]

    def touched(self, strips: Strips, bounds: Bounds, besides: set[str]) -> set[str]:
        """The regions with some of the foreground that lies in a box."""
        top, bottom, left, right = strips.T[:4]
        y = (top + bottom) / 2
        left, right = np.maximum(left, bounds[0]), np.minimum(right, bounds[2])
        inside = (left < right) & (bounds[1] <= y) & (y <= bounds[3])
        points = [
            (first + (end - first) * share, level)
            for first, end, level in np.column_stack([left, right, y])[inside].tolist()
            for share in (0.1, 0.5, 0.9)
        ]
        return {
            name
            for name, polygon in self._watched
            if name not in besides and any(_holds(polygon, point) for point in points)
        }

    def is_at_edge(self, bounds: Bounds) -> bool:
        """Whether a box reaches the end of the frame, or of where foreground counts."""
        across, down = _EDGE * self.width, _EDGE * self.height
        left, right = bounds[0] - across, bounds[2] + across
        top, bottom = bounds[1] - down, bounds[3] + down
        if left <= 0 or top <= 0 or right >= self.width or bottom >= self.height:
            return True
        if not (self._watched or self._ignored):
            return False
        return not all(self._counts((x, y)) for x in (left, right) for y in (top, bottom))

    def _counts(self, point: Point) -> bool:
        is_watched = not self._watched or bool(self.containing(point))
        return is_watched and not any(_holds(polygon, point) for polygon in self._ignored)

    def _scaled(self, regions: Iterable[Region]) -> list[np.ndarray]:
        size = self.width, self.height
        outlines = (self._pose.to_frame(region.points) for region in regions)
        return [(outline * size).astype(np.float32) for outline in outlines]


def _holds(polygon: np.ndarray, point: Point) -> bool:
    return cv2.pointPolygonTest(polygon, point, False) >= 0
