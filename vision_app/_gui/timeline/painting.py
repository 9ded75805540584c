"""Paints the timeline's lanes, one under the other on one axis of time."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf

import numpy as np
from PyQt6.QtCore import QLineF, QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QFontMetrics, QPainter, QPen
from pyqtgraph import arrayToQPath

from vision_app._analysis.records import Event
from vision_app._gui.look.theme import Colours, translucent
from vision_app._gui.remembered.notes import Marks, verdict_on
from vision_app._gui.review import curves
from vision_app._gui.review.curves import DISTANCE, DRIFT, FOREGROUND, SINCE, TIME, Rows
from vision_app._gui.review.findings_log import Analysis
from vision_app._gui.timeline.axis import TimeAxis
from vision_app._gui.timeline.scales import Scale, linear, logarithmic, spell

# Pixels.
_MARGIN, _LANE_GAP, _EVENTS_HEIGHT, _BAR_HEIGHT = 10, 12, 12, 6
_DISTANCE_SHARE = 0.72  # of the height of the two plots
_FAINT = 0.3  # the opacity of what is provisional


@dataclass(frozen=True)
class Content:
    analysis: Analysis
    provisional: Analysis  # drawn faintly, wherever `account` has yet to get to
    compared: Analysis | None
    marks: Marks
    chosen: Event | None
    acts: Sequence[tuple[float, str]]  # what the user did to the model, and when
    is_logarithmic: bool


@dataclass(frozen=True)
class Layout:
    """The plots have no height while they are hidden."""

    distance: QRectF
    activity: QRectF
    events: QRectF
    bar: QRectF

    @classmethod
    def within(cls, area: QRectF, metrics: QFontMetrics, event_rows: int) -> "Layout":
        line, gutter = metrics.height(), metrics.horizontalAdvance("Distance 0.000001") + _MARGIN

        def lane(top: float, height: float) -> QRectF:
            return QRectF(gutter, top, max(area.width() - gutter - 2 * _MARGIN, 1), height)

        bar = lane(area.bottom() - line - 6 - _BAR_HEIGHT, _BAR_HEIGHT)
        height = event_rows * _EVENTS_HEIGHT
        events = lane(bar.top() - 8 - height, height)
        room = events.top() - line - 2 * _LANE_GAP
        room = room if room >= 2 * line else 0
        distance = lane(line + 2, round(room * _DISTANCE_SHARE))
        return cls(
            distance, lane(distance.bottom() + _LANE_GAP, room - distance.height()), events, bar
        )


def least_height(metrics: QFontMetrics, *, with_plots: bool) -> int:
    bare = metrics.height() + 18 + _BAR_HEIGHT + 2 * _EVENTS_HEIGHT
    return bare + (4 * metrics.height() + 2 * _LANE_GAP if with_plots else 0)


class Lanes:
    def __init__(
        self, painter: QPainter, layout: Layout, axis: TimeAxis, colours: Colours, content: Content
    ) -> None:
        self._painter, self._layout, self._axis = painter, layout, axis
        self._colours, self._content = colours, content
        reached = inf if content.analysis.complete else content.analysis.reached
        self._rows = self._visible(content.analysis.rows)
        later = content.provisional.rows
        self._provisional = self._visible(later[np.searchsorted(later[:, TIME], reached) :])
        self._compared = self._visible(content.compared.rows if content.compared else later[:0])

    def paint(self) -> None:
        self._painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        if self._layout.distance.height():
            self._paint_distance(self._layout.distance)
            self._paint_activity(self._layout.activity)
        self._paint_events(self._layout.events)
        self._paint_bar(self._layout.bar)

    def _paint_distance(self, lane: QRectF) -> None:
        colours, content = self._colours, self._content
        columns = [DISTANCE] if content.compared else [DISTANCE, DRIFT]
        every = np.concatenate([self._rows, self._provisional, self._compared])
        scale = (
            logarithmic(every[:, DISTANCE])
            if content.is_logarithmic
            else linear(every[:, columns].ravel())
        )
        self._frame(lane, "Distance", "rad", scale, 1.0)
        self._paint_labels(lane)
        self._curve(lane, scale, self._provisional, DISTANCE, translucent(colours.accent, _FAINT))
        self._curve(lane, scale, self._compared, DISTANCE, QColor(colours.warning))
        if not content.compared:
            self._curve(lane, scale, self._rows, DRIFT, QColor(colours.violet))
        self._curve(lane, scale, self._rows, DISTANCE, QColor(colours.accent))

    def _paint_activity(self, lane: QRectF) -> None:
        colours = self._colours
        every = np.concatenate([self._rows, self._provisional, self._compared])
        scale = linear(every[:, FOREGROUND])
        self._frame(lane, "Activity", "%", scale, 100.0)
        ink = colours.accent if self._content.compared else colours.good
        self._area(lane, scale, self._provisional, translucent(ink, _FAINT * 0.7))
        self._area(lane, scale, self._rows, translucent(ink, 0.7))
        self._curve(lane, scale, self._compared, FOREGROUND, QColor(colours.warning))

    def _paint_events(self, lane: QRectF) -> None:
        colours, content = self._colours, self._content
        self._write(
            QRectF(_MARGIN, lane.center().y() - 10, lane.left(), 20), "Events", colours.text
        )
        if content.compared:
            upper = lane.adjusted(0, 0, 0, -lane.height() / 2 - 1)
            lane = lane.adjusted(0, lane.height() / 2 + 1, 0, 0)
            for row, name, ink in ((upper, "A", colours.warning), (lane, "B", colours.accent)):
                self._write_tick(row.center().y(), name, ink)
            for event in content.compared.events:
                self._block(upper, event.start, event.end, QColor(colours.warning))
        for event in content.provisional.events:
            if not content.analysis.covers(event.start):
                self._block(lane, event.start, event.end, translucent(colours.event, _FAINT))
        plain = colours.accent if content.compared else colours.event
        for event in content.analysis.events:
            if event.end < self._axis.start or event.start > self._axis.end:
                continue
            verdict = verdict_on(event, content.marks)
            ink = QColor(colours.good if verdict == "keep" else plain)
            fill = QColor(Qt.GlobalColor.transparent) if verdict == "reject" else ink
            edge = colours.text if event == content.chosen else colours.faint
            is_edged = verdict == "reject" or event == content.chosen
            self._block(lane, event.start, event.end, fill, QColor(edge) if is_edged else None)

    def _paint_bar(self, bar: QRectF) -> None:
        colours, analysis, axis = self._colours, self._content.analysis, self._axis
        self._block(bar, axis.start, axis.end, QColor(colours.line))
        reached = axis.end if analysis.complete else analysis.reached
        self._block(bar, axis.start, reached, translucent(colours.accent, 0.55))
        metrics = self._painter.fontMetrics()
        for time, text in axis.ticks():
            place = QRectF(0, bar.bottom() + 4, metrics.horizontalAdvance(text), metrics.height())
            place.moveLeft(min(axis.x(time) - place.width() / 2, bar.right() + 14 - place.width()))
            self._write(place, text, colours.muted)

    def _paint_labels(self, lane: QRectF) -> None:
        """A label that would cover the one before it is left to its line."""
        painter, content, metrics = self._painter, self._content, self._painter.fontMetrics()
        changes = [(change.time, change.kind) for change in content.analysis.changes]
        free = 0.0
        for time, word in sorted([*changes, *content.acts]):
            if not self._axis.start <= time <= self._axis.end:
                continue
            x, colours = round(self._axis.x(time)) + 0.5, self._colours
            painter.setPen(QPen(QColor(colours.muted), 1, Qt.PenStyle.DotLine))
            painter.drawLine(QLineF(x, lane.top(), x, lane.bottom()))
            plate = QRectF(0, 1, metrics.horizontalAdvance(word) + 10, metrics.height())
            plate.moveLeft(min(max(x - plate.width() / 2, free), lane.right() - plate.width()))
            if free <= plate.left() <= x:
                free = plate.right() + 2
                painter.setPen(Qt.PenStyle.NoPen)
                painter.setBrush(QColor(colours.warning_wash))
                painter.drawRoundedRect(plate, 4, 4)
                self._write(plate, word, colours.warning, Qt.AlignmentFlag.AlignHCenter)

    def _frame(self, lane: QRectF, title: str, unit: str, scale: Scale, factor: float) -> None:
        painter, colours = self._painter, self._colours
        line = painter.fontMetrics().height()
        top = lane.center().y() - line
        self._write(QRectF(_MARGIN, top, lane.left(), line), title, colours.text)
        self._write(QRectF(_MARGIN, top + line, lane.left(), line), unit, colours.muted)
        ticks = scale.ticks(int(lane.height() // (line + 4)) + 1)
        for value, y in zip(ticks, _heights(lane, scale, np.array(ticks)), strict=True):
            painter.setPen(QColor(colours.line))
            painter.drawLine(QLineF(lane.left(), int(y) + 0.5, lane.right(), int(y) + 0.5))
            if value or scale.is_logarithmic or lane.height() > line:
                self._write_tick(y, spell(value * factor, 3), colours.muted)
        rows = self._rows
        for before in np.flatnonzero(~curves.joined(rows)[:-1]):
            left, right = self._clipped(rows[before, TIME], rows[before + 1, SINCE])
            gap = QRectF(left, lane.top(), right - left, lane.height())
            painter.fillRect(gap, QColor(colours.hover))

    def _curve(self, lane: QRectF, scale: Scale, rows: Rows, column: int, ink: QColor) -> None:
        if not len(rows):
            return
        known = np.isfinite(rows[:, column])
        if column == DRIFT:  # it is 0 only until it is first measured
            known &= rows[:, column] > 0
        heights = _heights(lane, scale, np.nan_to_num(rows[:, column]))
        joined = curves.joined(rows) & known & np.roll(known, -1)
        path = arrayToQPath(self._axis.x(rows[:, TIME]), heights, connect=joined)
        painter = self._painter
        painter.save()
        painter.setClipRect(lane.adjusted(0, -2, 0, 2))
        # Qt is very slow at a wide line with many corners, so a hairline is drawn twice.
        for shift in (QPointF(0, 0), QPointF(0.3, 0.4)):
            painter.translate(shift)
            painter.strokePath(path, QPen(ink, 0))
        painter.restore()

    def _area(self, lane: QRectF, scale: Scale, rows: Rows, ink: QColor) -> None:
        if not len(rows):
            return
        xs = np.clip(self._axis.x(rows[:, [SINCE, SINCE, TIME, TIME]]), lane.left(), lane.right())
        levels, goes_on = rows[:, FOREGROUND], curves.joined(rows)
        corners = np.column_stack([levels * np.roll(goes_on, 1), levels, levels, levels * goes_on])
        self._painter.fillPath(
            arrayToQPath(xs.ravel(), _heights(lane, scale, corners.ravel())), ink
        )

    def _block(
        self, lane: QRectF, start: float, end: float, fill: QColor, edge: QColor | None = None
    ) -> None:
        if end >= self._axis.start and start <= self._axis.end:
            left, right = self._clipped(start, end)
            self._painter.setPen(QPen(edge, 1.5) if edge else Qt.PenStyle.NoPen)
            self._painter.setBrush(fill)
            block = QRectF(left, lane.top(), max(right - left, 2), lane.height())
            self._painter.drawRoundedRect(block, 3, 3)

    def _write_tick(self, y: float, text: str, ink: str) -> None:
        place = QRectF(0, y - 10, self._axis.left - 8, 20)
        self._write(place, text, ink, Qt.AlignmentFlag.AlignRight)

    def _write(
        self, place: QRectF, text: str, ink: str, side: Qt.AlignmentFlag | None = None
    ) -> None:
        self._painter.setPen(QColor(ink))
        side = side or Qt.AlignmentFlag.AlignLeft
        self._painter.drawText(place, side | Qt.AlignmentFlag.AlignVCenter, text)

    def _clipped(self, start: float, end: float) -> tuple[float, float]:
        axis = self._axis
        return axis.x(max(start, axis.start)), axis.x(min(end, axis.end))

    def _visible(self, rows: Rows) -> Rows:
        axis = self._axis
        rows = curves.between(rows, axis.start, axis.end)
        pixels = axis.x(rows[-1, TIME]) - axis.x(rows[0, TIME]) if len(rows) else 0
        return curves.peaks(rows, int(min(pixels, axis.width)) + 1)


def _heights(lane: QRectF, scale: Scale, values: Rows) -> Rows:
    return lane.bottom() - lane.height() * scale.share(values)
