"""Paints what was found in a frame: boxes, ids and trails."""

from collections import defaultdict

from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPen, QPolygonF

from vision_app._analysis.records import TrackedObject
from vision_app._detection import Box
from vision_app._gui.engine.messages import Side
from vision_app._gui.picture.outlines import paint_plate
from vision_app._gui.picture.viewport import Projection
from vision_app._results import TINT
from vision_app._results.videos.annotation import colour_of


class Objects:
    """A confirmed object has the colour that the overlay gives it. Others have a thin box."""

    def __init__(self, painter: QPainter, projection: Projection, size: tuple[int, int]) -> None:
        self._painter, self._projection, self._size = painter, projection, size

    def paint(self, side: Side) -> None:
        present = side.sightings[-1][1] if side.sightings else ()
        doubtful = [Box(*found[1:6]) for found in present if not found.confirmed]
        for box in (*side.boxes, *doubtful):
            self._paint_box(box, QPen(QColor(*TINT), 1))
        trails: dict[int, list[QPointF]] = defaultdict(list)
        for _, objects in side.sightings:
            for found in objects:
                trails[found.id].append(self._on_screen(*found.centre))
        for found in present:
            if found.confirmed:
                self._paint_track(found, trails[found.id])

    def paint_smallest(self, side: float) -> None:
        """A square of that many pixels a side, in the middle of what shows."""
        painter = self._painter
        square = QRectF(self._on_screen(0, 0), self._on_screen(side, side))
        square.moveCenter(self._projection.window.center())
        painter.setPen(QPen(QColor("white"), 1.5))
        painter.setBrush(QColor(*TINT, 150))
        painter.drawRect(square)
        below = QPointF(square.center().x(), square.bottom() + painter.fontMetrics().height())
        paint_plate(painter, below, "Smallest object", QColor("white"), self._projection.window)

    def _paint_track(self, found: TrackedObject, trail: list[QPointF]) -> None:
        painter, ink = self._painter, QColor(*colour_of(found.id))
        place = self._paint_box(found, QPen(ink, 1.5))
        if found.id:  # the first release's results have no ids
            painter.drawPolyline(QPolygonF(trail))
            above = QPointF(place.center().x(), place.top() - painter.fontMetrics().height() * 0.7)
            if place.intersects(self._projection.window):
                paint_plate(painter, above, str(found.id), ink, self._projection.window)

    def _paint_box(self, box: Box | TrackedObject, pen: QPen) -> QRectF:
        far_corner = self._on_screen(box.x + box.width, box.y + box.height)
        place = QRectF(self._on_screen(box.x, box.y), far_corner)
        self._painter.setPen(pen)
        self._painter.setBrush(Qt.BrushStyle.NoBrush)
        self._painter.drawRoundedRect(place, 2, 2)
        return place

    def _on_screen(self, x: float, y: float) -> QPointF:
        return self._projection.to_screen((x / self._size[0], y / self._size[1]))
