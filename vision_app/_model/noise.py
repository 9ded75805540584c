"""How much each cell strays from the fit when nothing is there, and how far it strays now."""

from dataclasses import dataclass

import numpy as np

from vision_app._jit import finite_kernel
from vision_app._model.arrays import Cells, Floats
from vision_app._threads import in_bands

_FLOORS = (2.5, 1.5, 1.5)  # levels of luma, Cb and Cr: what compression does to a calm picture
_WOBBLE = 0.08  # cells by which even a fixed camera's edges move
_LESSON_CLIP = 1.5  # standard deviations. Clipping keeps a missed object out of the basis,
_VARIANCE_CLIP = 2.0  # and from raising the noise that hid it.


@dataclass
class Noise:
    measured: Floats  # each entry's running mean square residual
    allowed: Floats  # the variance that residuals are judged by

    @classmethod
    def around(cls, background: Floats, measured: Floats) -> "Noise":
        noise = cls(measured, np.empty_like(measured))
        noise.refresh(background, range(background.shape[1]))
        return noise

    def refresh(self, fit: Floats, rows: range) -> None:
        """Bring `allowed` up to date in `rows`."""
        for measured, floor, allowed in zip(self.measured, _FLOORS, self.allowed, strict=True):
            _spread(rows.start, rows.stop, measured, np.float32(floor**2), allowed)
        _add_wobble(rows.start, rows.stop, fit[0], np.float32(_WOBBLE), self.allowed[0])

    def score(self, frame: Floats, fit: Floats, scale: float, out: Floats) -> None:
        """Write each cell's residual, in standard deviations times `scale`, to `out`."""
        arguments = frame, fit, self.allowed, np.float32(scale), out
        in_bands(_score, len(out), 3 * frame.nbytes, *arguments)

    def learn(
        self, frame: Floats, fit: Floats, covered: Cells, rows: range, rate: float, lesson: Floats
    ) -> None:
        """Follow the residual in `rows` where nothing covers it, and clip it into `lesson`."""
        rates = np.array([rate, _LESSON_CLIP, _VARIANCE_CLIP], np.float32)
        arrays = self.allowed, self.measured, lesson
        _learn(rows.start, rows.stop, frame, fit, covered, rates, *arrays)


@finite_kernel
def _spread(start: int, stop: int, measured: Floats, floor: np.float32, allowed: Floats) -> None:
    """At least the mean of the 5 × 5 cells around, since a leaf may swing into the next one."""
    rows, columns = measured.shape
    tall = np.empty(columns + 4, np.float32)
    for y in range(start, stop):
        tall[:] = 0
        for near in range(y - 2, y + 3):
            line = measured[min(max(near, 0), rows - 1)]
            for x in range(columns):
                tall[x + 2] += line[x]
        tall[:2], tall[-2:] = tall[2], tall[-3]
        for x in range(columns):
            nearby = tall[x] + tall[x + 1] + tall[x + 2] + tall[x + 3] + tall[x + 4]
            allowed[y, x] = max(nearby * np.float32(1 / 25), measured[y, x]) + floor


@finite_kernel
def _add_wobble(start: int, stop: int, luma: Floats, wobble: np.float32, allowed: Floats) -> None:
    for y in range(start, stop):
        above, below = max(y - 1, 0), min(y + 1, len(luma) - 1)
        for x in range(luma.shape[1] - 2):
            down, across = luma[below, x + 1] - luma[above, x + 1], luma[y, x + 2] - luma[y, x]
            allowed[y, x + 1] += (down * down + across * across) * (wobble / np.float32(2)) ** 2


@finite_kernel
def _score(
    start: int, stop: int, frame: Floats, fit: Floats, allowed: Floats, scale: np.float32,
    out: Floats,
) -> None:  # fmt: skip
    for y in range(start, stop):
        for x in range(out.shape[1]):
            # A sensor cannot show what lies beyond black or white.
            luma = frame[0, y, x] - min(max(fit[0, y, x], np.float32(0)), np.float32(255))
            blue, red = frame[1, y, x] - fit[1, y, x], frame[2, y, x] - fit[2, y, x]
            out[y, x] = scale * np.sqrt(
                luma * luma / allowed[0, y, x]
                + blue * blue / allowed[1, y, x]
                + red * red / allowed[2, y, x]
            )


@finite_kernel
def _learn(
    start: int, stop: int, frame: Floats, fit: Floats, covered: Cells, rates: Floats,
    allowed: Floats, measured: Floats, lesson: Floats,
) -> None:  # fmt: skip
    rate, lesson_clip, variance_clip = rates[0], rates[1], rates[2] * rates[2]
    for channel in range(3):
        for y in range(start, stop):
            for x in range(covered.shape[1]):
                seen = np.float32(covered[y, x] == 0)
                residual = frame[channel, y, x] - fit[channel, y, x]
                variance, before = allowed[channel, y, x], measured[channel, y, x]
                limit = lesson_clip * np.sqrt(variance)
                lesson[channel, y, x] = seen * min(max(residual, -limit), limit)
                # The small term keeps a frozen picture from decaying into slow denormal numbers.
                square = min(residual * residual, variance_clip * variance) + np.float32(1e-6)
                measured[channel, y, x] = before + seen * rate * (square - before)
