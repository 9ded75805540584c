"""Each confirmed object's box in every frame, also before its proof and while it was hidden."""

from collections import deque
from collections.abc import Iterator
from math import inf
from typing import NamedTuple

from vision_app._analysis.records import Findings
from vision_app._analysis.tracking.confirming import LOOK_BACK

_LONGEST_BRIDGE = 2.0  # seconds
_SMOOTHING = 0.21  # seconds to both sides, over which a box is averaged: limbs swing, masks fray
_LONGEST_DOUBT = 120.0  # seconds for which frames wait on an object that has proved nothing

Row = tuple[int, int, float, float, float, float]  # frame, id, x, y, width and height


class _Held(NamedTuple):
    frame: int
    time: float
    boxes: dict[int, tuple[float, ...]]  # by id


class Trajectories:
    """Frames are held back until all that is in them is decided."""

    def __init__(self) -> None:
        self._held: deque[_Held] = deque()
        self._past: deque[_Held] = deque()  # released, latest first
        self._confirmed: dict[int, float] = {}  # when each was last seen
        self._doubtful: dict[int, float] = {}  # likewise

    def add(self, frame: int, time: float, findings: Findings) -> list[Row]:
        for id in findings.withdrawn:
            self._confirmed.pop(id, None)
        for passing, id in findings.renamed:
            self._rename(passing, id)
        self._held.append(_Held(frame, time, {each.id: each[1:5] for each in findings.objects}))
        for found in findings.objects:
            self._bridge(found.id, len(self._held) - 1)
            self._doubtful.pop(found.id, None)
            (self._confirmed if found.confirmed else self._doubtful)[found.id] = time
        self._doubtful = {id: seen for id, seen in self._doubtful.items() if seen > time - 1}
        return list(self._release(time))

    def finish(self) -> list[Row]:
        return list(self._release(inf))

    def _rename(self, passing: int, id: int) -> None:
        indices = [index for index, held in enumerate(self._held) if passing in held.boxes]
        for index in indices:
            self._held[index].boxes[id] = self._held[index].boxes.pop(passing)
        if indices:
            self._bridge(id, indices[0])

    def _bridge(self, id: int, last: int) -> None:
        """Move a box evenly through the frames in which it was briefly out of sight."""
        after = self._held[last]
        for first in range(last - 1, -1, -1):
            before = self._held[first]
            if after.time - before.time > _LONGEST_BRIDGE:
                return
            if id in before.boxes:
                for gap in (self._held[index] for index in range(first + 1, last)):
                    share = (gap.time - before.time) / (after.time - before.time)
                    sides = zip(before.boxes[id], after.boxes[id], strict=True)
                    gap.boxes[id] = tuple(old + share * (new - old) for old, new in sides)
                return

    def _release(self, now: float) -> Iterator[Row]:
        while self._held and (waited := now - self._held[0].time) > LOOK_BACK:
            if waited < _LONGEST_DOUBT and not self._doubtful.keys().isdisjoint(
                self._held[0].boxes
            ):
                return
            frame, time, boxes = held = self._held.popleft()
            while self._past and self._past[-1].time < time - _SMOOTHING:
                self._past.pop()
            for id in sorted(boxes.keys() & self._confirmed.keys()):
                x, y, width, height = self._smoothed(id, held)
                yield frame, id, x, y, width, height
                if self._confirmed[id] <= time:
                    del self._confirmed[id]
            self._past.appendleft(held)

    def _smoothed(self, id: int, held: _Held) -> list[float]:
        """Frames count in pairs, one before and one after, so that the box does not lag."""
        boxes = [held.boxes[id]]
        for before, after in zip(self._past, self._held, strict=False):
            if after.time > held.time + _SMOOTHING or not (
                id in before.boxes and id in after.boxes
            ):
                break
            boxes += before.boxes[id], after.boxes[id]
        return [round(sum(sides) / len(boxes), 1) for sides in zip(*boxes, strict=True)]
