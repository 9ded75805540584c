"""Play, pause, step, speed and loop."""

from math import inf

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QComboBox, QWidget

from vision_app._choices import format_time
from vision_app._gui.look.parts import button, icon_button, label, row
from vision_app._gui.session import Session
from vision_app._gui.shell.commands import Commands

SPEEDS = {0.25: "¼×", 0.5: "½×", 1.0: "Real time", 2.0: "2×", 4.0: "4×", inf: "Fastest"}


class Transport(QWidget):
    def __init__(self, session: Session, commands: Commands, legend: QWidget) -> None:
        super().__init__()
        self._session = session
        self.clock = label()
        self._length = label(role="muted")
        self.stretch = button("", commands.clear_stretch.trigger, "link")
        self.stretch.setToolTip(commands.clear_stretch.toolTip())
        self.speed = QComboBox()
        self.speed.setAccessibleName("Speed")
        self.speed.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.speed.addItems(SPEEDS.values())
        self.speed.activated.connect(lambda index: session.control(speed=list(SPEEDS)[index]))

        back, play, forward, log, pin, loop = map(
            icon_button,
            (commands.step_back, commands.play, commands.step, commands.log, commands.pin,
             commands.loop),
        )  # fmt: skip
        times = row(self.clock, self._length, gap=0, margins=(0, 0, 16, 0))
        buttons, tools = row(back, play, forward, gap=0), row(log, pin, loop, gap=2)
        self.setLayout(row(buttons, times, legend, self.stretch, tools, self.speed))
        for signal in (session.status_changed, session.controls_changed, session.source_changed):
            signal.connect(self._follow)
        self._follow()

    def change_speed(self, by: int) -> None:
        index = min(max(self.speed.currentIndex() + by, 0), len(SPEEDS) - 1)
        self._session.control(speed=list(SPEEDS)[index])

    def _follow(self) -> None:
        session = self._session
        live = bool(session.info and session.info.live)
        self.speed.setEnabled(not live)
        if not self.speed.view().isVisible():
            self.speed.setCurrentText(SPEEDS[1.0 if live else session.controls.speed])
        self._length.setText("/ Live" if live else f"/ {format_time(session.length)}")
        self.clock.setText(format_time(session.status.time))
        widest = "".join("0" if letter.isdigit() else letter for letter in self.clock.text())
        self.clock.setFixedWidth(self.clock.fontMetrics().horizontalAdvance(widest) + 4)
        self.stretch.setVisible(session.controls.stretch is not None)
        if stretch := session.controls.stretch:
            self.stretch.setText("Looping {} to {}  ×".format(*map(format_time, stretch)))
