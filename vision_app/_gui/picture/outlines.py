"""A polygon as it lies on the screen: what the pointer is over, and how it is painted."""

from PyQt6.QtCore import QLineF, QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPen, QPolygonF

from vision_app._gui.look.theme import DARK, translucent
from vision_app._gui.picture.regions import Kind
from vision_app._gui.picture.viewport import Point, Projection

# These lie on video, not on the theme's surfaces, so they are the same in both themes.
_INKS: dict[Kind, str] = {"watch": DARK.good, "ignore": DARK.violet}
_SHADE = QColor(0, 0, 0, 190)

_REACH = 9  # pixels within which the pointer is on a corner
_HANDLE = 4.0


class Outline:
    def __init__(self, points: list[Point], projection: Projection) -> None:
        self._corners = [projection.to_screen(point) for point in points]
        self._polygon = QPolygonF(self._corners)

    def contains(self, position: QPointF) -> bool:
        return self._polygon.containsPoint(position, Qt.FillRule.OddEvenFill)

    def corner_at(self, position: QPointF) -> int | None:
        return _nearest(self._corners, position)

    def edge_at(self, position: QPointF) -> int | None:
        """The corner that starts the edge whose middle is at `position`."""
        return _nearest(self._middles(), position)

    def paint(self, painter: QPainter, kind: Kind, name: str, selected: bool) -> None:
        painter.setPen(QPen(QColor(_INKS[kind]), 2 if selected else 1.5))
        painter.setBrush(translucent(_INKS[kind], 0.25 if kind == "ignore" else 0.08))
        painter.drawPolygon(self._polygon)
        if name:
            self._paint_name(painter, kind, name)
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

    def paint_chosen_corner(self, painter: QPainter, kind: Kind, corner: int) -> None:
        _paint_handles(painter, self._corners[corner : corner + 1], QColor(_INKS[kind]), 6)

    def _middles(self) -> list[QPointF]:
        following = self._corners[1:] + self._corners[:1]
        return [(one + two) / 2 for one, two in zip(self._corners, following, strict=True)]

    def _paint_name(self, painter: QPainter, kind: Kind, name: str) -> None:
        metrics = painter.fontMetrics()
        name = metrics.elidedText(name, Qt.TextElideMode.ElideRight, 160)
        plate = QRectF(0, 0, metrics.horizontalAdvance(name) + 10, metrics.height() + 2)
        plate.moveCenter(self._polygon.boundingRect().center())
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(_SHADE)
        painter.drawRoundedRect(plate, 4, 4)
        painter.setPen(QColor(_INKS[kind]))
        painter.drawText(plate, Qt.AlignmentFlag.AlignCenter, name)


def _nearest(places: list[QPointF], position: QPointF) -> int | None:
    distances = [QLineF(place, position).length() for place in places]
    return distances.index(min(distances)) if distances and min(distances) <= _REACH else None


def _paint_handles(painter: QPainter, places: list[QPointF], fill: QColor, radius: float) -> None:
    painter.setPen(QPen(_SHADE, 1))
    painter.setBrush(fill)
    for place in places:
        painter.drawEllipse(place, radius, radius)
