"""Crossings in equal intervals of time, for the report's charts."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from math import ceil
from typing import NamedTuple

from vision_app._analysis.records import Crossing

_STRETCHES = (1, 2, 5, 10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600, 43200)  # seconds
_MOST_STRETCHES = 48
_DAY = 86400


class Counts(NamedTuple):
    starts: list[int]  # of each stretch, in seconds
    stretch: int
    crossings: dict[tuple[str, str], Counter[int]]  # by line and direction, and then by start


def count_over_time(crossings: Iterable[Crossing], first: float, last: float) -> Counts:
    least = (last - first) / _MOST_STRETCHES
    stretch = next((each for each in _STRETCHES if each >= least), ceil(least / _DAY) * _DAY)
    counted: dict[tuple[str, str], Counter[int]] = defaultdict(Counter)
    for crossing in crossings:
        counted[crossing.line, crossing.direction][int(crossing.time // stretch) * stretch] += 1
    starts = range(int(first // stretch) * stretch, int(last) + 1, stretch)
    return Counts(list(starts), stretch, counted)
