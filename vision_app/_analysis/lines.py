"""Counts the objects that cross a line."""

from dataclasses import dataclass
from math import dist, hypot

from vision_app._analysis.records import Crossing
from vision_app._analysis.tracking.track import Track
from vision_app._detection import Pose
from vision_app._settings import FARTHEST, Line

_TOGETHER_SECONDS = 1.5  # for which two that part are taken to have gone together


def directions_of(line: Line) -> tuple[str, str]:
    (x0, y0), (x1, y1) = line.points
    return ("left", "right") if abs(y1 - y0) >= abs(x1 - x0) else ("up", "down")


@dataclass
class _Passage:
    """How one object stands to the line."""

    side: bool  # the one that it was last clearly on
    offset: float  # of its centre from the line, with a sign
    along: float  # 0 at one end of the line, and 1 at the other
    time: float
    crossed: float | None = None  # when it last went over, if that was between the ends


class LineCounter:
    """A crossing counts once the object is clear of the line, so one that dithers counts once.

    It works in the first frame's pixels, where the line keeps still.
    """

    def __init__(self, line: Line, name: str, width: int, height: int) -> None:
        self._name, self._size = name, (width, height)
        (x0, y0), (x1, y1) = ((x * width, y * height) for x, y in line.points)
        self._origin, self._length = (x0, y0), hypot(x1 - x0, y1 - y0)
        self._along = (x1 - x0) / self._length, (y1 - y0) / self._length
        self._directions = directions_of(line)
        normal = self._along[1], -self._along[0]
        sign = 1 if normal[0 if "left" in self._directions else 1] > 0 else -1
        self._normal = sign * normal[0], sign * normal[1]  # points right, or down
        self._passages: dict[int, _Passage] = {}

    def follow(self, track: Track, pose: Pose) -> Crossing | None:
        (x, y), width, height = track.blob.centre, track.width, track.height
        if not pose.is_home:
            places = pose.to_first([(x, y), (x + width, y), (x, y + height)], self._size)
            if abs(places / self._size).max() >= FARTHEST:  # the camera has turned its back
                self.forget(track.id)
                return None
            (x, y), right, below = places.tolist()
            width, height = dist((x, y), right), dist((x, y), below)
        x, y = x - self._origin[0], y - self._origin[1]
        offset = x * self._normal[0] + y * self._normal[1]
        along = (x * self._along[0] + y * self._along[1]) / self._length
        passage = self._passages.get(track.id)
        if passage is None:
            self._passages[track.id] = self._first_passage(track, offset, along)
            return None
        if (offset > 0) != (passage.offset > 0):
            share = passage.offset / (passage.offset - offset)
            is_between_ends = 0 <= passage.along + share * (along - passage.along) <= 1
            time = passage.time + share * (track.seen - passage.time)
            passage.crossed = time if is_between_ends else None
        passage.offset, passage.along, passage.time = offset, along, track.seen
        reach = (abs(self._normal[0]) * width + abs(self._normal[1]) * height) / 2
        return self.settle(track) if abs(offset) > reach and not track.kin else None

    def _first_passage(self, track: Track, offset: float, along: float) -> _Passage:
        """What has just parted from another object may have crossed as a part of it."""
        passage = _Passage(offset > 0, offset, along, track.seen)
        if joint := self._passages.get(track.parent):
            since = max(track.seen - _TOGETHER_SECONDS, track.together_since)
            if joint.crossed is not None and joint.crossed > since:
                passage.side, passage.crossed = joint.offset <= 0, joint.crossed
            elif 0 <= along <= 1:
                passage.side, passage.crossed = joint.offset > 0, track.seen
        return passage

    def settle(self, track: Track) -> Crossing | None:
        """Take the side that the object is on for final, as when it goes out of sight."""
        passage = self._passages.get(track.id)
        if not passage or not track.confirmed or passage.side == (passage.offset > 0):
            return None
        passage.side = not passage.side
        if passage.crossed is None:
            return None
        direction = self._directions[passage.side]
        return Crossing(round(passage.crossed, 6), self._name, track.id, direction)

    def forget(self, id: int) -> None:
        self._passages.pop(id, None)
