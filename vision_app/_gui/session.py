"""What the window is doing: the settings, the open source, and all that has come of it.

Widgets call its methods and listen to its signals. They never touch the playing thread.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from PyQt6.QtCore import QObject, Qt, QTimer, pyqtSignal

from vision_app._choices import Selection
from vision_app._errors import VisionAppError
from vision_app._gui.engine.history import History
from vision_app._gui.engine.kernels import Kernels
from vision_app._gui.engine.link import Order, drain
from vision_app._gui.engine.messages import (
    Controls,
    EventsChanged,
    Failed,
    Message,
    Notice,
    Opened,
    SettingsInForce,
    Status,
)
from vision_app._gui.engine.player import Player, explain
from vision_app._gui.naming import describe
from vision_app._settings import Settings

if TYPE_CHECKING:
    from vision_app._analysis.records import Change, Event
    from vision_app._sources import SourceInfo

_VIEW_MILLISECONDS = 8
_REPORT_MILLISECONDS = 100  # plots and read-outs; any faster is only harder to read
_KERNELS_PATIENCE = 5.0  # seconds


class Session(QObject):
    settings_changed = pyqtSignal()
    controls_changed = pyqtSignal()
    source_changed = pyqtSignal()  # one was asked for, has opened, or has closed
    status_changed = pyqtSignal()
    history_changed = pyqtSignal()
    events_changed = pyqtSignal()
    viewed = pyqtSignal(object)  # a View
    told = pyqtSignal(object)  # a Notice

    def __init__(self, parent: QObject, controls: Controls) -> None:
        super().__init__(parent)
        self.controls = controls
        self.kernels = Kernels()
        self.selection = Selection()  # the rate and camera size that sources are opened with
        self.spec: str | None = None
        self.name = ""  # what to call the source; `spec` may hold a password
        self.info: SourceInfo | None = None  # once it has opened
        self.status = Status()
        self.history = History()
        self.events: tuple[Event, ...] = ()
        self.changes: tuple[Change, ...] = ()
        self._player: Player | None = None
        self._leaving: list[Player] = []  # stopped, but perhaps still finishing a recording

        self._view_timer = QTimer(self)
        self._view_timer.setTimerType(Qt.TimerType.PreciseTimer)
        self._view_timer.timeout.connect(self._collect_view)
        self._report_timer = QTimer(self)
        self._report_timer.timeout.connect(self.collect_reports)
        self._report_timer.start(_REPORT_MILLISECONDS)

    @property
    def settings(self) -> Settings:
        return self.controls.settings

    @property
    def playing(self) -> bool:
        return self.info is not None and self.controls.playing and not self.status.ended

    def open(self, spec: str, name: str = "") -> None:
        self._release()
        self.name = name or describe(spec).name
        self.control(playing=True, frozen=False)
        previous = self._leaving[-1] if self._leaving else None
        self.spec, self._player = (
            spec,
            Player(spec, self.selection, self.controls, self.kernels, previous),
        )
        self.status = Status(waiting=self._player.waiting)
        self._view_timer.start(_VIEW_MILLISECONDS)
        self._announce()

    def close_source(self) -> None:
        self._release()
        self._announce()

    def shut_down(self) -> None:
        """Return once every thread has ended and every device is closed."""
        self._report_timer.stop()
        self._release()
        self.kernels.close(_KERNELS_PATIENCE)
        for player in self._leaving:
            player.join()

    def configure(self, settings: Settings) -> None:
        if settings != self.settings:
            self.control(settings=settings)
            self.settings_changed.emit()

    def control(self, **changes: Any) -> None:
        """Change some fields of `controls`."""
        if (controls := replace(self.controls, **changes)) != self.controls:
            self.controls = controls
            if self._player:
                self._player.link.controls = controls
                self._player.link.wake()
            self.controls_changed.emit()

    def send(self, order: Order) -> None:
        if self._player:
            self._player.link.send(order)

    def attempt(self, task: Callable[[], object]) -> None:
        try:
            task()
        except VisionAppError as error:
            self.told.emit(Notice(explain(error), "error"))

    def toggle_playing(self) -> None:
        play = not self.playing
        if play and self.status.ended:
            self.seek(0.0)
        self.control(playing=play)

    def step(self, *, back: bool = False) -> None:
        self.control(playing=False)
        self.send(lambda playback: playback.step_back() if back else playback.step())

    def seek(self, time: float) -> None:
        self.status = replace(self.status, ended=False)  # as the player is about to report
        self.send(lambda playback: playback.seek(time))

    def skip(self, seconds: float) -> None:
        self.send(lambda playback: playback.skip(seconds))

    def _release(self) -> None:
        if self._player:
            self._player.stop()
            self._leaving.append(self._player)
        self._view_timer.stop()
        self._player, self.spec, self.name, self.info = None, None, "", None
        self.status, self.history, self.events, self.changes = Status(), History(), (), ()

    def _announce(self) -> None:
        self.source_changed.emit()
        self.status_changed.emit()
        self.history_changed.emit()
        self.events_changed.emit()

    def _collect_view(self) -> None:
        if self._player and self._player.link.views:
            if self.info is None:
                self.collect_reports()  # the panes need the frame's size first
            for view in drain(self._player.link.views) if self._player else ():
                self.viewed.emit(view)

    def collect_reports(self) -> None:
        self._hear_last_words()
        if player := self._player:
            status = replace(player.link.status, waiting=player.waiting)
            if samples := drain(player.link.samples):
                self.history.extend(samples)
                self.history_changed.emit()
            for message in drain(player.link.messages):
                self._receive(message)
        else:
            status = Status(waiting=self.kernels.activity)
        if status != self.status and player is self._player:
            self.status = status
            self.status_changed.emit()

    def _hear_last_words(self) -> None:
        for player in [each for each in self._leaving if not each.is_alive()]:
            self._leaving.remove(player)
            for message in player.link.messages:
                if isinstance(message, Notice):
                    self.told.emit(message)

    def _receive(self, message: Message) -> None:
        match message:
            case Opened(info):
                self.info = info
                self._announce()
            case Failed(reason):
                self._fail(reason)
            case SettingsInForce(settings):
                self.configure(settings)
            case EventsChanged(events, changes) if (events, changes) != (self.events, self.changes):
                self.events, self.changes = events, changes
                self.events_changed.emit()
            case Notice():
                self.told.emit(message)

    def _fail(self, reason: str) -> None:
        self.close_source()
        self.told.emit(Notice(reason, "error"))
