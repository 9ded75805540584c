"""A polygon or a line as it lies on the screen: what the pointer is over, and how it is painted."""

from collections.abc import Sequence

from PyQt6.QtCore import QLineF, QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPainterPath, QPainterPathStroker, QPen, QPolygonF

from vision_app._gui.look.theme import DARK, translucent
from vision_app._gui.picture.regions import Kind
from vision_app._gui.picture.viewport import Point, Projection

# These lie on video, not on the theme's surfaces, so they are the same in both themes.
_INKS: dict[Kind, str] = {
    "watch": DARK.good,
    "ignore": DARK.violet,
    "line": DARK.warning,
    "ground": DARK.accent,
}
_SHADE, _PLATE = QColor(0, 0, 0, 190), QColor(20, 22, 26)

_REACH = 9  # pixels within which the pointer is on a corner
_HANDLE = 4.0


class Outline:
    def __init__(self, points: list[Point], projection: Projection) -> None:
        self._corners = [projection.to_screen(point) for point in points]
        self._polygon = QPolygonF(self._corners)
        self._window = projection.window
        self.is_line = len(points) == 2

    def contains(self, position: QPointF) -> bool:
        if self.is_line:
            path = QPainterPath()
            path.addPolygon(self._polygon)
            return (
                QPainterPathStroker(QPen(_SHADE, 2 * _REACH)).createStroke(path).contains(position)
            )
        return self._polygon.containsPoint(position, Qt.FillRule.OddEvenFill)

    def corner_at(self, position: QPointF) -> int | None:
        return _nearest(self._corners, position)

    def edge_at(self, position: QPointF) -> int | None:
        """The corner that starts the edge whose middle is at `position`."""
        return _nearest(self._middles(), position)

    def paint(self, painter: QPainter, kind: Kind, selected: bool) -> None:
        if self.is_line:
            painter.setPen(QPen(_SHADE, 4))
            painter.drawPolyline(self._polygon)
        painter.setPen(QPen(QColor(_INKS[kind]), 2 if selected or self.is_line else 1.5))
        painter.setBrush(translucent(_INKS[kind], 0.25 if kind == "ignore" else 0.08))
        painter.drawPolygon(self._polygon)
        if selected:
            _paint_handles(painter, self._middles(), QColor(_INKS[kind]), _HANDLE * 0.7)
            _paint_handles(painter, self._corners, QColor("white"), _HANDLE)

    def paint_unfinished(self, painter: QPainter, kind: Kind) -> None:
        """The last point is the pen, which has not been put down yet."""
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(translucent(_INKS[kind], 0.18))
        painter.drawPolygon(self._polygon)
        painter.setPen(QPen(QColor(_INKS[kind]), 2))
        painter.drawPolyline(self._polygon)
        _paint_handles(painter, self._corners[:-1], QColor("white"), _HANDLE)
        _paint_handles(painter, self._corners[-1:], QColor(_INKS[kind]), _HANDLE)

    def paint_captions(self, painter: QPainter, kind: Kind, captions: Sequence[str]) -> None:
        for corner, text in zip(self._corners, captions, strict=False):
            above = corner - QPointF(0, painter.fontMetrics().height())
            paint_plate(painter, above, text, QColor(_INKS[kind]), self._window)

    def paint_chosen_corner(self, painter: QPainter, kind: Kind, corner: int) -> None:
        _paint_handles(painter, self._corners[corner : corner + 1], QColor(_INKS[kind]), 6)

    def _middles(self) -> list[QPointF]:
        if self.is_line:
            return []
        following = self._corners[1:] + self._corners[:1]
        return [(one + two) / 2 for one, two in zip(self._corners, following, strict=True)]

    def paint_name(self, painter: QPainter, kind: Kind, name: str, count: str) -> None:
        """Write the name and the count above the shape, where they hide no object."""
        metrics, bounds = painter.fontMetrics(), self._polygon.boundingRect()
        name = metrics.elidedText(" ".join(name.split()), Qt.TextElideMode.ElideRight, 160)
        top = min(self._corners, key=QPointF.y)
        x = top.x() if self.is_line else bounds.center().x()
        centre = QPointF(x, top.y() - metrics.height())
        if bounds.adjusted(-1, -1, 1, 1).intersects(self._window):
            text = f"{name}   {count}".strip()
            paint_plate(painter, centre, text, QColor(_INKS[kind]), self._window)


def paint_plate(painter: QPainter, centre: QPointF, text: str, ink: QColor, within: QRectF) -> None:
    """Words on a dark ground, which can be read on any video."""
    metrics = painter.fontMetrics()
    plate = QRectF(0, 0, metrics.horizontalAdvance(text) + 10, metrics.height() + 2)
    plate.moveCenter(centre)
    plate.moveLeft(max(min(plate.left(), within.right() - plate.width()), within.left()))
    plate.moveTop(max(min(plate.top(), within.bottom() - plate.height()), within.top()))
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(_PLATE)
    painter.drawRoundedRect(plate, 4, 4)
    painter.setPen(ink)
    painter.drawText(plate, Qt.AlignmentFlag.AlignCenter, text)


def _nearest(places: list[QPointF], position: QPointF) -> int | None:
    distances = [QLineF(place, position).length() for place in places]
    return distances.index(min(distances)) if distances and min(distances) <= _REACH else None


def _paint_handles(painter: QPainter, places: list[QPointF], fill: QColor, radius: float) -> None:
    painter.setPen(QPen(_SHADE, 1))
    painter.setBrush(fill)
    for place in places:
        painter.drawEllipse(place, radius, radius)
