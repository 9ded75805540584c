"""The upright axes of the plots. Each holds all of its curves."""

from math import floor, log10

import numpy as np

from vision_app._gui.review.curves import Rows

Ticks = list[tuple[float, str]]

_ABOVE_RIGHT_ANGLE = 2.0  # radians; one frame's distance is at most a right angle
_DEEPEST, _SHALLOWEST = -8, -3  # powers of ten at the foot of a logarithmic axis


def linear(values: Rows, most: int) -> Ticks:
    """At most so many, from 0 to a round number that no value exceeds."""
    largest = float(np.fmax.reduce(values, initial=0)) or 0.01
    decade = 10.0 ** floor(log10(largest))
    top = next(step * decade for step in (1, 2, 4, 6, 8, 10) if step * decade >= largest)
    return [(value, spell(value, 3)) for value in np.linspace(0, top, 3 if most > 2 else 2)]


def logarithmic(angles: Rows, most: int) -> tuple[float, float, Ticks]:
    """The powers of ten at its foot and its top, and its ticks.

    The top is above a right angle even in a quiet video, so that a jump always looks the same.
    """
    moving = angles[angles > 0]
    foot = min(max(floor(log10(moving.min())) if len(moving) else -5, _DEEPEST), _SHALLOWEST)
    powers = range(0, foot - 1, (foot - 1) // max(most, 1))
    top = log10(moving.max(initial=_ABOVE_RIGHT_ANGLE))
    return foot, top, [(power, spell(10.0**power)) for power in powers]


def spell(value: float, digits: int = 2) -> str:
    """As a plain decimal, with no prefix or exponent to misread."""
    return np.format_float_positional(round(value, 9), digits, fractional=False, trim="-")
