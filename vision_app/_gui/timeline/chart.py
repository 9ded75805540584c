"""One quantity against video time."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QEvent, QPointF, QRectF, Qt, pyqtSignal
from PyQt6.QtGui import QColor, QFont, QMouseEvent, QPainter, QWheelEvent
from PyQt6.QtWidgets import QWidget

from vision_app._gui.engine.history import TIME, Rows, joined, peaks
from vision_app._gui.look.parts import notches
from vision_app._gui.look.theme import Theme, translucent
from vision_app._gui.timeline.scales import Quantity, decades, round_range, time_ticks

if TYPE_CHECKING:
    from vision_app._analysis.records import Change, Event

_LINE_WIDTH = 1.3


class Chart(pg.PlotWidget):
    hovered = pyqtSignal(object)  # a time, or None once the pointer has left
    clicked = pyqtSignal(float)
    scrolled = pyqtSignal(float)  # notches of the wheel

    def __init__(self, quantity: Quantity, theme: Theme) -> None:
        super().__init__(background=None, enableMenu=False)
        self.quantity = quantity
        self.logarithmic = False
        self._theme = theme
        self._box = self.getViewBox()
        self._box.disableAutoRange()
        self.hideButtons()
        self.setAccessibleName(quantity.title)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setInteractive(False)
        self.viewport().setAcceptDrops(False)  # so that a drop here reaches the window
        self.setAcceptDrops(False)
        self.getPlotItem().layout.setContentsMargins(0, 0, 12, 0)

        self.shading, self.changes = _Shading(), _Changes()
        self.curve = pg.PlotCurveItem(antialias=True)
        self.curve.setSegmentedLineMode("on")  # Qt is very slow at a wide line in one piece
        self.playhead, self.pointer = pg.InfiniteLine(), pg.InfiniteLine()
        self.pointer.hide()
        for item in (self.shading, self.changes, self.curve, self.playhead, self.pointer):
            self.addItem(item, ignoreBounds=True)
        self._scales: tuple[object, ...] = ()
        theme.changed.connect(self._dress)
        self._dress()

    def draw(self, rows: Rows, start: float, end: float) -> None:
        rows = peaks(rows, max(int(self._box.width()), 50))
        values = rows[:, self.quantity.column]
        known = values > 0 if self.logarithmic else np.isfinite(values)
        low, high, ticks = (decades if self.logarithmic else round_range)(values[known])
        heights = np.where(known, values, 1.0 if self.logarithmic else 0.0)
        self.curve.setData(
            rows[:, TIME],
            np.log10(heights) if self.logarithmic else heights,
            connect=joined(rows) & known & np.roll(known, -1),
        )
        scales = start, end, low, high, self._box.size(), self.logarithmic
        if scales != self._scales:  # laying out the axes costs more than the curve
            self._scales = scales
            self._box.setRange(xRange=(start, end), padding=0)
            room_for_labels = 0.6 * self.fontMetrics().height()
            padding = room_for_labels / max(self._box.height() - 2 * room_for_labels, 1)
            self._box.setRange(yRange=(low, high), padding=padding)
            labels = [(place, self.quantity.spell(value)) for place, value in ticks]
            self.getAxis("left").setTicks([labels])
            self.getAxis("bottom").setTicks([time_ticks(start, end, self._box.width())])

    def time_at(self, event: QMouseEvent) -> float:
        start, end = self._box.viewRange()[0]
        time = self._box.mapSceneToView(self.mapToScene(event.pos())).x()
        return float(min(max(time, start), end))

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self.hovered.emit(self.time_at(event))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self.clicked.emit(self.time_at(event))

    def wheelEvent(self, event: QWheelEvent) -> None:
        self.scrolled.emit(notches(event))

    def leaveEvent(self, event: QEvent) -> None:
        self.hovered.emit(None)

    def _dress(self) -> None:
        colours = self._theme.colours
        font = self.font()
        font.setPointSizeF(font.pointSizeF() * 0.85)
        for side in ("left", "bottom"):
            axis = self.getAxis(side)
            axis.setPen(pg.mkPen(None))
            axis.setTickPen(pg.mkPen(colours.line))
            axis.setTextPen(colours.muted)
            axis.setStyle(tickFont=font, tickLength=0, tickAlpha=255, hideOverlappingLabels=False)
            axis.setZValue(-1000)
        widest = "500 mrad" if self.quantity.unit == "rad" else "0.01 %"
        self.getAxis("left").setWidth(self.fontMetrics().horizontalAdvance(widest) + 4)
        self.getAxis("left").setGrid(255)
        ink = getattr(colours, self.quantity.colour)
        self.curve.setPen(pg.mkPen(ink, width=_LINE_WIDTH * self.devicePixelRatioF()))
        self.playhead.setPen(pg.mkPen(translucent(colours.text, 0.55)))
        self.pointer.setPen(pg.mkPen(colours.muted, style=Qt.PenStyle.DotLine))
        self.shading.colour = translucent(colours.event, 0.09)
        self.changes.colour, self.changes.font = QColor(colours.muted), font


class _Backdrop(pg.GraphicsObject):
    """Fills the view. One item draws all marks of a kind, since there may be hundreds."""

    def __init__(self) -> None:
        super().__init__()
        self.colour = QColor()

    def viewRangeChanged(self) -> None:
        self.prepareGeometryChange()

    def boundingRect(self) -> QRectF:
        box = self.getViewBox()
        return box.viewRect() if isinstance(box, pg.ViewBox) else QRectF()


class _Changes(_Backdrop):
    def __init__(self) -> None:
        super().__init__()
        self.font = QFont()
        self.marks: Sequence[Change] = ()

    def mark(self, changes: Sequence[Change]) -> None:
        self.marks = changes
        self.update()

    def paint(self, painter: QPainter, option: object, widget: QWidget | None = None) -> None:
        to_pixels = painter.transform()
        view = to_pixels.mapRect(self.boundingRect())
        painter.resetTransform()  # or the words would be stretched with the axes
        painter.setFont(self.font)
        painter.setPen(pg.mkPen(self.colour, style=Qt.PenStyle.DashLine))
        free, metrics = view.left(), painter.fontMetrics()
        for change in self.marks:
            x = to_pixels.map(QPointF(change.time, 0)).x()
            painter.drawLine(QPointF(x, view.top()), QPointF(x, view.bottom()))
            width = metrics.horizontalAdvance(f" {change.kind} ")
            if (
                free <= (left := x if x + width <= view.right() else x - width)
                and x <= view.right()
            ):
                painter.drawText(QPointF(left, view.top() + metrics.ascent()), f" {change.kind}")
                free = left + width


class _Shading(_Backdrop):
    def __init__(self) -> None:
        super().__init__()
        self.spans: list[tuple[float, float]] = []

    def shade(self, events: Sequence[Event]) -> None:
        self.spans = [(event.start, event.end) for event in events]
        self.update()

    def paint(self, painter: QPainter, option: object, widget: QWidget | None = None) -> None:
        view, pixel = self.boundingRect(), self.pixelWidth()
        for start, end in self.spans:
            span = QRectF(start, view.top(), max(end - start, pixel), view.height())
            painter.fillRect(span, self.colour)
