"""The upright axes of the plots. Each keeps to one unit."""

from dataclasses import dataclass
from math import floor, log10

import numpy as np

from vision_app._gui.review.curves import Rows

_ABOVE_RIGHT_ANGLE = 2.0  # radians; no distance is larger than a right angle
_RESTING = 5  # the percentile that a logarithmic axis reaches down to
_DEEPEST, _SHALLOWEST = -8, -3  # powers of ten at its foot


@dataclass(frozen=True)
class Scale:
    low: float
    high: float
    is_logarithmic: bool = False

    def share(self, values: Rows) -> Rows:
        """How far up each value lies, from 0 to 1."""
        values = np.clip(values, self.low, self.high)
        if self.is_logarithmic:
            return np.log(values / self.low) / np.log(self.high / self.low)
        return values / self.high

    def ticks(self, most: int) -> list[float]:
        if not self.is_logarithmic:
            return [0.0, self.high / 2, self.high] if most > 2 else [0.0, self.high]
        lowest = round(log10(self.low))
        return [10.0**power for power in range(0, lowest - 1, (lowest - 1) // max(most, 1))]


def linear(values: Rows) -> Scale:
    largest = float(np.fmax.reduce(values, initial=0)) or 0.01
    decade = 10.0 ** floor(log10(largest))
    steps = (step * decade for step in (1, 2, 3, 4, 6, 8, 10))
    return Scale(0.0, next(high for high in steps if high >= largest * 0.999))


def logarithmic(angles: Rows) -> Scale:
    """Its top stays put, so that a jump looks the same in any video."""
    moving = angles[angles > 0]
    foot = floor(log10(np.percentile(moving, _RESTING))) if len(moving) else -5
    return Scale(10.0 ** min(max(foot, _DEEPEST), _SHALLOWEST), _ABOVE_RIGHT_ANGLE, True)


def spell(value: float, digits: int = 2) -> str:
    """As a plain decimal, with no prefix or exponent to misread."""
    return np.format_float_positional(round(value, 9), digits, fractional=False, trim="-")
