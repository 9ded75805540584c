"""A whole video's distances and foreground shares, in a fixed amount of memory."""

from dataclasses import dataclass

import numpy as np

_MAX_BINS = 2048  # more than the plot has pixels


@dataclass
class _Bin:
    start: float
    end: float
    least_distance: float
    distance: float  # the greatest
    foreground: float  # the greatest

    def absorb(self, later: "_Bin") -> "_Bin":
        self.end = later.end
        self.least_distance = min(self.least_distance, later.least_distance)
        self.distance = max(self.distance, later.distance)
        self.foreground = max(self.foreground, later.foreground)
        return self


class Trace:
    """Neighbouring frames share a bin, which keeps their extremes. Full bins merge in pairs."""

    def __init__(self) -> None:
        self._bins: list[_Bin] = []
        self._count = 0
        self.frames_per_bin = 1

    def add(self, time: float, distance: float, foreground: float) -> None:
        point = _Bin(time, time, distance, distance, foreground)
        if self._count % self.frames_per_bin:
            self._bins[-1].absorb(point)
        else:
            if len(self._bins) == _MAX_BINS:
                pairs = zip(self._bins[::2], self._bins[1::2], strict=True)
                self._bins = [first.absorb(second) for first, second in pairs]
                self.frames_per_bin *= 2
            self._bins.append(point)
        self._count += 1

    def column(self, name: str) -> np.ndarray:
        """One of start, end, least_distance, distance and foreground, for each bin."""
        return np.array([getattr(item, name) for item in self._bins])
