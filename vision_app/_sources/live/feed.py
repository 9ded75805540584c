"""A source that sends frames at its own pace: a camera, a stream or a pipe.

A thread of its own does all that can block, so that the consumer can always be cancelled.
"""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace
from datetime import datetime
from time import monotonic, time
from typing import Protocol

from vision_app._backoff import Backoff
from vision_app._errors import FrameError, SourceError
from vision_app._sources.source import TIME_DIGITS, Damage, Frame, Source, SourceInfo

READER = "vision-app-feed"  # the name of that thread
_STEADY = 10.0  # seconds that a connection must last for the back-off to start small again
_POLL = 0.05  # seconds between checks of `cancel`, which cannot wake a waiting thread
_DRIFT = 0.01  # share by which a camera's clock may be slower than ours
_CLOSE_TIMEOUT = 1.0  # seconds; a reader that is still blocked then ends by its own time-out


class Connection(Protocol):
    """Making one raises SourceError unless a first frame arrives."""

    info: SourceInfo  # without a name or a label
    endless: bool  # if it ends, it was lost, and is reconnected
    timed_by_arrival: bool  # its frames have no times of their own
    damage: Damage

    def frames(self, size: tuple[int, int]) -> Iterator[Frame]:
        """Frames of that size, from index 0 and time 0. An endless one ends in SourceError."""

    def close(self) -> None: ...


Connect = Callable[[Callable[[], bool]], Connection]  # its argument says when to give up


