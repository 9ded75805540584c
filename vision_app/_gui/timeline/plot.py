"""The timeline as a widget: the time in view, the playhead, and what the pointer does."""

from bisect import bisect_left
from math import inf
from typing import Any

import pyqtgraph as pg
from PyQt6.QtCore import QEvent, QPointF, QRectF, Qt, QTimer, pyqtSignal
from PyQt6.QtGui import QMouseEvent, QWheelEvent

from vision_app._analysis.corrections import Corrected, span_of
from vision_app._gui.actions.browsing import Browser
from vision_app._gui.engine.pacing import Throttle
from vision_app._gui.look.parts import notches
from vision_app._gui.look.theme import Theme, translucent
from vision_app._gui.review.curves import DISTANCE, TIME
from vision_app._gui.session import Session
from vision_app._gui.shell.commands import Commands
from vision_app._gui.timeline.lanes import BAR_HEIGHT, Content, Lanes

_PAGE = 60.0  # seconds that a source of unknown length shows at first
_SHORTEST_SPAN = 2.0  # seconds
_ZOOM_STEP, _SCROLL_STEP = 1.5, 0.15
_REACH = 5  # pixels within which the pointer is on an event, a jump or an end of the stretch
_NAME_REACH = 40  # the same, among the names of the jumps
_RETRY_MILLISECONDS = 50
_JUMP, _SAME_CHANGE = 0.1, 1.0  # radians, and seconds
_MOST_JUMPS = 2000


