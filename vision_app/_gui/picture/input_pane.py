"""The pane with the video in it, on which objects are followed, and regions and lines drawn."""

from dataclasses import dataclass

from PyQt6.QtCore import QLineF, QPointF, Qt
from PyQt6.QtGui import QKeyEvent, QMouseEvent, QPainter

from vision_app._gui.engine.messages import Layer
from vision_app._gui.look.theme import Theme
from vision_app._gui.picture.objects import Objects
from vision_app._gui.picture.outlines import Outline
from vision_app._gui.picture.pane import Pane
from vision_app._gui.picture.regions import Key, RegionEditor, inside_frame, shifted, spanned
from vision_app._gui.picture.viewport import Point, Projection, Viewport

_LEAST_DRAG = 10  # pixels; less is a click
_NUDGE = 0.01  # of the frame, for each press of an arrow key
_HOW_TO_DRAW = {"line": "Drag a line", "ground": "Click 4 or more points, then Enter"}
_ARROWS: dict[int, Point] = {
    Qt.Key.Key_Left: (-_NUDGE, 0),
    Qt.Key.Key_Right: (_NUDGE, 0),
    Qt.Key.Key_Up: (0, -_NUDGE),
    Qt.Key.Key_Down: (0, _NUDGE),
}


@dataclass
class _Drag:
    """The selected region while it is being moved. The settings change when it is let go."""

    origin: Point
    before: list[Point]
    points: list[Point]


