"""Tells from the camera's poses when it moved, and when it could not be followed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vision_app._analysis.records import Change, Unfollowed
from vision_app._analysis.tracking.boxes import Move, Point
from vision_app._detection import Detection, Pose

# Shares of the frame, by which one of its corners has moved.
_STIR = 0.0025  # less is no motion
_DISPLACED, _SWUNG = 0.01, 0.02  # a movement is reported if it ends so far off, or went so far
_PAUSE = 1.5  # seconds of rest that end a movement
_BLIND_PAUSE = 10.0
_NOTICEABLE = 0.75  # seconds; a view that is gone for less and comes back was only hidden
_LEFT_BEHIND = 5.0  # frames from the middle of this one
_SAME_STRETCH = 1.0  # seconds between two unfollowed stretches that are named as one


@dataclass
class _Movement:
    start: float
    end: float
    has_swung: bool = False
    distance: float = 0.0
    unfollowed: Unfollowed | None = None  # the latest stretch, until it is told
    is_blind: bool = False  # that stretch ended on a blank view, where the camera may be moving on

    @property
    def deadline(self) -> float:
        return self.end + (_BLIND_PAUSE if self.is_blind else _PAUSE)


class Movements:
    def __init__(self) -> None:
        self._origin: Pose | None = None  # after the last movement that was reported
        self._stirred = Pose()  # when the camera last did
        self._time = 0.0  # of the last frame
        self._lost_since: float | None = None
        self._movement: _Movement | None = None
        self._changes: list[Change] = []
        self._unfollowed: list[Unfollowed] = []

    def add(self, time: float, detection: Detection) -> float | None:
        """Take the next frame. If no object can be followed up to it, returns since when."""
        pose, since = detection.pose, self._lost_since
        if self._origin is None:
            self._origin, self._stirred, self._time = pose, pose, time
        has_stirred = pose.gap(self._stirred) > _STIR
        is_broken = since is not None and (time - since >= _NOTICEABLE or has_stirred)
        is_broken &= since != self._time  # one frame is no stretch
        self._lost_since = (time if since is None else since) if pose.is_lost else None
        if since is not None and is_broken and not pose.is_lost:
            self._regain(since, time, detection)
        if has_stirred:
            self._stirred, movement = pose, self._extend(self._time, time)
            movement.has_swung |= pose.gap(self._origin) > _SWUNG
        elif self._movement and not pose.is_lost and time > self._movement.deadline:
            self._end()
        self._time = time
        return since if is_broken else None

    def finish(self) -> None:
        since = self._lost_since
        if since is not None and (self._movement or self._time - since >= _NOTICEABLE):
            self._name(since, self._time)
        self._end()
        self._origin = self._lost_since = None

    def take(self) -> tuple[list[Change], list[Unfollowed]]:
        """What has been completed since the last call."""
        complete, self._changes, self._unfollowed = (self._changes, self._unfollowed), [], []
        return complete

    def _regain(self, since: float, time: float, detection: Detection) -> None:
        """A cut or a covered lens is told as that, and is no movement, unless one led to it."""
        change = detection.change if detection.change and detection.change.ago else None
        if not change or self._movement:
            movement = self._name(since, time)
            movement.distance += 0.0 if change else detection.distance
            movement.is_blind = bool(change and change.kind == "covered")

    def _extend(self, start: float, end: float) -> _Movement:
        self._movement = self._movement or _Movement(start, end)
        self._movement.end = end
        return self._movement

    def _name(self, start: float, end: float) -> _Movement:
        movement = self._extend(start, end)
        last = movement.unfollowed
        if last and (movement.is_blind or start - last.end < _SAME_STRETCH):
            start = last.start
        elif last:
            self._unfollowed.append(last)
        movement.unfollowed = Unfollowed(start, end)
        return movement

    def _end(self) -> None:
        movement, self._movement = self._movement, None
        if not (movement and self._origin):
            return
        if movement.unfollowed:
            self._unfollowed.append(movement.unfollowed)
        is_displaced = self._stirred.gap(self._origin) > _DISPLACED
        if is_displaced or movement.has_swung or movement.unfollowed:
            self._changes.append(Change(movement.start, "moved", movement.distance, movement.end))
            self._origin = self._stirred


def move_between(last: Pose, pose: Pose, size: tuple[int, int]) -> Move:
    """As `Pose.seen_from`, but quick for the few places of one track."""
    scale = np.diag([*size, 1])
    matrix = scale @ pose.matrix @ np.linalg.inv(scale @ last.matrix)
    a, b, c, d, e, f, g, h, i = matrix.ravel().tolist()
    width, height = size

    def place(x: float, y: float) -> Point:
        depth = g * x + h * y + i
        # What is left far behind stays there, and does not come round over the horizon.
        if depth <= 0 or max(abs(x / width - 0.5), abs(y / height - 0.5)) > _LEFT_BEHIND:
            return x, y
        return (a * x + b * y + c) / depth, (d * x + e * y + f) / depth

    def move(places: Sequence[Point]) -> list[Point]:
        return [place(x, y) for x, y in places]

    return move
