"""Play, pause, step, seek, speed and loop."""

from math import inf

from PyQt6.QtCore import QSignalBlocker, Qt
from PyQt6.QtWidgets import QComboBox, QFrame

from vision_app._choices import format_time
from vision_app._gui.commands import Commands
from vision_app._gui.engine.history import TIME
from vision_app._gui.look.parts import icon_button, label, row, wide, with_role
from vision_app._gui.look.slider import Slider
from vision_app._gui.session import Session

SPEEDS = {0.25: "¼×", 0.5: "½×", 1.0: "Real time", 2.0: "2×", 4.0: "4×", inf: "Fastest"}

_STOPS = 10_000  # along the seek bar


class Transport(QFrame):
    def __init__(self, session: Session, commands: Commands) -> None:
        super().__init__()
        self._session = session
        self.clock = label()
        self._length = label(role="muted")
        self.bar = wide(Slider("Position"))
        self.bar.setRange(0, _STOPS)
        self.bar.setSingleStep(_STOPS // 100)
        self.bar.setPageStep(_STOPS // 10)
        self.bar.setTracking(False)  # a seek is costly, so a drag seeks once, when it ends
        self.bar.valueChanged.connect(lambda stop: session.seek(self._time_of(stop)))
        self.bar.sliderMoved.connect(lambda stop: self._show_time(self._time_of(stop)))
        self.speed = QComboBox()
        self.speed.setAccessibleName("Speed")
        self.speed.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.speed.addItems(SPEEDS.values())
        self.speed.activated.connect(lambda index: session.control(speed=list(SPEEDS)[index]))

        back, play, forward, loop = (
            icon_button(action)
            for action in (commands.step_back, commands.play, commands.step, commands.loop)
        )
        buttons = row(back, play, forward, gap=0)
        self.setLayout(
            row(buttons, self.clock, self.bar, self._length, self.speed, loop, margins=4)
        )
        with_role(self, "card")
        for signal in (session.status_changed, session.controls_changed):
            signal.connect(self._follow)
        self._follow()

    def change_speed(self, by: int) -> None:
        index = min(max(self.speed.currentIndex() + by, 0), len(SPEEDS) - 1)
        self._session.control(speed=list(SPEEDS)[index])

    def _duration(self) -> float:
        """As far as one can seek: the length, or as much as has been seen where that is unknown."""
        info, rows = self._session.info, self._session.history.rows
        return (info and info.duration) or (float(rows[-1, TIME]) if len(rows) else 0.0)

    def _time_of(self, stop: int) -> float:
        return self._duration() * stop / _STOPS

    def _show_time(self, time: float) -> None:
        self.clock.setText(format_time(time))
        widest = "".join("0" if letter.isdigit() else letter for letter in self.clock.text())
        self.clock.setFixedWidth(self.clock.fontMetrics().horizontalAdvance(widest) + 4)

    def _follow(self) -> None:
        info, status, duration = self._session.info, self._session.status, self._duration()
        live = bool(info and info.live)
        self.bar.setEnabled(bool(info and info.seekable))
        self.speed.setEnabled(not live)
        speed = 1.0 if live else self._session.controls.speed
        if not self.speed.view().isVisible():
            self.speed.setCurrentText(SPEEDS[speed])
        self._length.setText("Live" if live else format_time(duration))
        if not self.bar.isSliderDown():
            self._show_time(status.time)
            with QSignalBlocker(self.bar):
                self.bar.setValue(round(_STOPS * status.time / duration) if duration else 0)
