"""mot.txt: the confirmed tracks in MOTChallenge's format."""

from collections import deque
from math import inf
from pathlib import Path
from typing import NamedTuple

from vision_app._analysis.records import TrackedObject
from vision_app._analysis.tracking.confirming import LOOK_BACK
from vision_app._analysis.tracking.track import COAST_SECONDS
from vision_app._pipeline.result import Result
from vision_app._results.tables.rows import RowFile


class _Held(NamedTuple):
    frame: int
    time: float
    boxes: dict[int, tuple[float, ...]]  # by id


class MotTable(RowFile):
    """Frames are delayed, so a track also gets rows before it is confirmed and while hidden."""

    def __init__(self, path: Path, *, live: bool) -> None:
        super().__init__(path, live=live)
        self._held: deque[_Held] = deque()
        self._confirmed: dict[int, float] = {}  # when each was last seen

    def write(self, result: Result) -> None:
        frame, objects = result.frame, result.findings.objects
        for id in result.findings.withdrawn:
            self._confirmed.pop(id, None)
        for found in objects:
            if found.confirmed:
                self._fill_gap(found, frame.time)
                self._confirmed[found.id] = frame.time
        self._held.append(_Held(frame.index, frame.time, {o.id: o[1:5] for o in objects}))
        self._release(frame.time - LOOK_BACK)

    def close(self) -> None:
        try:
            self._release(inf)
        finally:
            super().close()

    def _fill_gap(self, found: TrackedObject, time: float) -> None:
        """Interpolate its box through the frames in which it was briefly out of sight."""
        missed = []
        for held in reversed(self._held):
            if time - held.time > COAST_SECONDS:
                return
            if before := held.boxes.get(found.id):
                break
            missed.append(held)
        else:
            return
        for gap in missed:
            share = (gap.time - held.time) / (time - held.time)
            sides = zip(before, found[1:5], strict=True)
            gap.boxes[found.id] = tuple(old + share * (new - old) for old, new in sides)

    def _release(self, until: float) -> None:
        while self._held and self._held[0].time < until:
            frame, time, boxes = self._held.popleft()
            for id, (x, y, width, height) in sorted(boxes.items()):
                if id in self._confirmed:
                    self.append(
                        f"{frame + 1},{id},{x + 1:g},{y + 1:g},{width:g},{height:g},1,-1,-1,-1\n"
                    )
                    if self._confirmed[id] <= time:
                        del self._confirmed[id]
