"""The card under the picture: the transport above, and the plot with its seek bar."""

from functools import partial

from PyQt6.QtWidgets import QFrame

from vision_app._gui.actions.browsing import Browser
from vision_app._gui.look.parts import column, with_role
from vision_app._gui.look.theme import Theme
from vision_app._gui.session import Session
from vision_app._gui.shell.commands import Commands
from vision_app._gui.timeline.legend import Legend
from vision_app._gui.timeline.plot import Plot
from vision_app._gui.timeline.transport import Transport

_ANY_HEIGHT = 10_000


class Timeline(QFrame):
    def __init__(
        self, session: Session, commands: Commands, theme: Theme, browser: Browser
    ) -> None:
        super().__init__()
        self._session = session
        self.plot = Plot(session, commands, theme, browser)
        self.legend = Legend(session, theme)
        self.transport = Transport(session, commands, self.legend)
        layout = column(self.transport, self.plot, gap=0, margins=(4, 4, 4, 3))
        layout.setStretch(1, 1)
        self.setLayout(layout)
        with_role(self, "card")
        self.plot.pointed.connect(self.legend.point_at)
        commands.on(commands.narrow, partial(self.plot.zoom, 1))
        commands.on(commands.widen, partial(self.plot.zoom, -1))
        commands.on(commands.begin_stretch, self._begin_stretch)
        commands.on(commands.end_stretch, self._end_stretch)
        commands.on(commands.clear_stretch, lambda: session.control(stretch=None))

    def show_plots(self, shown: bool) -> None:
        """The events and the seek bar always show."""
        assert self.plot.lanes
        least = self.plot.lanes.least_height(with_plots=shown)
        self.plot.setMinimumHeight(least)
        self.plot.setMaximumHeight(_ANY_HEIGHT if shown else least)
        self.setMaximumHeight(_ANY_HEIGHT if shown else self.minimumSizeHint().height())

    def height_around_plot(self) -> int:
        return self.minimumSizeHint().height() - self.plot.minimumHeight()

    def _begin_stretch(self) -> None:
        session, now = self._session, self._session.status.time
        end = session.controls.stretch[1] if session.controls.stretch else 0.0
        session.control(stretch=(now, end if end > now else session.length))

    def _end_stretch(self) -> None:
        session, now = self._session, self._session.status.time
        start = session.controls.stretch[0] if session.controls.stretch else 0.0
        if now > 0:
            session.control(stretch=(start if start < now else 0.0, now))
            if session.playing:
                session.seek(start if start < now else 0.0)