class InputPane(Pane):
    def __init__(self, viewport: Viewport, theme: Theme, editor: RegionEditor) -> None:
        super().__init__(Layer.INPUT, viewport, theme)
        self._editor = editor
        self.smallest: float | None = None  # the side of the smallest object, while it shows
        self._pressed: QPointF | None = None  # where a drag for a new shape may have begun
        self._is_spanning = False
        self._pen: Point = 0.5, 0.5  # where the next corner would go
        self._corner: int | None = None  # of the selected region; None is the whole of it
        self._owner: Key | None = None  # the region that `_corner` was chosen on
        self._drag: _Drag | None = None
        self.setMouseTracking(True)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        editor.changed.connect(self._follow_editor)

    def caption(self) -> str:
        if self._editor.drawing:
            how = _HOW_TO_DRAW.get(self._editor.drawing, "Drag, or click each corner, then Enter")
            return f"{how} · Esc cancels"
        return super().caption()

    def paint_over(self, painter: QPainter, projection: Projection) -> None:
        objects = Objects(painter, projection, self._viewport.frame_size)
        objects.paint(self.side)
        plates = []
        for key, region in self._editor.regions.items():
            selected = key == self._editor.selected
            points = self._drag.points if selected and self._drag else list(region.points)
            outline = Outline(points, projection)
            name = self._editor.name_of(key)
            count = self.side.counts.get((key.kind, name), "")
            outline.paint(painter, key.kind, selected)
            if region.captions:
                outline.paint_captions(painter, key.kind, region.captions if selected else ())
            else:
                plates.append((outline, key.kind, name if count else region.name, count))
            if selected and self._corner is not None:
                outline.paint_chosen_corner(painter, key.kind, self._corner)
        for outline, shape, name, count in plates:  # last, so that no line runs through a count
            outline.paint_name(painter, shape, name, count)
        if kind := self._editor.drawing:
            draft = self._editor.draft
            points = (
                spanned(kind, draft[0], self._pen) if self._is_spanning else [*draft, self._pen]
            )
            Outline(points, projection).paint_unfinished(painter, kind)
            numbers = [str(n + 1) for n in range(len(draft))] if kind == "ground" else []
            Outline(points, projection).paint_captions(painter, kind, numbers)
        if self.smallest is not None:
            objects.paint_smallest(self.smallest)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        left = event.button() == Qt.MouseButton.LeftButton
        if left and self._editor.drawing:
            is_first = not self._editor.draft
            self._place_corner(event.position())
            self._pressed = (
                event.position() if is_first and self._editor.drawing != "ground" else None
            )
        elif event.button() == Qt.MouseButton.RightButton:
            self._remove_corner(self._selected_outline().corner_at(event.position()))
        elif not (left and self._grab_selected(event.position())):
            if left:
                self._editor.select(self._region_at(event.position()))
            # A drag inside a region that was not selected pans, as it may cover all the picture.
            outline, place = self._selected_outline(), event.position()
            is_on_it = outline.is_line or outline.corner_at(place) is not None
            if not (left and is_on_it and self._grab_selected(place)):
                super().mousePressEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        x, y = self.projection().to_frame(event.position())
        if drag := self._drag:
            drag.points = self._moved(drag.before, x - drag.origin[0], y - drag.origin[1])
        elif self._editor.drawing:
            self._pen = inside_frame((x, y))
            if self._pressed is not None:
                self._is_spanning = QLineF(self._pressed, event.position()).length() > _LEAST_DRAG
        if drag or self._editor.drawing:
            self.update()
        super().mouseMoveEvent(event)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self._is_spanning:
            self._editor.span(self._editor.draft[0], self._pen)
        drag, self._drag, self._pressed = self._drag, None, None
        if drag and self._editor.selected:
            self._editor.reshape(self._editor.selected, drag.points)
            self.update()
        super().mouseReleaseEvent(event)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if self._editor.drawing:
            self._editor.finish()
        elif not self._editor.selected:
            super().mouseDoubleClickEvent(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self._editor.cancel()
        elif self._editor.drawing:
            event.setAccepted(self._draw_by_key(event.key()))
        elif self._editor.selected:
            event.setAccepted(self._edit_by_key(self._editor.selected, event.key()))
        else:
            event.ignore()
        self.update()

    def _draw_by_key(self, key: int) -> bool:
        if key in _ARROWS:
            (self._pen,) = shifted([self._pen], *_ARROWS[key])
        elif key == Qt.Key.Key_Space:
            self._editor.add_corner(self._pen)
        elif key == Qt.Key.Key_Backspace:
            self._editor.undo_corner()
        elif key in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self._editor.finish()
        else:
            return False
        return True

    def _edit_by_key(self, region: Key, key: int) -> bool:
        points = self._selected_points()
        if key in _ARROWS:
            self._editor.reshape(region, self._moved(points, *_ARROWS[key]))
        elif key in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            following = 0 if self._corner is None else self._corner + 1
            self._corner = following if following < len(points) else None
        elif key == Qt.Key.Key_Backspace:
            self._remove_corner(self._corner)
        elif key == Qt.Key.Key_Delete:
            self._editor.delete_selected()
        else:
            return False
        return True

    def _place_corner(self, position: QPointF) -> None:
        if Outline(self._editor.draft, self.projection()).corner_at(position) == 0:
            self._editor.finish()
        else:
            self._pen = inside_frame(self.projection().to_frame(position))
            self._editor.add_corner(self._pen)

    def _remove_corner(self, corner: int | None) -> None:
        if self._editor.selected and corner is not None:
            points, self._corner = self._selected_points(), None
            self._editor.reshape(self._editor.selected, points[:corner] + points[corner + 1 :])

    def _grab_selected(self, position: QPointF) -> bool:
        """Start to drag a corner, a new corner in the middle of an edge, or the whole region."""
        outline, points = self._selected_outline(), self._selected_points()
        origin = self.projection().to_frame(position)
        self._corner = outline.corner_at(position)
        if self._corner is None and (edge := outline.edge_at(position)) is not None:
            self._corner = edge + 1
            points.insert(self._corner, origin)
        if self._corner is not None or self._region_at(position) == self._editor.selected:
            self._drag = _Drag(origin, points, points) if points else None
        return self._drag is not None

    def _moved(self, points: list[Point], right: float, down: float) -> list[Point]:
        if (corner := self._corner) is None:
            return shifted(points, right, down)
        return points[:corner] + shifted([points[corner]], right, down) + points[corner + 1 :]

    def _region_at(self, position: QPointF) -> Key | None:
        """The topmost one: ignored regions, which often lie within watched ones, come last."""
        for key, region in reversed(self._editor.regions.items()):
            outline = Outline(list(region.points), self.projection())
            if outline.contains(position) or outline.corner_at(position) is not None:
                return key
        return None

    def _selected_points(self) -> list[Point]:
        key = self._editor.selected
        return list(self._editor.regions[key].points) if key else []

    def _selected_outline(self) -> Outline:
        return Outline(self._selected_points(), self.projection())

    def _follow_editor(self) -> None:
        if len(self._editor.draft) != 1:
            self._pressed, self._is_spanning = None, False
        corner_is_gone = (self._corner or 0) >= len(self._selected_points())
        if self._editor.selected != self._owner or corner_is_gone:
            self._owner, self._corner, self._drag = self._editor.selected, None, None
        shape = Qt.CursorShape
        self.setCursor(shape.CrossCursor if self._editor.drawing else shape.ArrowCursor)
        self.update()
