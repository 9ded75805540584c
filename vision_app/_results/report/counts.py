"""Crossings over time and by kind, for the charts of a report or of a batch's page."""

from collections import Counter, defaultdict
from datetime import datetime, timedelta
from math import ceil

from vision_app._analysis.records import Crossing
from vision_app._choices import format_time

_STRETCHES = (1, 2, 5, 10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600, 43200)  # seconds
_MOST_STRETCHES = 48
_DAY = 86400


class Counts:
    """For the seconds from `first` to `last`, which count from `midnight` if that is known."""

    def __init__(self, first: float, last: float, midnight: datetime | None = None) -> None:
        least = (last - first) / _MOST_STRETCHES
        self.stretch = next((s for s in _STRETCHES if s >= least), ceil(least / _DAY) * _DAY)
        self.starts = range(int(first // self.stretch) * self.stretch, int(last) + 1, self.stretch)
        self._midnight, self._is_long = midnight, last - first > _DAY
        # Each is by line and direction.
        self.bars: dict[tuple[str, str], Counter[int]] = defaultdict(Counter)
        self.kinds: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
        self.speeds: dict[tuple[str, str], Speeds] = defaultdict(Speeds)

    def add(self, crossing: Crossing, time: float) -> None:
        way = crossing.line, crossing.direction
        self.bars[way][max(int(time // self.stretch) * self.stretch, self.starts[0])] += 1
        self.kinds[way][crossing.label] += 1
        self.speeds[way].add(crossing.speed_m_s)

    def name(self, time: float) -> str:
        """A time as the axis shows it."""
        if self._midnight is None:
            return format_time(time, 0)
        form = "%Y-%m-%d %H:%M" if self._is_long else "%H:%M" if self.stretch >= 60 else "%H:%M:%S"
        return (self._midnight + timedelta(seconds=time)).strftime(form)


class Speeds:
    """Any number of speeds in little memory. As text, their median."""

    def __init__(self) -> None:
        self._counted: Counter[float] = Counter()

    def add(self, speed: float | None) -> None:
        if speed is not None:
            self._counted[float(f"{speed:.3g}")] += 1

    def __bool__(self) -> bool:
        return bool(self._counted)

    def __str__(self) -> str:
        rest = self._counted.total() / 2
        for speed, count in sorted(self._counted.items()):
            if (rest := rest - count) <= 0:
                return format_speed(speed)
        return ""


def format_speed(speed: float) -> str:
    return f"{3.6 * speed:.0f} km/h" if speed >= 3 else f"{speed:.2g} m/s"


def split_clock(clock: datetime | None) -> tuple[datetime | None, float]:
    """The midnight before it, and the seconds since."""
    if clock is None:
        return None, 0.0
    midnight = clock.replace(hour=0, minute=0, second=0, microsecond=0)
    return midnight, (clock - midnight).total_seconds()
