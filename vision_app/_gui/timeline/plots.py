"""The three charts side by side, with one time span, one playhead and one pointer."""

from math import isnan

from PyQt6.QtCore import QEvent, Qt, QTimer
from PyQt6.QtWidgets import QFrame, QWidget

from vision_app._choices import format_time
from vision_app._gui.commands import Commands
from vision_app._gui.engine.history import TIME
from vision_app._gui.look.parts import (
    ElidedLabel,
    column,
    icon_button,
    label,
    row,
    with_role,
)
from vision_app._gui.look.theme import Theme
from vision_app._gui.session import Session
from vision_app._gui.timeline.chart import Chart
from vision_app._gui.timeline.scales import QUANTITIES

_SHORTEST_SPAN = 2.0  # seconds
_LIVE_SPAN = 60.0  # seconds that a source of unknown length shows at first
_ZOOM_STEP = 1.5
_WIDTHS = (5, 4, 4)
_HEADING_HEIGHT = 26


class Plots(QFrame):
    def __init__(self, session: Session, commands: Commands, theme: Theme) -> None:
        super().__init__()
        self._session, self._commands = session, commands
        self._span: float | None = None  # seconds that show; None is all there are
        self._start = 0.0
        self._pointer: float | None = None
        self.charts = [Chart(quantity, theme) for quantity in QUANTITIES]
        self.readouts = [ElidedLabel("muted") for _ in QUANTITIES]
        self._lay_out()

        self._soon = QTimer(self)  # several signals come at once, and one redraw serves them all
        self._soon.setSingleShot(True)
        self._soon.timeout.connect(self.redraw)
        for signal in (session.history_changed, session.status_changed, commands.log.toggled):
            signal.connect(lambda: self._soon.start())
        session.source_changed.connect(self._follow_source)
        session.events_changed.connect(self._shade_events)
        for chart in self.charts:
            chart.hovered.connect(self._point_at)
            chart.clicked.connect(session.seek)
            chart.scrolled.connect(self.zoom)

    def redraw(self) -> None:
        start, end = self.time_range()
        rows = self._session.history.between(start, end)
        for chart in self.charts:
            chart.logarithmic = self._commands.log.isChecked() and chart.quantity.unit == "rad"
            chart.draw(rows, start, end)
            chart.playhead.setValue(self._session.status.time)
        self._read_out()

    def time_range(self) -> tuple[float, float]:
        """What shows. It turns a page when the playhead leaves it, so that it is mostly still."""
        now, length = self._session.status.time, self._length()
        span = min(self._span or length, length)
        if not self._start <= now <= self._start + span:
            self._start = now - span * (0.25 if self._known_length() else 0.75)
        self._start = min(max(self._start, 0.0), length - span)
        return self._start, self._start + span

    def zoom(self, notches: float) -> None:
        start, end = self.time_range()
        span = max((end - start) / _ZOOM_STEP**notches, _SHORTEST_SPAN)
        now = self._session.status.time
        self._start = now - (now - start) * span / (end - start)
        self._span = span if span < self._length() else None
        self.redraw()

    def resizeEvent(self, event: QEvent) -> None:
        self._soon.start()

    def _known_length(self) -> float | None:
        return self._session.info.duration if self._session.info else None

    def _length(self) -> float:
        rows = self._session.history.rows
        played = max(self._session.status.time, rows[-1, TIME] if len(rows) else 0.0)
        if known := self._known_length():
            return max(known, played)
        return (played // _LIVE_SPAN + 1) * _LIVE_SPAN

    def _follow_source(self) -> None:
        info = self._session.info
        self._span, self._start = _LIVE_SPAN if info and info.live else None, 0.0
        shape = Qt.CursorShape
        self.setCursor(shape.PointingHandCursor if info and info.seekable else shape.ArrowCursor)

    def _shade_events(self) -> None:
        for chart in self.charts:
            chart.shading.shade(self._session.events)
        self.charts[0].changes.mark(self._session.changes)

    def _point_at(self, time: float | None) -> None:
        self._pointer = time
        for chart in self.charts:
            chart.pointer.setVisible(time is not None)
            chart.pointer.setValue(time or 0.0)
        self._read_out()

    def _read_out(self) -> None:
        pointing = self._pointer is not None
        time = self._session.status.time if self._pointer is None else self._pointer
        sample = self._session.history.at(time)
        for chart, readout in zip(self.charts, self.readouts, strict=True):
            value = sample[chart.quantity.column] if sample else float("nan")
            text = "–" if isnan(value) else chart.quantity.spell(value)
            when = format_time(sample.time if sample else time, 2)
            readout.setText(f"{text} at {when}" if pointing and chart is self.charts[0] else text)

    def _lay_out(self) -> None:
        with_role(self, "card")
        buttons: tuple[list[QWidget], ...] = (
            [icon_button(self._commands.log, "tiny")],
            [icon_button(self._commands.pin, "tiny")],
            [],
        )
        layout = row(gap=4, margins=(4, 3, 2, 3))
        parts = zip(self.charts, self.readouts, buttons, _WIDTHS, strict=True)
        for chart, readout, extras, width in parts:
            title = label(chart.quantity.title)
            title.setToolTip(chart.quantity.about)
            title.setFixedHeight(_HEADING_HEIGHT)
            chart.setMinimumSize(120, 64)
            heading = row(title, readout, *extras, margins=(6, 0, 10, 0))
            layout.addLayout(column(heading, chart, gap=0), width)
        self.setLayout(layout)
