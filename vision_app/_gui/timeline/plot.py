"""The timeline as a widget: the playhead, the looped stretch, and what the pointer does."""

from math import inf

from PyQt6.QtCore import QEvent, QLineF, QPointF, QRectF, Qt, pyqtSignal
from PyQt6.QtGui import (
    QColor,
    QFont,
    QFontMetrics,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QPen,
    QPixmap,
    QWheelEvent,
)
from PyQt6.QtWidgets import QWidget

from vision_app._gui.actions.browsing import Browser
from vision_app._gui.engine.messages import Stretch
from vision_app._gui.look.parts import notches
from vision_app._gui.look.theme import Theme, translucent
from vision_app._gui.session import Session
from vision_app._gui.shell.commands import Commands
from vision_app._gui.timeline.axis import TimeAxis
from vision_app._gui.timeline.painting import Content, Lanes, Layout, least_height

_PAGE = 60.0  # seconds that a source of unknown length shows at first
_ZOOM_STEP, _SCROLL_STEP = 1.5, 0.15
_REACH = 5  # pixels within which the pointer is on an event, or on an end of the stretch


class Plot(QWidget):
    pointed = pyqtSignal(object)  # a time, or None once the pointer has left

    def __init__(
        self, session: Session, commands: Commands, theme: Theme, browser: Browser
    ) -> None:
        super().__init__()
        self.axis = TimeAxis()
        self._session, self._commands, self._theme = session, commands, theme
        self._browser = browser
        self._lanes: tuple[object, QPixmap] | None = None  # and what they were painted for
        self._pointer: float | None = None
        self._scrubbed: float | None = None  # where the playhead is being dragged
        self._anchor: float | None = None  # the end of the stretch that is not being dragged
        self._time = 0.0
        self.setAccessibleName("Timeline")
        self.setMouseTracking(True)
        session.source_changed.connect(self._follow_source)
        for signal in (
            session.status_changed, session.findings_changed, session.controls_changed,
            session.marks_changed, session.settings_changed, browser.chosen_changed,
            theme.changed, commands.log.toggled,
        ):  # fmt: skip
            signal.connect(self._follow)

    def least_height(self, *, with_plots: bool) -> int:
        return least_height(QFontMetrics(self._small_font()), with_plots=with_plots)

    def layout_of_lanes(self) -> Layout:
        rows = 2 if self._session.compared else 1
        layout = Layout.within(QRectF(self.rect()), QFontMetrics(self._small_font()), rows)
        self.axis.left, self.axis.width = layout.bar.left(), layout.bar.width()
        return layout

    def zoom(self, notches: float, about: float | None = None) -> None:
        self.axis.zoom(_ZOOM_STEP**notches, self._time if about is None else about)
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        layout, colours, axis = self.layout_of_lanes(), self._theme.colours, self.axis
        top = layout.distance.top() if layout.distance.height() else layout.events.top() - 3
        middle = layout.bar.center().y()
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, self._painted(layout))
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            if stretch := self._session.controls.stretch:
                self._paint_stretch(painter, stretch, top, layout.bar.bottom() + 3)
            if self._pointer is not None:
                painter.setPen(QPen(QColor(colours.muted), 1, Qt.PenStyle.DotLine))
                painter.drawLine(QLineF(axis.x(self._pointer), top, axis.x(self._pointer), middle))
            time = self._time if self._scrubbed is None else self._scrubbed
            if axis.start <= time <= axis.end:
                painter.setPen(QPen(translucent(colours.text, 0.6), 1))
                painter.drawLine(QLineF(axis.x(time), top, axis.x(time), middle))
                painter.setPen(QPen(QColor(colours.accent), 2))
                painter.setBrush(QColor(colours.surface))
                painter.drawEllipse(QPointF(axis.x(time), middle), 6, 6)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() != Qt.MouseButton.LeftButton or not self._is_seekable:
            return
        place = event.position()
        time = self.axis.time_at(place.x())
        if event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            self._anchor = time
        elif (anchor := self._other_end(place.x())) is not None:
            self._anchor = anchor
        elif not self._pick_event(place):
            self._scrub(time)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        x = event.position().x()
        self._pointer = time = self.axis.time_at(x)
        if self._anchor is not None:
            is_wide = abs(self.axis.x(self._anchor) - self.axis.x(time)) > _REACH
            self._session.control(stretch=tuple(sorted((self._anchor, time))) if is_wide else None)
        elif self._scrubbed is not None:
            self._scrub(time)
        shape = Qt.CursorShape
        usual = shape.PointingHandCursor if self._is_seekable else shape.ArrowCursor
        self.setCursor(usual if self._other_end(x) is None else shape.SizeHorCursor)
        self.pointed.emit(time)
        self.update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        stretch = self._session.controls.stretch
        if self._anchor is not None and stretch and not stretch[0] <= self._time <= stretch[1]:
            self._session.seek(stretch[0])
        self._anchor = self._scrubbed = None

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if self._is_seekable and self._pick_event(event.position()):
            self._browser.play()
        else:
            self.mousePressEvent(event)

    def wheelEvent(self, event: QWheelEvent) -> None:
        sideways = event.angleDelta().x() / 120
        if sideways or event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            axis = self.axis
            axis.move_to(axis.start - (sideways or notches(event)) * _SCROLL_STEP * axis.span)
            self.update()
        else:
            self.zoom(notches(event), self.axis.time_at(event.position().x()))

    def leaveEvent(self, event: QEvent) -> None:
        self._pointer = None
        self.pointed.emit(None)
        self.update()

    @property
    def _is_seekable(self) -> bool:
        return bool(self._session.info and self._session.info.seekable)

    def _scrub(self, time: float) -> None:
        self._scrubbed = self._time = time
        self._session.seek(time)
        self.update()

    def _pick_event(self, place: QPointF) -> bool:
        lane, x = self.layout_of_lanes().events, self.axis.x
        if lane.top() - 2 <= place.y() <= lane.bottom() + 2:
            misses = {
                event: max(x(event.start) - place.x(), place.x() - x(event.end))
                for event in self._session.events
            }
            if misses and misses[nearest := min(misses, key=misses.__getitem__)] <= _REACH:
                self._browser.go_to(nearest)
                return True
        return False

    def _other_end(self, x: float) -> float | None:
        """Of the stretch, if `x` is on one of its ends."""
        stretch = self._session.controls.stretch or ()
        pairs = zip(stretch, reversed(stretch), strict=True)
        return next((other for end, other in pairs if abs(self.axis.x(end) - x) <= _REACH), None)

    def _follow_source(self) -> None:
        info = self._session.info
        self.axis.start, self.axis.chosen_span = 0.0, _PAGE if info and info.live else None
        self._follow()

    def _follow(self) -> None:
        session, axis = self._session, self.axis
        is_measured = session.analysis.complete or (session.info and session.info.duration)
        length = session.length
        axis.length = max(length, 0.1) if is_measured else (length // _PAGE + 1) * _PAGE
        axis.move_to(axis.start)
        if session.status.time != self._time and not session.is_seeking:
            self._time = session.status.time
            if self._scrubbed is None:
                axis.reveal(self._time, 0.25 if is_measured else 0.75)
        self.update()

    def _painted(self, layout: Layout) -> QPixmap:
        """The lanes are painted again only when they have changed, and not for the playhead."""
        session, recipe, ratio = self._session, self._session.recipe, self.devicePixelRatioF()
        acts = {"frozen": recipe.frozen_from, "relearned": recipe.relearn_at}
        acts["pinned"] = recipe.pinned_at
        content = Content(
            session.analysis, session.provisional,
            session.compared_analysis if session.compared else None,
            session.marks, self._browser.chosen,
            [(time, word) for word, time in acts.items() if time < inf],
            self._commands.log.isChecked(),
        )  # fmt: skip
        key = content, layout, self.axis.start, self.axis.span, self._theme.colours, ratio
        if not self._lanes or self._lanes[0] != key:
            pixmap = QPixmap(self.size() * ratio)
            pixmap.setDevicePixelRatio(ratio)
            pixmap.fill(Qt.GlobalColor.transparent)
            with QPainter(pixmap) as painter:
                painter.setFont(self._small_font())
                Lanes(painter, layout, self.axis, self._theme.colours, content).paint()
            self._lanes = key, pixmap
        return self._lanes[1]

    def _paint_stretch(self, painter: QPainter, stretch: Stretch, top: float, foot: float) -> None:
        axis, ink = self.axis, self._theme.colours.accent
        left, right = axis.x(max(stretch[0], axis.start)), axis.x(min(stretch[1], axis.end))
        if left <= right:
            painter.fillRect(QRectF(left, top, right - left, foot - top), translucent(ink, 0.12))
        painter.setPen(QPen(QColor(ink), 1.5))
        for end in stretch:
            if axis.start <= end <= axis.end:
                painter.drawLine(QLineF(axis.x(end), top, axis.x(end), foot))

    def _small_font(self) -> QFont:
        font = self.font()
        font.setPointSizeF(font.pointSizeF() * 0.88)
        return font
