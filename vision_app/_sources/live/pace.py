"""Tells a camera behind a pipe from a file behind a pipe, by the pace at which its video comes.

In doubt it counts as a file, since lagging is better than losing frames.
"""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from math import inf
from time import monotonic

from vision_app._sources.files.demuxing import Stamped

_WINDOW = 1.25  # seconds; FFmpeg sends Matroska a second at a time
_TOLERANCE = 0.1  # share by which a camera's pace may differ from the clock's
_MOST_SECONDS = 30.0  # of video; a camera never sends this much at once
_MOST_BYTES = 64_000_000


class PaceWatch:
    """Reads ahead in `packets`, and then yields them all. `waits` counts when the pipe ran dry."""

    def __init__(self, packets: Iterator[Stamped], waits: Callable[[], int]) -> None:
        self._packets, self._waits = packets, waits
        # On a thread, so that a writer that falls silent does not hold up what it has sent.
        self._reader = ThreadPoolExecutor(1, thread_name_prefix="vision-app-pace")
        self._read_ahead: deque[Future[Stamped | None]] = deque()

    def is_real_time(self) -> bool:
        # Video comes in bursts, so compare its greatest lead over the clock in two windows.
        leads = [-inf, -inf]
        began: float | None = None
        earliest, latest = inf, -inf
        size, waits = 0, self._waits()
        while size < _MOST_BYTES and latest - earliest < _MOST_SECONDS:
            if (stamped := self._look_ahead()) is None:
                break
            size += stamped.packet.size
            if stamped.number is not None:
                earliest, latest = min(earliest, stamped.time), max(latest, stamped.time)
            if self._waits() > waits:  # what came before the first wait was a backlog
                now = monotonic()
                began = began or now
                if (window := int((now - began) / _WINDOW)) >= len(leads):
                    return abs(leads[1] - leads[0]) <= _TOLERANCE * _WINDOW
                leads[window] = max(leads[window], latest - now)
        return False

    def __iter__(self) -> Iterator[Stamped]:
        while self._read_ahead:
            if (stamped := self._read_ahead.popleft().result()) is not None:
                yield stamped
        yield from self._packets

    def close(self) -> None:
        self._reader.shutdown()

    def _look_ahead(self) -> Stamped | None:
        coming = self._reader.submit(lambda: next(self._packets, None))
        self._read_ahead.append(coming)
        return coming.result() if wait([coming], _WINDOW).done else None
