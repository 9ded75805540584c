"""How much each cell strays from the fit when nothing is there."""

from dataclasses import dataclass

import numpy as np

from vision_app._compiled.jit import lean_kernel
from vision_app._compiled.vector.lanes import (
    LANES,
    clip,
    fetch,
    load,
    maximum,
    minimum,
    splat,
    sqrt,
    store,
)
from vision_app._model.arrays import Area, Cells, Floats, Indices

FLOORS = (2.5, 1.5, 1.5)  # levels of luma, Cb and Cr: what compression does to a calm picture
STIR_NOISE = 2.5  # a cell stirs when its luma moves by this many standard deviations
_LIT = 100.0  # below this luma, floors sink as contrast does,
_DIMMEST = 0.5  # down to this share
_WOBBLE = 0.08  # cells by which even a fixed camera's edges move
_LESSON_CLIP = 1.5  # standard deviations. Clipping keeps a missed object out of the basis,
_VARIANCE_CLIP = 2.0  # and from raising the noise that hid it.
_SPARSE = 8  # one row and column in this many gives the picture's usual noise


@dataclass
class Noise:
    measured: Floats  # each entry's running mean square residual
    allowed: Floats  # the variance that residuals are judged by

    @classmethod
    def around(cls, background: Floats, measured: Floats) -> "Noise":
        noise = cls(measured, np.empty_like(measured))
        noise.refresh(background, np.arange(background.shape[1]))
        return noise

    def refresh(self, fit: Floats, rows: Indices) -> None:
        """Bring `allowed` up to date in `rows`."""
        _allow(rows, self.measured, fit, np.empty(fit.shape[2], np.float32), self.allowed)

    def calm(self, area: Area, cells: Cells) -> None:
        """Take back the noise that a ghost brought to `cells`, while its owner still stirred."""
        for plane in self.measured:
            usual = plane[::_SPARSE, ::_SPARSE].mean()
            np.minimum(plane[area], usual, out=plane[area], where=cells > 0)

    def learn(
        self, frame: Floats, fit: Floats, hidden: Cells, rows: Indices,
        rate: float, lesson: Floats,
    ) -> None:  # fmt: skip
        """Follow the residual in `rows` where it is not hidden, and clip it into `lesson`."""
        _learn(rows, frame, fit, hidden, rate, self.allowed, self.measured, lesson)


@lean_kernel
def _allow(rows: Indices, measured: Floats, fit: Floats, tall: Floats, allowed: Floats) -> None:
    """At least the mean of the 5 × 5 cells around, since a leaf may swing into the next one."""
    for channel in range(3):
        for y in rows:
            for x in range(0, len(tall), LANES):
                column = splat(0)
                for step in range(-2, 3):
                    column += load(measured, channel, y + step, x)
                store(column, tall, x)
            for x in range(0, len(tall), LANES):
                nearby = splat(0)
                for step in range(-2, 3):
                    nearby += load(tall, x + step)
                variance = maximum(nearby / 25, load(measured, channel, y, x))
                if channel == 0:
                    down = load(fit, 0, y + 1, x) - load(fit, 0, y - 1, x)
                    across = load(fit, 0, y, x + 1) - load(fit, 0, y, x - 1)
                    variance += (down * down + across * across) * (_WOBBLE / 2) ** 2
                floor = FLOORS[channel] * clip(load(fit, 0, y, x) / _LIT, _DIMMEST, 1)
                store(variance + floor * floor, allowed, channel, y, x)


@lean_kernel
def _learn(
    rows: Indices, frame: Floats, fit: Floats, hidden: Cells, rate: float,
    allowed: Floats, measured: Floats, lesson: Floats,
) -> None:  # fmt: skip
    for y in rows:
        for x in range(0, hidden.shape[1], LANES):
            seen = load(hidden, y, x) == 0
            for channel in range(3):
                for plane in (frame, fit, allowed, measured, lesson):
                    fetch(plane, channel, y + 1, x)
                residual = load(frame, channel, y, x) - load(fit, channel, y, x)
                variance, before = load(allowed, channel, y, x), load(measured, channel, y, x)
                limit = _LESSON_CLIP * sqrt(variance)
                store(seen * clip(residual, -limit, limit), lesson, channel, y, x)
                # The small term keeps a frozen picture from decaying into slow denormal numbers.
                square = minimum(residual * residual, _VARIANCE_CLIP**2 * variance) + 1e-6
                store(before + seen * rate * (square - before), measured, channel, y, x)
