"""What the charts plot, and the round numbers along their axes."""

from dataclasses import dataclass
from math import ceil, floor, log10

from vision_app._choices import format_time
from vision_app._gui.engine.history import DISTANCE, DRIFT, FOREGROUND, Rows

_TIME_STEPS = (0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600)
_DAY = 86400
_TIME_TICK_PIXELS = 64
_MOST_DECADES = 6  # on a logarithmic scale
_PREFIXES = ((1.0, ""), (1e-3, "m"), (1e-6, "µ"), (1e-9, "n"))

# The lowest and the highest place, and the place and value of each tick.
Scale = tuple[float, float, list[tuple[float, float]]]


@dataclass(frozen=True)
class Quantity:
    title: str
    about: str
    column: int
    unit: str  # "rad" or "%"
    colour: str  # a field of Colours

    def spell(self, value: float) -> str:
        if self.unit == "%":
            return f"{value * 100:.3g} %" if value == 0 or value >= 1e-5 else "< 0.001 %"
        size, prefix = next((each for each in _PREFIXES if value >= each[0] * 0.9995), _PREFIXES[0])
        return f"{round(value / size, 6):.3g} {prefix}{self.unit}"


QUANTITIES = (
    Quantity(
        "Subspace distance", "How far each frame moved the background's subspace",
        DISTANCE, "rad", "accent",
    ),
    Quantity(
        "Drift", "How far the subspace is from the pinned one: at first, the one it started with",
        DRIFT, "rad", "violet",
    ),
    Quantity("Foreground", "The share of the frame that is foreground", FOREGROUND, "%", "good"),
)  # fmt: skip


def round_range(values: Rows) -> Scale:
    largest = float(values.max(initial=0)) or 0.01
    decade = 10.0 ** floor(log10(largest))
    high = next(
        step * decade for step in (1, 2, 3, 4, 6, 8, 10) if step * decade >= largest * 0.999
    )
    return 0.0, high, [(tick, tick) for tick in (0.0, high / 2, high)]


def decades(values: Rows) -> Scale:
    high = ceil(log10(values.max())) if len(values) else -2
    low = max(min(floor(log10(values.min(initial=1))), high - 1), high - _MOST_DECADES)
    return (
        low,
        high,
        [(power, 10.0**power) for power in range(high, low - 1, -ceil((high - low) / 3))],
    )


def time_ticks(start: float, end: float, pixels: float) -> list[tuple[float, str]]:
    least = (end - start) * _TIME_TICK_PIXELS / max(pixels, _TIME_TICK_PIXELS)
    step = next((each for each in _TIME_STEPS if each >= least), ceil(least / _DAY) * _DAY)
    times = (count * step for count in range(ceil(start / step), floor(end / step) + 1))
    return [(time, format_time(time, 0 if step >= 1 else 1)) for time in times]
