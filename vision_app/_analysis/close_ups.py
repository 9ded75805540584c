"""The best views of one object, cut from the frames as they pass."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from vision_app._analysis.records import TrackedObject
from vision_app._pictures import Image

if TYPE_CHECKING:
    from vision_app._sources import Frame

_MARGIN = 0.15  # of the object's longer side, on each side of a crop
_CUT_OFF = 0.25  # what a view counts for if the object reaches the edge of the frame
_BETTER = 1.1  # a view must beat another by this factor to take its place
_APART = 0.2  # seconds; views that are closer show the same


class CloseUp(NamedTuple):
    picture: Image  # BGR: a square twice as large as the object, as far as the frame has it
    box: tuple[int, int, int, int]  # the object's left, top, right and bottom in that
    merit: float
    time: float

    def crop(self, margin: float = _MARGIN) -> Image:
        return _cut(self.picture, self.box, margin)[0]


class BestViews:
    """Those in which the object is large, whole and alone, the best first."""

    def __init__(self, count: int) -> None:
        self.views: list[CloseUp] = []
        self._count = count

    def offer(self, frame: Frame, found: TrackedObject, size: tuple[int, int]) -> None:
        box = found.x, found.y, found.x + found.width, found.y + found.height
        is_whole = min(box[:2]) > 0 and box[2] < size[0] and box[3] < size[1]
        fill = min(found.area / (found.width * found.height), 1)  # low for two in one box
        merit = found.area * fill * (1 if is_whole else _CUT_OFF)
        alike = [view for view in self.views if abs(frame.time - view.time) < _APART]
        rival = next(iter(alike or self.views[self._count - 1 :]), None)
        if rival is None or merit > _BETTER * rival.merit:
            picture, box = _cut(frame.bgr(), box, 0.5, square=True)
            views = [view for view in self.views if view is not rival]
            views += [CloseUp(picture, box, merit, frame.time)] if picture.size else []
            self.views = sorted(views, key=lambda view: -view.merit)


def _cut(
    picture: Image, box: tuple[int, int, int, int], margin: float, *, square: bool = False
) -> tuple[Image, tuple[int, int, int, int]]:
    """A copy of the box with a margin, and the box's place in it."""
    left, top, right, bottom = box
    width, height = right - left, bottom - top
    side = max(width, height)
    across, down = (round(side * margin + square * (side - own) / 2) for own in (width, height))
    x, y = max(left - across, 0), max(top - down, 0)
    part = picture[y : max(bottom + down, 0), x : max(right + across, 0)]
    return part.copy(), (left - x, top - y, right - x, bottom - y)
