"""Drawing and editing the shapes in the settings: regions, lines and the ground plane's points.

The settings hold them as the first frame shows them. Here they are as the present frame does.
"""

from dataclasses import dataclass
from itertools import count
from typing import Any, Literal, NamedTuple

from PyQt6.QtCore import QObject, pyqtSignal

from vision_app._analysis.regions import names_of
from vision_app._detection import Pose
from vision_app._errors import SettingsError
from vision_app._ground import parse_ground
from vision_app._gui.engine.messages import Notice
from vision_app._gui.picture.ground_dialog import GroundDialog
from vision_app._gui.picture.viewport import Point
from vision_app._gui.session import Session
from vision_app._settings import Line, Region

Kind = Literal["watch", "ignore", "line", "ground"]

NOUNS: dict[Kind, str] = {
    "watch": "Watched",
    "ignore": "Ignored",
    "line": "Line",
    "ground": "Ground",
}
FEWEST_CORNERS: dict[Kind, int] = {"watch": 3, "ignore": 3, "line": 2, "ground": 4}
_DECIMALS = 4  # finer than a pixel of 8K video, and short in a settings file


@dataclass(frozen=True)
class Key:
    """Where a region is in the settings."""

    kind: Kind
    index: int


class Shape(NamedTuple):
    name: str
    points: list[Point]
    captions: tuple[str, ...] = ()  # of the points


class RegionEditor(QObject):
    """What the picture and the list of regions share: the selection and the unfinished polygon."""

    changed = pyqtSignal()

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.selected: Key | None = None
        self.drawing: Kind | None = None
        self.draft: list[Point] = []
        self.pose = Pose()  # of the frame that shows
        self._session = session
        session.settings_changed.connect(lambda: self.select(self.selected))
        session.source_changed.connect(self.cancel)

    @property
    def regions(self) -> dict[Key, Shape]:
        settings = self._session.settings
        shapes = {
            Key(kind, index): Shape(shape.name, self._in_frame(shape.points))
            for kind in NOUNS
            if kind != "ground"
            for index, shape in enumerate(getattr(settings, kind))
        }
        if pairs := parse_ground(settings.ground):
            captions = tuple(f"{east:g}, {north:g} m" for _, (east, north) in pairs)
            points = self._in_frame([point for point, _ in pairs])
            shapes[Key("ground", 0)] = Shape("Ground plane", points, captions)
        return shapes

    def name_of(self, key: Key) -> str:
        """Its name in the results, which numbers those that have none."""
        shapes = getattr(self._session.settings, key.kind)
        return "" if key.kind == "ground" else names_of(shapes)[key.index]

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
            kind, points = self.drawing, self._in_first(self.draft)
            session, key = self._session, Key(kind, 0)
            if kind == "ground":  # its numbered points stay on the picture while the dialog is open
                settings = GroundDialog(session.parent(), points).ask_for_settings(session.settings)
                self.cancel()
                session.configure(settings or session.settings)
            else:
                self.cancel()
                key = Key(kind, len(getattr(session.settings, kind)))
                self._store(key, self._free_name(kind), points)
            self.select(key)

    def reshape(self, key: Key, points: list[Point]) -> None:
        shape = self.regions[key]
        is_possible = len(points) == len(shape.points) or key.kind != "ground"
        if is_possible and len(points) >= FEWEST_CORNERS[key.kind] and points != shape.points:
            self._store(key, shape.name, self._in_first(points))

    def rename(self, key: Key, name: str) -> None:
        self._store(key, name.strip(), getattr(self._session.settings, key.kind)[key.index].points)

    def delete_selected(self) -> None:
        if key := self.selected:
            self.selected = None
            self._splice(key, [])

    def _in_frame(self, points: Any) -> list[Point]:
        return [(x, y) for x, y in self.pose.to_frame(points).tolist()]

    def _in_first(self, points: list[Point]) -> list[Point]:
        return [(x, y) for x, y in self.pose.to_first(points).round(_DECIMALS).tolist()]

    def _store(self, key: Key, name: str, points: list[Point]) -> None:
        try:
            if key.kind == "ground":
                metres = [place for _, place in parse_ground(self._session.settings.ground)]
                self._splice(key, list(zip(points, metres, strict=True)))
            else:
                self._splice(key, [(Line if key.kind == "line" else Region).through(points, name)])
        except SettingsError as error:
            self._session.notified.emit(Notice(str(error), "error"))
            self.changed.emit()

    def _splice(self, key: Key, replacement: list[Any]) -> None:
        shapes = [] if key.kind == "ground" else list(getattr(self._session.settings, key.kind))
        shapes[key.index : key.index + 1] = replacement
        self._session.configure(self._session.settings.replace(**{key.kind: shapes}))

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
    """Move a shape whole. It stays in the frame, unless the camera has moved it out already."""
    xs, ys = zip(*points, strict=True)
    right = min(max(right, -min(xs)), 1 - max(xs)) if min(xs) >= 0 and max(xs) <= 1 else right
    down = min(max(down, -min(ys)), 1 - max(ys)) if min(ys) >= 0 and max(ys) <= 1 else down
    return [(x + right, y + down) for x, y in points]
