"""Gets a thread out of FFmpeg while that waits for a silent server.

PyAV has no call for this. It ends a wait only by its time-out, for which it keeps asking the
clock. So PyAV is given a clock that is true on every thread but one that has been told to stop.
"""

import threading
import time
from collections.abc import Callable

import av.container.core

_GRACE = 0.2  # seconds that a whole time-out then lasts: enough to say goodbye to a server


class _Clock(threading.local):
    stopped: Callable[[], bool] | None = None
    stopped_at: float | None = None
    haste = 0.0

    def monotonic(self) -> float:
        now = time.monotonic()
        if self.stopped_at is None and self.stopped and self.stopped():
            self.stopped_at = now
        return now if self.stopped_at is None else now + (now - self.stopped_at) * self.haste


_CLOCK = _Clock()


def interrupt_when(stopped: Callable[[], bool], timeout: float) -> None:
    """Once `stopped`, this thread's waits of `timeout` seconds end almost at once, for good."""
    _CLOCK.stopped, _CLOCK.haste = stopped, timeout / _GRACE
    vars(av.container.core)["time"] = _CLOCK
