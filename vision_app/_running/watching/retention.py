"""Keeps the archives within `--keep`, and tells them whether there is room for video."""

import shutil
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import datetime
from math import inf
from time import monotonic
from typing import NamedTuple

from vision_app._errors import OutputError
from vision_app._results import folder as results
from vision_app._results.summary import read_summary
from vision_app._running.watching.archive import Archive, Hour, hour_in
from vision_app._running.watching.limits import Keep

# Shares of the size limit. The margin above them is for what is written between two sweeps.
_REMOVE_ABOVE, _NO_VIDEO_ABOVE = 0.9, 0.95
_OPEN_SHARE = 0.25  # of the limit, for the hours being written, which cannot be removed
_RESERVE, _RESERVE_SHARE = 256_000_000, 0.05  # the lesser of these stays free on a disk, for tables
_MEASURE_EVERY = 600.0  # seconds; stored sizes go stale, as users delete files too


class _Closed(NamedTuple):
    hour: Hour
    end: float  # seconds since 1970
    size: int


class Retention:
    """Not thread-safe: only the disk's thread calls it."""

    def __init__(
        self,
        archives: Sequence[Archive],
        keep: Keep,
        now: Callable[[], datetime],
        warn: Callable[[str], None],
    ) -> None:
        self._keep, self._now, self._warn = keep, now, warn
        self._closed: dict[Archive, deque[_Closed]] = {archive: deque() for archive in archives}
        self._closed_size = 0
        self._measured_at = -inf
        for archive in archives:
            archive.largest_hour = keep.size * _OPEN_SHARE / len(archives)

    def add(self, archive: Archive, hour: Hour) -> None:
        """Count an hour that has just been closed."""
        archive.open_hours.discard(hour)
        if self._keep != Keep():
            self._measure(archive, hour)
            self.sweep()

    def sweep(self) -> None:
        keep, in_use = self._keep, self._size_in_use()
        allowed = keep.size * _REMOVE_ABOVE - in_use - self._growth()
        is_first = keep != Keep() and self._measured_at == -inf
        is_stale = self._closed_size > allowed and monotonic() - self._measured_at > _MEASURE_EVERY
        if is_first or is_stale:
            self._measure_all()
        cutoff = self._now().timestamp() - keep.seconds
        while queues := [queue for queue in self._closed.values() if queue]:
            oldest = min(queues, key=lambda queue: queue[0].end)
            if oldest[0].end >= cutoff and self._closed_size <= allowed:
                break
            self._remove(oldest.popleft())
        is_within = in_use + self._closed_size <= keep.size * _NO_VIDEO_ABOVE
        for archive in self._closed:
            archive.has_room = is_within and _has_free_space(archive)

    def _size_in_use(self) -> int:
        """Of the open hours and the models. A model is written beside the one that it replaces."""
        total = 0
        for archive in self._closed if self._keep.size < inf else ():
            sizes = [_size_of(hour) for hour in sorted(archive.open_hours.copy())]
            archive.open_size = sizes[-1] if sizes else 0
            total += sum(sizes)
            with suppress(OSError):
                total += 2 * archive.model_path.stat().st_size
        return total

    def _growth(self) -> int:
        """The bytes that the open hours will still gain, if they end as large as the last ones."""
        last = ((archive, queue[-1]) for archive, queue in self._closed.items() if queue)
        return sum(max(closed.size - archive.open_size, 0) for archive, closed in last)

    def _measure_all(self) -> None:
        self._measured_at, self._closed_size = monotonic(), 0
        for archive, queue in self._closed.items():
            queue.clear()
            with suppress(OSError):
                for hour in archive.hours():
                    if hour not in archive.open_hours:
                        self._measure(archive, hour)

    def _measure(self, archive: Archive, hour: Hour) -> None:
        queue = self._closed[archive]
        with suppress(OSError):  # it is gone
            new = _Closed(hour, _end_of(hour), _size_of(hour))
            # If the clock was set back, cap the earlier hours' times, so the oldest stays first.
            for index in range(len(queue) - 1, -1, -1):
                if queue[index].end <= new.end:
                    break
                queue[index] = queue[index]._replace(end=new.end)
            queue.append(new)
            self._closed_size += new.size

    def _remove(self, closed: _Closed) -> None:
        folder = closed.hour.folder
        self._closed_size -= closed.size
        try:
            if hour_in(folder) == closed.hour:
                results.remove(folder)
        except (OSError, OutputError) as error:
            self._warn(f"--keep cannot remove {folder}: {getattr(error, 'strerror', error)}")


def _end_of(hour: Hour) -> float:
    with suppress(OutputError, ValueError):
        if (summary := read_summary(hour.folder)) and summary.clock:
            return datetime.fromisoformat(summary.clock).timestamp() + summary.duration
    return hour.folder.stat().st_mtime


def _size_of(hour: Hour) -> int:
    with suppress(OSError, OutputError):
        return results.size_of(hour.folder)
    return 0


def _has_free_space(archive: Archive) -> bool:
    with suppress(OSError):  # writing will tell what is wrong
        disk = shutil.disk_usage(archive.folder)
        return disk.free >= min(_RESERVE, disk.total * _RESERVE_SHARE)
    return True
