"""A bounded queue of messages, for a receiver that may be slow or dead."""

import json
from collections import deque
from collections.abc import Callable
from threading import Condition, Event, Thread
from typing import Protocol

from vision_app._backoff import Backoff
from vision_app._running.watching.notices import Notice

CAPACITY = 1000  # messages
CLOSE_TIMEOUT = 3.0  # seconds that a receiver gets, at the end, to take what is still queued


class Receiver(Protocol):
    """Any thread may call `send` and `set_online`, and neither ever waits."""

    def start(self) -> None: ...

    def send(self, notice: Notice) -> None: ...

    def set_online(self, camera: str, is_online: bool) -> None:
        return

    def close(self) -> None: ...


class Undelivered(Exception):
    """The message is given up after `tries` attempts. The next is `retry_after` s away at least."""

    def __init__(self, cause: str, tries: float, retry_after: float = 0.0) -> None:
        super().__init__(cause)
        self.tries, self.retry_after = tries, retry_after


class Outbox(Receiver):
    """Delivers in order, on a thread. When it is full, the oldest message is dropped."""

    def __init__(
        self, name: str, deliver: Callable[[str], None], warn: Callable[[str], None]
    ) -> None:
        self._name, self._deliver, self._warn = name, deliver, warn
        self._waiting: deque[str] = deque(maxlen=CAPACITY)
        self._changed, self._closed = Condition(), Event()
        self._is_busy = self._is_overflowing = False
        self._lost, self._fault = 0, ""

    def start(self) -> None:
        Thread(target=self._work, name="vision-app-outbox", daemon=True).start()

    def send(self, notice: Notice) -> None:
        self.put(json.dumps(notice))

    def put(self, message: str) -> None:
        with self._changed:
            is_full = len(self._waiting) == self._waiting.maxlen
            should_warn = is_full and not self._is_overflowing
            self._lost += is_full
            self._is_overflowing |= is_full
            self._waiting.append(message)
            self._changed.notify_all()
        if should_warn:
            self._warn(f"{self._name} does not keep up; its oldest messages are dropped")

    def close(self) -> None:
        with self._changed:
            self._changed.wait_for(lambda: not (self._waiting or self._is_busy), CLOSE_TIMEOUT)
            self._lost += len(self._waiting) + self._is_busy
            self._closed.set()
            self._changed.notify_all()
        self._report_losses()

    def _work(self) -> None:
        while True:
            with self._changed:
                self._is_busy = False
                self._changed.notify_all()
                self._changed.wait_for(lambda: self._waiting or self._closed.is_set())
                if self._closed.is_set():
                    return
                message, self._is_busy = self._waiting.popleft(), True
            if not self._deliver_with_retries(message):
                with self._changed:
                    self._lost += 1
            elif not self._waiting:
                self._report_losses()

    def _deliver_with_retries(self, message: str) -> bool:
        backoff, tries = Backoff(), 0
        while True:
            try:
                self._deliver(message)
            except Undelivered as failure:
                if str(failure) != self._fault:
                    self._fault = str(failure)
                    self._warn(f"{self._name}: {failure}")
                tries += 1
                delay = max(backoff.next_delay(), failure.retry_after)
                if tries >= failure.tries or self._closed.wait(delay):
                    return False
            else:
                self._fault = ""
                return True

    def _report_losses(self) -> None:
        with self._changed:
            lost, self._lost, self._is_overflowing = self._lost, 0, False
        if lost:
            self._warn(f"{self._name} missed {lost:,} message{'s' * (lost > 1)}")
