"""Tells from the camera's poses when it moved, and when it could not be followed."""

from dataclasses import dataclass, field

import numpy as np

from vision_app._analysis.records import Change, Unfollowed
from vision_app._detection import Pose

# Shares of the frame, by which one of its corners has moved.
_STIR = 0.0025  # less is no motion
_DISPLACED, _SWUNG = 0.01, 0.02  # a movement is reported if it ends so far off, or went so far
_PAUSE = 1.5  # seconds of rest that end a movement
_NOTICEABLE = 0.5  # seconds; a view that is gone for less and comes back was only hidden
_SAME_STRETCH = 1.0  # seconds between two unfollowed stretches that are named as one
_CORNERS = np.array([(0, 0), (1, 0), (1, 1), (0, 1)], float)


@dataclass
class _Movement:
    start: float
    end: float
    has_swung: bool = False
    distance: float = 0.0
    unfollowed: Unfollowed | None = None  # the latest stretch, until it is told


@dataclass
class Movements:
    """What is complete goes into `changes` and `unfollowed`, for the caller to take."""

    changes: list[Change] = field(default_factory=list)
    unfollowed: list[Unfollowed] = field(default_factory=list)
    lost_since: float | None = None
    _origin: Pose | None = None  # after the last movement that was reported
    _stirred: Pose = field(default_factory=Pose)  # when the camera last did
    _time: float = 0.0  # of the last frame
    _movement: _Movement | None = None

    @property
    def is_under_way(self) -> bool:
        return self._movement is not None or self.lost_since is not None

    def add(self, time: float, pose: Pose, distance: float, *, is_explained: bool) -> None:
        """`is_explained` if this frame tells of another change of view, such as a cut."""
        if self._origin is None:
            self._origin, self._stirred, self._time = pose, pose, time
        has_stirred = _gap(pose, self._stirred) > _STIR
        if pose.is_lost and self.lost_since is None:
            self.lost_since = time
        elif not pose.is_lost and self.lost_since is not None:
            since, self.lost_since = self.lost_since, None
            if not is_explained or has_stirred:
                self._name(since, time, has_stirred).distance += distance
        if has_stirred:
            self._stirred, movement = pose, self._extend(self._time, time)
            movement.has_swung |= _gap(pose, self._origin) > _SWUNG
        elif self._movement and not pose.is_lost and time - self._movement.end > _PAUSE:
            self._end()
        self._time = time

    def finish(self) -> None:
        if self.lost_since is not None and self._movement:
            self._name(self.lost_since, self._time, has_stirred=True)
        self._end()
        self._origin = self.lost_since = None

    def _extend(self, start: float, end: float) -> _Movement:
        self._movement = self._movement or _Movement(start, end)
        self._movement.end = end
        return self._movement

    def _name(self, start: float, end: float, has_stirred: bool) -> _Movement:
        if not has_stirred and end - start < _NOTICEABLE:
            return _Movement(start, end)
        movement = self._extend(start, end)
        if (last := movement.unfollowed) and start - last.end < _SAME_STRETCH:
            start = last.start
        elif last:
            self.unfollowed.append(last)
        movement.unfollowed = Unfollowed(start, end)
        return movement

    def _end(self) -> None:
        movement, self._movement = self._movement, None
        if not (movement and self._origin):
            return
        if movement.unfollowed:
            self.unfollowed.append(movement.unfollowed)
        is_displaced = _gap(self._stirred, self._origin) > _DISPLACED
        if is_displaced or movement.has_swung or movement.unfollowed:
            self.changes.append(Change(movement.start, "moved", movement.distance, movement.end))
            self._origin = self._stirred


def _gap(first: Pose, second: Pose) -> float:
    if first.homography == second.homography:
        return 0.0
    return float(np.abs(first.seen_from(second, _CORNERS) - _CORNERS).max())
