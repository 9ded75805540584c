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

    since: float  # the time of the frame before; after a gap, its own
    time: float
    distance: float  # this and the drift are NaN while the model starts
    drift: float
    foreground: float


NO_ROWS: Rows = np.empty((0, len(Sample._fields)))


def extended(rows: Rows, samples: Sequence[Sample] | Rows, capacity: int = CAPACITY) -> Rows:
    """Each frame has a row until they are too many. Then older ones merge, and keep their peaks."""
    if len(samples):
        rows = np.concatenate([rows, np.array(samples, dtype=np.float64)])
    if len(rows) <= capacity:
        return rows
    quarter = capacity // 4
    return np.concatenate([peaks(rows[:-quarter], quarter), rows[-quarter:]])


def between(rows: Rows, start: float, end: float) -> Rows:
    """The rows from `start` to `end`, and one more each side, so lines reach the edges."""
    first, last = np.searchsorted(rows[:, TIME], (start, end))
    return rows[max(first - 1, 0) : last + 1]


def sample_at(rows: Rows, time: float) -> Sample | None:
    """The sample nearest to `time`, or None in a gap or past the last."""
    after = int(np.searchsorted(rows[:, TIME], time))
    if after == len(rows) or rows[after, SINCE] > time:
        return None
    neighbours = rows[max(after - 1, 0) : after + 1]
    return Sample(*neighbours[np.abs(neighbours[:, TIME] - time).argmin()].tolist())


def joined(rows: Rows) -> NDArray[np.bool_]:
    """For each row, whether the next one follows it with no gap between."""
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


def difference(rows: Rows, other: Rows) -> Rows:
    """The rows that both have reached, with how far their shares of foreground are apart."""
    if not len(other):
        return other
    result = rows[rows[:, TIME] <= other[-1, TIME]]
    theirs = np.interp(result[:, TIME], other[:, TIME], other[:, FOREGROUND])
    result[:, FOREGROUND] = np.abs(result[:, FOREGROUND] - theirs)
    return result


def as_csv(rows: Rows) -> bytes:
    """The columns have the names and units that they have in frames.csv."""
    lines = [",".join(Sample._fields[TIME:])]
    for time, *values in rows[:, TIME:].tolist():
        cells = ("" if isnan(value) else f"{value:.6g}" for value in values)
        lines.append(f"{time:.6f},{','.join(cells)}")
    return "".join(f"{line}\n" for line in lines).encode()
