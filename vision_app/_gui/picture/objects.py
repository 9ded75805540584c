"""Paints what was found in a frame: boxes, ids and trails."""

from collections import defaultdict
from typing import Any

from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPen, QPolygonF

from vision_app._analysis.records import TrackedObject
from vision_app._detection import Box
from vision_app._gui.engine.messages import Side
from vision_app._gui.look.theme import DARK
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
        for _, objects, pose in side.sightings:
            centres: Any = [found.centre for found in objects]
            if centres and pose.homography != side.sightings[-1].pose.homography:
                centres = pose.seen_from(side.sightings[-1].pose, centres, self._size).tolist()
            for found, centre in zip(objects, centres, strict=True):
                trails[found.id].append(self._on_screen(*centre))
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
                paint_plate(
                    painter,
                    above,
                    f"{found.id} {found.label}".strip(),
                    ink,
                    self._projection.window,
                )

    def _paint_box(self, box: Box | TrackedObject, pen: QPen) -> QRectF:
        far_corner = self._on_screen(box.x + box.width, box.y + box.height)
        place = QRectF(self._on_screen(box.x, box.y), far_corner)
        self._painter.setPen(pen)
        self._painter.setBrush(Qt.BrushStyle.NoBrush)
        self._painter.drawRoundedRect(place, 2, 2)
        return place

    def _on_screen(self, x: float, y: float) -> QPointF:
        return self._projection.to_screen((x / self._size[0], y / self._size[1]))


def paint_jump(
    painter: QPainter, projection: Projection, size: tuple[int, int], kind: str, box: Box | None
) -> None:
    """Frame the place where the background has just changed."""
    place, ink = projection.window.adjusted(2, 2, -2, -2), QColor(DARK.warning)
    if box:
        corners = (box.x, box.y), (box.x + box.width, box.y + box.height)
        place = QRectF(*(projection.to_screen((x / size[0], y / size[1])) for x, y in corners))
    painter.setPen(QPen(ink, 2.5, Qt.PenStyle.DashLine))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    painter.drawRoundedRect(place, 3, 3)
    below = QPointF(place.center().x(), place.bottom() + painter.fontMetrics().height() * 0.8)
    paint_plate(
        painter, below, f"{kind}: {'here' if box else 'the whole view'}", ink, projection.window
    )
