"""The loop of the playing thread: take orders, play a frame when it is due, hand over a view."""

from abc import ABC, abstractmethod
from math import inf, isinf
from time import monotonic

from vision_app._errors import VisionAppError
from vision_app._gui.engine.link import Link
from vision_app._gui.engine.messages import Controls, Notice, Order, PlayState, Snapshot, Step, View
from vision_app._gui.engine.pacing import Pacer
from vision_app._gui.shell.faults import explain
from vision_app._sources import Frame, Source

# Seconds.
_VIEW_INTERVAL = 1 / 70
_FASTEST_VIEW_INTERVAL = 1 / 20  # at full speed, the time is better spent on the frames
_IDLE_INTERVAL = 0.05
_LONGEST_WAIT = 1.0  # for one frame, so that a long gap in a recording plays quickly


class Playback(ABC):
    def __init__(self, source: Source, link: Link) -> None:
        self._source, self._link, self._controls = source, link, link.controls
        self._tell = link.messages.append
        self._pacer = Pacer()
        self._frame: Frame | None = None
        self._interval = 1 / source.info.rate  # seconds of video between the last two frames
        self._steps = 1  # frames to play even if paused
        self._ended = False
        self._needs_view = False  # the window needs a new view
        self._shown_at = -inf

    def run(self) -> None:
        try:
            while not self._link.cancel.is_set():
                idle = _VIEW_INTERVAL if self._needs_view else _IDLE_INTERVAL
                self._serve_window(wait=min(self._delay(), idle))
                if self._delay() <= 0 and not self._link.cancel.is_set():
                    self._steps = max(self._steps - 1, 0)
                    self._advance()
                    self._publish()
        finally:
            self._link.cancel.set()
            self._close()

    @abstractmethod
    def _advance(self) -> None:
        """Play the next frame."""

    @abstractmethod
    def _view(self, frame: Frame) -> View: ...

    @abstractmethod
    def _snapshot(self, frame: Frame) -> bytes: ...

    @abstractmethod
    def _status(self) -> PlayState: ...

    @abstractmethod
    def _adopt(self, old: Controls) -> None:
        """Follow the controls, and whatever else has changed between two frames."""

    @abstractmethod
    def _close(self) -> None: ...

    def _carry_out(self, order: Order) -> None:
        match order:
            case Step():
                self._steps += not self._ended
            case Snapshot(take) if self._frame:
                take(self._snapshot(self._frame))
            case "redraw":
                self._needs_view = True

    def _serve_window(self, wait: float = 0.0) -> None:
        """Carry out what the window asks, and keep it up to date."""
        orders = self._link.take_orders(wait)
        old, self._controls = self._controls, self._link.controls
        self._needs_view |= self._controls is not old
        self._adopt(old)
        for order in orders:
            try:
                self._carry_out(order)
            except (VisionAppError, OSError) as error:
                self._tell(Notice(explain(error), "error"))
        self._publish()

    def _take(self, frame: Frame, *, follows_on: bool) -> None:
        self._pacer.tick(self._wall_interval())
        if self._frame and follows_on and frame.time > self._frame.time:
            self._interval = frame.time - self._frame.time
        self._frame, self._needs_view = frame, True

    def _is_moving(self) -> bool:
        return self._controls.playing and not self._ended

    def _delay(self) -> float:
        """Seconds until the next frame is wanted."""
        if self._steps:
            return 0.0
        return self._pacer.delay(self._wall_interval()) if self._is_moving() else inf

    def _wall_interval(self) -> float:
        if self._source.info.live:
            return 0.0
        return min(self._interval, _LONGEST_WAIT) / self._controls.speed

    def _publish(self) -> None:
        link = self._link
        if not self._is_moving():
            self._pacer.rest()
        interval = _FASTEST_VIEW_INTERVAL if isinf(self._controls.speed) else _VIEW_INTERVAL
        is_wanted = not link.views and monotonic() - self._shown_at >= interval
        if self._frame and self._needs_view and is_wanted:
            self._needs_view, self._shown_at = False, monotonic()
            link.views.append(self._view(self._frame))
        link.status = self._status()