class Plot(pg.GraphicsLayoutWidget):
    pointed = pyqtSignal(object)  # a time, or None once the pointer has left
    lanes: Lanes | None = None

    def __init__(
        self, session: Session, commands: Commands, theme: Theme, browser: Browser
    ) -> None:
        super().__init__()
        font = self.font()
        font.setPointSizeF(font.pointSizeF() * 0.88)
        self.start, self.length = 0.0, 1.0  # seconds
        self._chosen_span: float | None = None  # None is the whole length
        self._session, self._commands, self._theme = session, commands, theme
        self._browser = browser
        self._drawn: tuple[Any, ...] = ()  # what the lanes show
        self._scrubbed = False  # the playhead is being dragged
        self._anchor: float | None = None  # the end of the stretch that is not being dragged
        self._time = 0.0
        self._throttle, self._redraw = Throttle(), QTimer(self)
        self._redraw.setSingleShot(True)
        self._redraw.timeout.connect(self._draw_when_due)
        self.lanes = Lanes(self.ci, font)
        self._playheads, self._stretches = [], []
        for plot in list(self.lanes.plots.values())[1:]:
            self._playheads.append(pg.InfiniteLine())
            self._stretches.append(pg.LinearRegionItem(movable=False))
            for item in (self._playheads[-1], self._stretches[-1]):
                item.setZValue(10)
                plot.addItem(item, ignoreBounds=True)
        self._playheads[-1].addMarker("o", BAR_HEIGHT, 10)
        self.setAccessibleName("Timeline")
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setAcceptDrops(False)  # the window takes them
        session.source_changed.connect(self._follow_source)
        for signal in (
            session.status_changed, session.findings_changed, session.controls_changed,
            session.records_changed, session.settings_changed, browser.chosen_changed,
            commands.log.toggled,
        ):  # fmt: skip
            signal.connect(self._follow)
        theme.changed.connect(self._follow_theme)
        self._follow_theme()

    @property
    def span(self) -> float:
        return min(self._chosen_span or self.length, self.length)

    def area_of(self, lane: str) -> QRectF:
        assert self.lanes
        view = self.lanes.plots[lane].vb
        return view.mapRectToScene(view.rect())

    def x_of(self, time: float) -> float:
        area = self.area_of("events")
        return area.left() + (time - self.start) * area.width() / self.span

    def time_at(self, x: float) -> float:
        area = self.area_of("events")
        return self.start + self.span * min(max((x - area.left()) / area.width(), 0.0), 1.0)

    def zoom(self, notches: float, about: float | None = None) -> None:
        about = self._time if about is None else about
        span = max(self.span / _ZOOM_STEP**notches, _SHORTEST_SPAN)
        start = about - (about - self.start) * span / self.span
        self._chosen_span = span if span < self.length else None
        self._move_to(start)
        self.draw()

    def marks(self) -> list[tuple[float, str]]:
        recipe = self._session.recipe
        acts = {"frozen": recipe.frozen_from, "relearned": recipe.relearn_at}
        acts["pinned"] = recipe.pinned_at
        analysis = self._session.analysis
        jumps = sorted((change.time, change.kind) for change in analysis.found.changes)
        # The model reports one change for jumps in quick succession, so the others share its name.
        for time in analysis.rows[analysis.rows[:, DISTANCE] > _JUMP, TIME].tolist()[:_MOST_JUMPS]:
            before = bisect_left(jumps, (time + 1e-3,))
            if before and 1e-3 < time - jumps[before - 1][0] <= _SAME_CHANGE:
                jumps.insert(before, (time, jumps[before - 1][1]))
        return sorted([*jumps, *((time, word) for word, time in acts.items() if time < inf)])

    def draw(self) -> None:
        """Draw the lanes again if they have changed. The playhead moves without this."""
        session, chosen, clip = self._session, self._browser.chosen, self._session.clip
        corrected = clip.corrected if clip else Corrected()
        compared = session.compared_analysis if session.compared else None
        key = (
            session.analysis, session.provisional, compared, id(corrected), session.recipe,
            span_of(chosen.record) if chosen and chosen.record and chosen.clip is clip else None,
            self._commands.log.isChecked(), self.start, self.span, self._theme.colours, self.size(),
        )  # fmt: skip
        if self.lanes and key != self._drawn[:-1]:
            self._drawn = *key, corrected  # held, so that its id stays its own
            content = Content(*key[:3], corrected, key[5], self.marks(), key[6])
            with self._throttle.spending():
                self.lanes.draw(content, (self.start, self.start + self.span), self._theme.colours)

    def resizeEvent(self, event: Any) -> None:
        if self.lanes:
            self.lanes.fit(self.height())
            self._redraw.start(0)  # once the lanes have their new sizes
        super().resizeEvent(event)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() != Qt.MouseButton.LeftButton or not self._is_seekable:
            return
        place = event.position()
        time = self.time_at(place.x())
        if event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            self._anchor = time
        elif (anchor := self._other_end(place.x())) is not None:
            self._anchor = anchor
        elif (jump := self._jump_at(place)) is not None:
            self._session.control(playing=False)
            self._session.seek(jump)
        elif not self._pick_event(place):
            self._scrub(time)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        x = event.position().x()
        time, jump = self.time_at(x), self._jump_at(event.position())
        if self._anchor is not None:
            is_wide = abs(self.x_of(self._anchor) - self.x_of(time)) > _REACH
            self._session.control(stretch=tuple(sorted((self._anchor, time))) if is_wide else None)
        elif self._scrubbed:
            self._scrub(time)
        shape = Qt.CursorShape
        usual = shape.PointingHandCursor if self._is_seekable else shape.ArrowCursor
        self.viewport().setCursor(usual if self._other_end(x) is None else shape.SizeHorCursor)
        self.pointed.emit(time if jump is None else jump)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        stretch = self._session.controls.stretch
        if self._anchor is not None and stretch and not stretch[0] <= self._time <= stretch[1]:
            self._session.seek(stretch[0])
        self._anchor, self._scrubbed = None, False

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if self._is_seekable and self._pick_event(event.position()):
            self._browser.play()
        else:
            self.mousePressEvent(event)

    def wheelEvent(self, event: QWheelEvent) -> None:
        sideways = event.angleDelta().x() / 120
        if sideways or event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            self._move_to(self.start - (sideways or notches(event)) * _SCROLL_STEP * self.span)
            self.draw()
        else:
            self.zoom(notches(event), self.time_at(event.position().x()))

    def leaveEvent(self, event: QEvent) -> None:
        self.pointed.emit(None)

    @property
    def _is_seekable(self) -> bool:
        return bool(self._session.info and self._session.info.seekable)

    def _move_to(self, start: float) -> None:
        self.start = min(max(start, 0.0), self.length - self.span)

    def _scrub(self, time: float) -> None:
        self._scrubbed, self._time = True, time
        self._session.seek(time)
        self._follow()

    def _jump_at(self, place: QPointF) -> float | None:
        if place.y() > self.area_of("distance").bottom():
            return None
        reach = _NAME_REACH if place.y() <= self.area_of("names").bottom() else _REACH
        time = self.time_at(place.x())
        jump = min((when for when, _ in self.marks()), key=lambda t: abs(t - time), default=None)
        return jump if jump is not None and abs(self.x_of(jump) - place.x()) <= reach else None

    def _pick_event(self, place: QPointF) -> bool:
        lane = self.area_of("events")
        if not lane.top() <= place.y() <= lane.top() + 0.62 * lane.height():
            return False
        is_on_top = place.y() < lane.top() + 0.16 * lane.height()  # where the unsure are
        for offset in (0, -_REACH / 2, _REACH / 2, -_REACH, _REACH):
            time = self.time_at(place.x() + offset)
            for unsure in (is_on_top, not is_on_top):
                if item := self._browser.item_at(time, unsure=unsure):
                    self._browser.go_to(item)
                    return True
        return False

    def _other_end(self, x: float) -> float | None:
        """Of the stretch, if `x` is on one of its ends."""
        stretch = self._session.controls.stretch or ()
        pairs = zip(stretch, reversed(stretch), strict=True)
        return next((other for end, other in pairs if abs(self.x_of(end) - x) <= _REACH), None)

    def _follow_source(self) -> None:
        info = self._session.info
        self.start, self._chosen_span = 0.0, _PAGE if info and info.live else None
        self._follow()

    def _follow_theme(self) -> None:
        colours = self._theme.colours
        self.setBackground(colours.surface)
        for playhead, stretch in zip(self._playheads, self._stretches, strict=True):
            playhead.setPen(translucent(colours.text, 0.7))
            stretch.setBrush(translucent(colours.accent, 0.12))
            for edge in stretch.lines:
                edge.setPen(colours.accent, width=1.5)
        self.draw()

    def _follow(self) -> None:
        session, stretch = self._session, self._session.controls.stretch
        is_measured = session.analysis.complete or (session.info and session.info.duration)
        self.length = (
            max(session.length, 0.1) if is_measured else (session.length // _PAGE + 1) * _PAGE
        )
        self._move_to(self.start)
        if session.status.time != self._time and not (session.is_seeking or self._scrubbed):
            self._time = session.status.time
            if not self.start <= self._time <= self.start + self.span:  # turn the page
                self._move_to(self._time - self.span * (0.25 if is_measured else 0.75))
        for playhead, region in zip(self._playheads, self._stretches, strict=True):
            playhead.setValue(self._time)
            region.setVisible(stretch is not None)
            region.setRegion(stretch or (0, 0))
        if not self._redraw.isActive():
            self._redraw.start(0)

    def _draw_when_due(self) -> None:
        """A scan changes the curves all the time, and drawing them must not slow it."""
        if self._throttle.ready():
            self.draw()
        else:
            self._redraw.start(_RETRY_MILLISECONDS)
