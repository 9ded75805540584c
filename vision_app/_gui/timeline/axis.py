"""The stretch of time that the timeline shows, and where each moment lies across it."""

from math import ceil, floor
from typing import Any

from vision_app._choices import format_time

_SHORTEST_SPAN = 2.0  # seconds
_STEPS = (0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600)
_DAY = 86400
_TICK_PIXELS = 72


class TimeAxis:
    def __init__(self) -> None:
        self.left, self.width = 0.0, 1.0  # pixels
        self.start, self.length = 0.0, 1.0  # seconds
        self.chosen_span: float | None = None  # None is the whole length

    @property
    def span(self) -> float:
        return min(self.chosen_span or self.length, self.length)

    @property
    def end(self) -> float:
        return self.start + self.span

    def x(self, time: Any) -> Any:
        """Of one time, or of an array."""
        return self.left + (time - self.start) * (self.width / self.span)

    def time_at(self, x: float) -> float:
        return self.start + self.span * min(max((x - self.left) / self.width, 0.0), 1.0)

    def move_to(self, start: float) -> None:
        self.start = min(max(start, 0.0), self.length - self.span)

    def reveal(self, time: float, share: float) -> None:
        """Turn a page if `time` is off this one, so that it lies `share` of the way across."""
        is_off = not self.start <= time <= self.end
        self.move_to(time - share * self.span if is_off else self.start)

    def zoom(self, factor: float, about: float) -> None:
        span = max(self.span / factor, _SHORTEST_SPAN)
        start = about - (about - self.start) * span / self.span
        self.chosen_span = span if span < self.length else None
        self.move_to(start)

    def ticks(self) -> list[tuple[float, str]]:
        least = self.span * _TICK_PIXELS / max(self.width, _TICK_PIXELS)
        step = next((each for each in _STEPS if each >= least), ceil(least / _DAY) * _DAY)
        times = (n * step for n in range(ceil(self.start / step), floor(self.end / step) + 1))
        return [(time, format_time(time, 0 if step >= 1 else 1)) for time in times]
