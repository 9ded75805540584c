"""How much each cell strays from the fit when nothing is there, and how far it strays now."""

from dataclasses import dataclass

import cv2
import numpy as np

from vision_app._jit import kernel
from vision_app._model.arrays import Cells, Floats
from vision_app._threads import in_bands

_FLOORS = (2.5, 1.5, 1.5)  # levels of luma, Cb and Cr: what compression does to a calm picture
_NEIGHBOURHOOD = (5, 5)  # cells; a leaf may swing into the next cell at any time
_WOBBLE = 0.08  # cells by which even a fixed camera's edges move
_RATE = 0.01  # for each frame
_LESSON_CLIP = 1.5  # standard deviations. Clipping keeps a missed object out of the basis,
_VARIANCE_CLIP = 2.0  # and from raising the noise that hid it.


@dataclass
class Noise:
    measured: Floats  # each entry's running mean square residual
    allowed: Floats  # the variance that residuals are judged by

    @classmethod
    def around(cls, background: Floats, measured: Floats) -> "Noise":
        noise = cls(measured, np.empty_like(measured))
        noise.refresh(background)
        return noise

    def refresh(self, fit: Floats) -> None:
        """Bring `allowed` up to date. It changes slowly, so this need not run on every frame."""
        for measured, allowed, floor in zip(self.measured, self.allowed, _FLOORS, strict=True):
            cv2.blur(measured, _NEIGHBOURHOOD, dst=allowed)
            _raise_to(measured, np.float32(floor**2), allowed)
        _add_wobble(fit[0], np.float32(_WOBBLE), self.allowed[0])

    def score(self, frame: Floats, fit: Floats, scale: float, out: Floats) -> None:
        """Write each cell's residual, in standard deviations times `scale`, to `out`."""
        arguments = frame, fit, self.allowed, np.float32(scale), out
        in_bands(_score, len(out), 3 * frame.nbytes, *arguments)

    def learn(
        self, frame: Floats, fit: Floats, covered: Cells, frames: int, lesson: Floats
    ) -> None:
        """Follow the clipped residual where nothing covers it, and write it to `lesson`."""
        rates = np.float32([max(_RATE, 1 / frames), _LESSON_CLIP, _VARIANCE_CLIP])
        arguments = frame, fit, covered, rates, self.allowed, self.measured, lesson
        in_bands(_learn, len(covered), 5 * frame.nbytes, *arguments)


@kernel
def _raise_to(measured: Floats, floor: np.float32, allowed: Floats) -> None:
    for y in range(allowed.shape[0]):
        for x in range(allowed.shape[1]):
            allowed[y, x] = max(allowed[y, x], measured[y, x]) + floor


@kernel
def _add_wobble(luma: Floats, wobble: np.float32, allowed: Floats) -> None:
    half = wobble * np.float32(0.5)
    for y in range(luma.shape[0] - 2):
        for x in range(luma.shape[1] - 2):
            down = (luma[y + 2, x + 1] - luma[y, x + 1]) * half
            across = (luma[y + 1, x + 2] - luma[y + 1, x]) * half
            allowed[y + 1, x + 1] += down * down + across * across


@kernel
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


@kernel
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
