"""Scales deep pixels to 8 bits, by one range for the whole of a source.

A thermal camera may use 300 of its 65,536 values. A range for each frame would make the
background flicker whenever something warm came in.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from vision_app._pictures import Image

SAMPLES = 8  # pictures, spread over a source, that its range is taken from

_WHITES = (1, 255, 1023, 4095, 16383, 65535)  # full scale of floats and of sensors' depths
_WELL_USED = 1 / 4  # footage that uses this share of a full scale is not stretched
_PERCENTILES = (0.5, 15, 85, 99.5)  # darkest, bulk and brightest, without faulty pixels
_HEADROOM = 1 / 4  # of the used range, at each end, for what the samples do not show
_NOISE_WIDTHS = 80  # the least range in noise deviations, so that one is at most about 3 levels
_SAMPLE_SIDE = 256  # pixels


@dataclass(frozen=True)
class Levels:
    black: float
    white: float

    @classmethod
    def used_by(cls, pictures: Iterable[NDArray[Any]]) -> Self:
        samples = [sample for sample in map(_thinned, pictures) if np.isfinite(sample).any()]
        if not samples:
            return cls(0, 1)
        ends = np.array([np.percentile(s[np.isfinite(s)], _PERCENTILES) for s in samples])
        # Cover the median extremes and each sample's bulk. A passing hot object may be clipped.
        low = float(min(np.median(ends[:, 0]), ends[:, 1].min()))
        high = float(max(np.median(ends[:, 3]), ends[:, 2].max()))
        least = _NOISE_WIDTHS * _noise(samples)
        white = next((white for white in _WHITES if ends.max() <= white), 0)
        fills_it = high - low >= _WELL_USED * white > 0 and low >= 0
        if fills_it and (white >= least or white == _WHITES[-1]):
            return cls(0, white)
        span = max((high - low) * (1 + 2 * _HEADROOM), least) or abs(high) or 1.0
        black = (low + high - span) / 2
        black = max(black, 0) if low >= 0 else black
        return cls(black, black + span)

    def apply(self, picture: NDArray[Any]) -> Image:
        scaled = np.subtract(picture, self.black, dtype=np.result_type(picture, np.float32))
        scaled *= 255 / (self.white - self.black)
        return np.fmin(np.fmax(scaled, 0), 255).round().astype(np.uint8)  # fmax makes NaN black


def _thinned(picture: NDArray[Any]) -> NDArray[np.float64]:
    step = max(min(picture.shape[:2]) // _SAMPLE_SIDE, 1)
    sample = picture[::step, ::step].astype(np.float64)
    return np.where(np.isfinite(sample), sample, np.nan)


def _noise(samples: list[NDArray[np.float64]]) -> float:
    """The noise's deviation: the least estimate, as texture and motion can only raise one."""
    differences = [(b - a) / 2**0.5 for a, b in pairwise(samples) if a.shape == b.shape]
    differences.append(np.diff(np.diff(samples[0], axis=0), axis=1) / 2)
    known = [np.abs(each[np.isfinite(each)]) for each in differences]
    return 1.48 * min((float(np.median(each)) for each in known if each.size), default=0.0)