class Feed(Source):
    def __init__(self, connect: Connect, name: str, label: str, cancel: threading.Event | None):
        super().__init__(cancel)
        self._connect = lambda: connect(self._stopped)
        self._changed = threading.Condition()
        self._connection: Connection | None = None
        self._waiting: Frame | None = None  # the one frame that is ever held
        self._offered_at = -math.inf
        self._epoch = 0.0  # the Unix time of the reader's time 0
        self._lag = 0.0  # seconds by which reading trails the stream
        self._next_index, self._last_time = 0, 0.0
        self._origin: tuple[int, float] | None = None  # index and time of the first frame taken
        self._past = Damage()  # all but the current connection's
        self._ended = self._gave_up = self._abandoned = False
        self._error: Exception | None = None
        self._reader = threading.Thread(
            target=self._run, args=(name, label), name=READER, daemon=True
        )
        self._reader.start()
        try:
            if not self._await_frame():
                error = None if self._stopped() else self._error
                raise error or SourceError("opening was cancelled")
        except BaseException:
            self.close()
            raise

    @property
    def damage(self) -> Damage:
        with self._changed:
            now, past = self._connection.damage if self._connection else Damage(), self._past
        return replace(
            past,
            skipped=past.skipped + now.skipped,
            patched=past.patched + now.patched,
            ends_early=self._gave_up or (now.ends_early and not self._abandoned),
            lost=bool(self.status),
        )

    def frames(self, start: float = 0.0) -> Iterator[Frame]:
        while self._await_frame():
            with self._changed:
                frame, self._waiting = self._waiting, None
                self._changed.notify_all()
                if frame is None:
                    continue
                if self._origin is None:
                    self._origin, frame.after_gap = (frame.index, frame.time), False
                    if self.info.live:
                        arrived = time() - (monotonic() - self._offered_at)
                        self._epoch = arrived - frame.time
                        clock = datetime.fromtimestamp(arrived).astimezone()
                        self.info = replace(self.info, clock=clock)
                first_index, first_time = self._origin
            frame.index -= first_index
            frame.time = round(frame.time - first_time, TIME_DIGITS)
            if frame.time >= round(start, TIME_DIGITS):
                yield frame
        if self._error and not self._stopped():
            raise self._error

    def close(self) -> None:
        super().close()
        self._reader.join(_CLOSE_TIMEOUT)

    def _await_frame(self) -> bool:
        while True:
            with self._changed:
                if self._waiting or self._ended or self._stopped() or self._is_overdue():
                    return self._waiting is not None and not self._stopped()
                self._changed.wait(_POLL)
                is_lost = self.status and not self._waiting
            if is_lost and self.while_lost:
                self.while_lost()

    def _is_overdue(self) -> bool:
        if not (self.status and self._origin):
            return False
        self._gave_up = time() - self._epoch - self._origin[1] >= self.give_up_at
        return self._gave_up

    # The rest runs on the reader's thread.

    def _run(self, name: str, label: str) -> None:
        try:
            first = self._connect()
            self._epoch = time()
            clock = datetime.now().astimezone() if first.info.live else first.info.clock
            self.info = replace(first.info, name=name, label=label, clock=clock)
            (self._relay_for_ever if first.endless else self._relay)(first)
        except Exception as error:  # raised again on the consumer's thread
            self._error = error
        finally:
            with self._changed:
                self._ended = True
                self._changed.notify_all()

    def _relay_for_ever(self, connection: Connection | None) -> None:
        backoff = Backoff()
        while connection or not self._stopped():
            began = monotonic()
            try:
                if connection is None:
                    connection = self._connect()
                    with self._changed:
                        self._past = replace(self._past, reconnects=self._past.reconnects + 1)
                self.status = ""
                self._relay(connection)
            except (SourceError, FrameError, OSError) as error:
                if not self._stopped():
                    self.status = f"connection lost ({error}); reconnecting"
            if connection and monotonic() - began > _STEADY:
                backoff.reset()
            connection = None
            self._pause(backoff.next_delay())

    def _relay(self, connection: Connection) -> None:
        # A new connection takes its time from the clock, so errors do not add up over outages.
        now = max(time() - self._epoch, self._last_time + 1 / connection.info.rate)
        first_index, self._lag = self._next_index, 0.0
        first_time = now if first_index else 0.0
        with self._changed:
            self._past, self._connection = self.damage, connection
        with closing(connection):
            for frame in connection.frames((self.info.width, self.info.height)):
                frame.after_gap |= first_index > 0 and frame.index == 0
                frame.index += first_index
                frame.time += first_time
                self._offer(frame, connection)
                if self._stopped():
                    break
            self._abandoned = self._stopped()  # a read that we broke off is no damage

    def _offer(self, frame: Frame, connection: Connection) -> None:
        """Hand a frame over. It replaces one that is still waiting, once that is stale."""
        # Networks deliver in bursts. If each frame may wait for half its interval, a consumer that
        # keeps up loses none of a burst, and a backlog still clears at twice real time.
        interval = min(frame.time - self._last_time, 1 / self.info.rate)
        # A pipe's first frame waits for the consumer, so that all later drops are counted.
        perishable = connection.endless or (connection.info.live and self._origin)
        stale_at = self._offered_at + interval / 2 if perishable else math.inf
        due_at = math.inf  # when this frame would have come if we had never held the reader up
        if self._origin and not (connection.timed_by_arrival or frame.after_gap):
            step = (frame.time - self._last_time) * (1 if self._waiting else 1 + _DRIFT)
            due_at = self._offered_at - self._lag + step
            stale_at = max(stale_at, min(due_at, monotonic()) + self.slack)
        self._next_index, self._last_time = frame.index + 1, frame.time
        with self._changed:
            while self._waiting and not self._stopped() and (left := stale_at - monotonic()) > 0:
                self._changed.wait(min(left, _POLL))
            if self._waiting and self._origin and not self._stopped():
                self._past = replace(self._past, dropped=self._past.dropped + 1)
                frame.after_gap |= self._waiting.after_gap
            self._waiting, self._offered_at = frame, monotonic()
            self._lag = max(self._offered_at - due_at, 0.0)
            self._changed.notify_all()

    def _pause(self, seconds: float) -> None:
        until = monotonic() + seconds
        while not self._stopped() and monotonic() < until:
            self._closed.wait(_POLL)
