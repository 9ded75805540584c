"""What the plots show: a bounded record of each frame's numbers, in order of video time."""

from collections.abc import Sequence
from math import isnan
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Rows = NDArray[np.float64]  # a row for each Sample

SINCE, TIME, DISTANCE, DRIFT, FOREGROUND = range(5)

CAPACITY = 100_000  # rows: nearly an hour at 30 frames a second, in 4 MB


class Sample(NamedTuple):
    """The stretch of video after `since`, up to and including `time`."""

    since: float  # the time of the frame before; after a seek, its own
    time: float
    distance: float  # this and the drift are NaN while the model starts
    drift: float
    foreground: float


class History:
    """Holds each frame until it is full. Then older frames merge, and keep their peaks."""

    def __init__(self, capacity: int = CAPACITY) -> None:
        self._capacity = capacity
        self.rows: Rows = np.empty((0, len(Sample._fields)))

    def extend(self, samples: Sequence[Sample] | Rows) -> None:
        """Add samples. They replace those that an earlier pass left for the same stretch."""
        if not len(samples):
            return
        rows = np.array(samples, dtype=np.float64)
        seeks = np.flatnonzero(rows[1:, SINCE] != rows[:-1, TIME]) + 1
        for run in np.split(rows, seeks):
            self._splice(run)
        if len(self.rows) > self._capacity:
            quarter = self._capacity // 4
            old, recent = self.rows[:-quarter], self.rows[-quarter:]
            self.rows = np.concatenate([peaks(old, quarter), recent])

    def between(self, start: float, end: float) -> Rows:
        """The rows from `start` to `end`, and one more each side, so lines reach the edges."""
        first, last = np.searchsorted(self.rows[:, TIME], (start, end))
        return self.rows[max(first - 1, 0) : last + 1]

    def at(self, time: float) -> Sample | None:
        """The sample nearest to `time`, or None if that part has not been played."""
        after = int(np.searchsorted(self.rows[:, TIME], time))
        if after == len(self.rows) or self.rows[after, SINCE] > time:
            return None
        neighbours = self.rows[max(after - 1, 0) : after + 1]
        return Sample(*neighbours[np.abs(neighbours[:, TIME] - time).argmin()].tolist())

    def _splice(self, run: Rows) -> None:
        times, (since, time) = self.rows[:, TIME], run[0, :DISTANCE]
        first = np.searchsorted(times, since, "right" if since < time else "left")
        last = np.searchsorted(times, run[-1, TIME], "right")
        self.rows = np.concatenate([self.rows[:first], run, self.rows[last:]])


def joined(rows: Rows) -> NDArray[np.bool_]:
    """For each row, whether the next one follows it with no unplayed video between."""
    result = np.zeros(len(rows), dtype=bool)
    result[:-1] = rows[1:, SINCE] <= rows[:-1, TIME]
    return result


def peaks(rows: Rows, count: int) -> Rows:
    """Merge rows into about `count` equal stretches of time, each with its largest values."""
    if len(rows) <= count:
        return rows
    edges = np.linspace(rows[0, TIME], rows[-1, TIME], count, endpoint=False)
    gaps = np.flatnonzero(~joined(rows)[:-1])[:count] + 1
    starts = np.union1d(np.searchsorted(rows[:, TIME], edges), gaps)
    merged = np.fmax.reduceat(rows, starts)
    merged[:, SINCE] = rows[starts, SINCE]
    return merged


def as_csv(rows: Rows) -> bytes:
    """The columns have the names and units that they have in frames.csv."""
    lines = [",".join(Sample._fields[TIME:])]
    for time, *values in rows[:, TIME:].tolist():
        cells = ("" if isnan(value) else f"{value:.6g}" for value in values)
        lines.append(f"{time:.6f},{','.join(cells)}")
    return "".join(f"{line}\n" for line in lines).encode()
