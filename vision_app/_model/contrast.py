"""Amplifies a faint picture, as in fog or dim light, so that one set of thresholds fits all.

A plain road is not a faint picture, and only its cars show that. So the span of levels takes in
objects too, and is remembered for minutes.
"""

from dataclasses import dataclass
from math import exp, sqrt

import numpy as np

from vision_app._model.arrays import Floats
from vision_app._model.pixels import Pixels

_USUAL_SPAN = 160.0  # levels of luma; most scenes have more
_MOST_GAIN = 2.0  # more gives nothing on compressed footage
_MOST_NOISE = 4.0  # levels that a cell's noise may be amplified to; more drowns the cues of shade
_LEFT_OUT = 0.01  # of the cells, at either end: a lamp, or a clock drawn on the picture
_CALM_SHARE = 0.25  # of the cells, whose noise is taken to be the sensor's alone
_SAMPLED_SIDE = 24  # rows and columns that are looked at, at least
_MEMORY = 300.0  # seconds
_LEAST_CHANGE = 0.05  # of the gain, since each change rescales the scene


@dataclass
class Contrast:
    span: float = 255.0  # the widest of late, in the camera's own levels
    gain: float = 1.0  # the model's levels for each of the camera's

    def amplified(self, pixels: Pixels) -> Pixels:
        if self.gain == 1:
            return pixels
        return pixels._replace(to_model=pixels.to_model * np.float32(self.gain))

    def watch(self, luma: np.ndarray, variance: Floats, elapsed: float) -> None:
        """Take in a frame's span, in the model's levels. A noisy frame counts as a wide one."""
        darkest, brightest = _quantiles(luma, _LEFT_OUT, 1 - _LEFT_OUT)
        noise = sqrt(*_quantiles(variance, _CALM_SHARE))
        span = max(brightest - darkest, _USUAL_SPAN * noise / _MOST_NOISE)
        self.span = max(span / self.gain, self.span * exp(-elapsed / _MEMORY))

    def adjust(self) -> float:
        """Bring the gain up to date, and return the factor by which it changed."""
        wanted = max(_USUAL_SPAN / max(self.span, _USUAL_SPAN / _MOST_GAIN), 1.0)
        factor = wanted / self.gain
        if abs(factor - 1) < _LEAST_CHANGE:
            return 1.0
        self.gain = wanted
        return factor


def _quantiles(plane: np.ndarray, *shares: float) -> list[float]:
    """Of a sample. NumPy's own function takes several times as long."""
    step = max(min(plane.shape) // _SAMPLED_SIDE, 1)
    ordered = np.sort(plane[::step, ::step], axis=None)
    return [float(ordered[round(share * (len(ordered) - 1))]) for share in shares]
