"""Drawing and editing the watched and ignored polygons, and the lines, in the settings."""

from dataclasses import dataclass
from itertools import count
from typing import Literal

from PyQt6.QtCore import QObject, pyqtSignal

from vision_app._analysis.regions import names_of
from vision_app._errors import SettingsError
from vision_app._gui.engine.messages import Notice
from vision_app._gui.picture.viewport import Point
from vision_app._gui.session import Session
from vision_app._settings import Line, Region

Kind = Literal["watch", "ignore", "line"]

NOUNS: dict[Kind, str] = {"watch": "Watched", "ignore": "Ignored", "line": "Line"}
FEWEST_CORNERS: dict[Kind, int] = {"watch": 3, "ignore": 3, "line": 2}
_DECIMALS = 4  # finer than a pixel of 8K video, and short in a settings file


@dataclass(frozen=True)
class Key:
    """Where a region is in the settings."""

    kind: Kind
    index: int


class RegionEditor(QObject):
    """What the picture and the list of regions share: the selection and the unfinished polygon."""

    changed = pyqtSignal()

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.selected: Key | None = None
        self.drawing: Kind | None = None
        self.draft: list[Point] = []
        self._session = session
        session.settings_changed.connect(lambda: self.select(self.selected))
        session.source_changed.connect(self.cancel)

    @property
    def regions(self) -> dict[Key, Region | Line]:
        return {
            Key(kind, index): region
            for kind in NOUNS
            for index, region in enumerate(getattr(self._session.settings, kind))
        }

    def name_of(self, key: Key) -> str:
        """As the results call it, if it has no name of its own."""
        return names_of(getattr(self._session.settings, key.kind))[key.index]

    def select(self, key: Key | None) -> None:
        self.selected = key if key in self.regions and self._session.can_tune else None
        self.changed.emit()

    def begin(self, kind: Kind) -> None:
        self.drawing, self.draft = kind, []
        self.select(None)

    def cancel(self) -> None:
        self.drawing, self.draft = None, []
        self.select(None)

    def add_corner(self, point: Point) -> None:
        if self.draft[-1:] != [inside_frame(point)]:
            self.draft.append(inside_frame(point))
        self.changed.emit()
        if self.drawing == "line":
            self.finish()

    def span(self, start: Point, end: Point) -> None:
        """Finish with what a drag has drawn."""
        if self.drawing:
            self.draft = spanned(self.drawing, start, end)
            self.finish()

    def undo_corner(self) -> None:
        del self.draft[-1:]
        self.changed.emit()

    def finish(self) -> None:
        if self.drawing and len(self.draft) >= FEWEST_CORNERS[self.drawing]:
            key = Key(self.drawing, len(getattr(self._session.settings, self.drawing)))
            name, points = self._free_name(self.drawing), self.draft
            self.cancel()
            self._store(key, name, points)
            self.select(key)

    def reshape(self, key: Key, points: list[Point]) -> None:
        if len(points) >= FEWEST_CORNERS[key.kind]:
            self._store(key, self.regions[key].name, points)

    def rename(self, key: Key, name: str) -> None:
        self._store(key, name.strip(), list(self.regions[key].points))

    def delete_selected(self) -> None:
        if key := self.selected:
            self.selected = None
            self._splice(key, [])

    def _store(self, key: Key, name: str, points: list[Point]) -> None:
        try:
            shape = Line if key.kind == "line" else Region
            self._splice(key, [shape(name=name, points=tuple(map(inside_frame, points)))])
        except SettingsError as error:
            self._session.notified.emit(Notice(str(error), "error"))
            self.changed.emit()

    def _splice(self, key: Key, replacement: list[Region | Line]) -> None:
        regions = list(getattr(self._session.settings, key.kind))
        regions[key.index : key.index + 1] = replacement
        self._session.configure(self._session.settings.replace(**{key.kind: regions}))

    def _free_name(self, kind: Kind) -> str:
        taken = {region.name for region in self.regions.values()}
        return next(name for n in count(1) if (name := f"{NOUNS[kind]} {n}") not in taken)


def inside_frame(point: Point) -> Point:
    x, y = (round(min(max(value, 0.0), 1.0), _DECIMALS) for value in point)
    return x, y


def spanned(kind: Kind, start: Point, end: Point) -> list[Point]:
    """The line between two points, or the rectangle."""
    (left, top), (right, bottom) = start, end
    return [start, end] if kind == "line" else [start, (right, top), end, (left, bottom)]


def shifted(points: list[Point], right: float, down: float) -> list[Point]:
    """Move a polygon as far as it goes without leaving the frame, so that it keeps its shape."""
    xs, ys = zip(*points, strict=True)
    right, down = min(max(right, -min(xs)), 1 - max(xs)), min(max(down, -min(ys)), 1 - max(ys))
    return [(x + right, y + down) for x, y in points]
