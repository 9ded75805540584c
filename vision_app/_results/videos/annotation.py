"""Draws boxes, ids, trails and counting lines on the planes of a 4:2:0 picture."""

from collections import deque
from collections.abc import Sequence
from functools import cache

import cv2
import numpy as np

from vision_app._analysis.records import TrackedObject
from vision_app._detection import Pose
from vision_app._pictures import Image
from vision_app._pipeline.result import Result
from vision_app._results.videos.tint import TINT_YUV, line_width

# Red, green, blue. An object has the same one in the overlay and in the report.
_PALETTE = (
    (255, 214, 10), (50, 215, 255), (120, 240, 90), (255, 150, 50), (200, 150, 255),
    (60, 240, 200), (255, 130, 180), (150, 185, 255),
)  # fmt: skip
_WHITE, _BLACK = (235, 128, 128), (16, 128, 128)  # Y, Cb, Cr
_TRAIL_SECONDS = 2.0
_FONT, _FONT_SCALE = cv2.FONT_HERSHEY_SIMPLEX, 0.4  # for lines of one pixel
_SHIFTS = (0, 1, 1)  # turn a luma coordinate into each plane's


def colour_of(id: int) -> tuple[int, int, int]:
    return _PALETTE[id % len(_PALETTE)]


class Annotator:
    def __init__(self, width: int, height: int) -> None:
        self._size = width, height
        self._thickness = line_width(width, height)
        self._trails: dict[int, deque[tuple[float, tuple[float, float]]]] = {}
        self._pose = Pose()  # of the frame in whose pixels the trails are

    def draw(self, planes: Sequence[Image], result: Result) -> None:
        """An object that is not yet confirmed gets only a box."""
        objects = result.findings.objects
        self._carry_trails(result.detection.pose)
        self._extend_trails(objects, result.frame.time)
        for line in result.settings.line:
            ends = self._pose.to_frame(line.points) * self._size
            self._stroke(planes, ends.astype(np.int32), _WHITE)
        for found in objects:
            colour = _as_yuv(colour_of(found.id)) if found.confirmed else TINT_YUV
            left, top = found.x, found.y
            right, bottom = left + found.width - 1, top + found.height - 1
            corners = (left, top), (right, top), (right, bottom), (left, bottom), (left, top)
            self._stroke(planes, np.array(corners, np.int32), colour)
            if found.confirmed:
                trail = [centre for _, centre in self._trails[found.id]]
                self._stroke(planes, np.array(trail, np.int32), colour)
                self._label(planes, found, colour)

    def _carry_trails(self, pose: Pose) -> None:
        if pose.homography != self._pose.homography:
            for id, trail in self._trails.items():
                times, centres = zip(*trail, strict=True)
                moved = self._pose.seen_from(pose, centres, self._size).tolist()
                self._trails[id] = deque(zip(times, moved, strict=True))
        self._pose = pose

    def _extend_trails(self, objects: Sequence[TrackedObject], time: float) -> None:
        for found in objects:
            self._trails.setdefault(found.id, deque()).append((time, found.centre))
        for id, trail in list(self._trails.items()):
            while trail and trail[0][0] < time - _TRAIL_SECONDS:
                trail.popleft()
            if not trail:
                del self._trails[id]

    def _stroke(self, planes: Sequence[Image], points: np.ndarray, colour: Sequence[int]) -> None:
        for plane, level, shift in zip(planes, colour, _SHIFTS, strict=True):
            thickness = max(self._thickness >> shift, 1)
            cv2.polylines(plane, [points >> shift], False, (level,), thickness)

    def _label(self, planes: Sequence[Image], found: TrackedObject, colour: Sequence[int]) -> None:
        text, scale, pad = str(found.id), _FONT_SCALE * self._thickness, 2 * self._thickness
        (width, height), _ = cv2.getTextSize(text, _FONT, scale, self._thickness)
        width, height = width + 2 * pad, height + 2 * pad
        left, top = max(found.x, 0), max(found.y - height, 0)
        for plane, level, shift in zip(planes, colour, _SHIFTS, strict=True):
            area = [value >> shift for value in (left, top, width, height)]
            cv2.rectangle(plane, area, (level,), cv2.FILLED)
        origin = left + pad, top + height - pad
        cv2.putText(planes[0], text, origin, _FONT, scale, _BLACK[:1], self._thickness, cv2.LINE_AA)


@cache
def _as_yuv(colour: tuple[int, int, int]) -> tuple[int, ...]:
    levels = cv2.cvtColor(np.full((2, 2, 3), colour, np.uint8), cv2.COLOR_RGB2YUV_I420).ravel()
    return tuple(levels[3:].tolist())
