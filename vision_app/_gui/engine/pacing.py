"""Wall-clock time: when the next frame is due, and how many go by in a second."""

from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic, thread_time

_MOST_BEHIND = 0.25  # seconds. Later than this, playback carries on instead of racing to catch up
_SMALL_SHARE = 0.06
_RATE_SPAN = 1.5  # seconds that the rate is averaged over


class Pacer:
    def __init__(self) -> None:
        self._last_due = float("-inf")
        self._ticks: deque[float] = deque()

    def delay(self, interval: float) -> float:
        """Seconds until the next frame, if frames are `interval` apart. Negative when late."""
        return self._last_due + interval - monotonic()

    def tick(self, interval: float) -> None:
        """Count a frame. Its successor is timed from when it was due, so errors do not add up."""
        now, due = monotonic(), self._last_due + interval
        self._last_due = due if 0 <= now - due < _MOST_BEHIND else now
        self._ticks.append(now)
        while len(self._ticks) > 2 and self._ticks[0] < now - _RATE_SPAN:
            self._ticks.popleft()

    def rest(self) -> None:
        self._ticks.clear()

    @property
    def rate(self) -> float:
        span = self._ticks[-1] - self._ticks[0] if self._ticks else 0.0
        stalled = not span or monotonic() - self._ticks[-1] > max(span, _RATE_SPAN)
        return 0.0 if stalled else (len(self._ticks) - 1) / span


class Throttle:
    """Limits some drawing to a small share of the time, however long each turn takes."""

    def __init__(self, least_interval: float = 0.0) -> None:
        self._least_interval = least_interval
        self.reset()

    def reset(self) -> None:
        self._ready_at = float("-inf")

    def ready(self) -> bool:
        return monotonic() >= self._ready_at

    @contextmanager
    def spending(self) -> Iterator[None]:
        started, used = monotonic(), thread_time()  # a wait for other threads is no cost
        yield
        self._ready_at = started + max(self._least_interval, (thread_time() - used) / _SMALL_SHARE)
