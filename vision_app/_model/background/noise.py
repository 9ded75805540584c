"""How much each cell strays from the fit when nothing is there."""

from dataclasses import dataclass

import cv2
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
    where,
)
from vision_app._model.arrays import Cells, Fit, Floats, Indices
from vision_app._model.parameters import Parameters

_SAMPLED_SIDE = 24  # rows and columns, at least, that speak for the whole picture
_PATTERN_FALL = 0.1  # of the rate at which noise falls: a pattern's rare states will come again
_LEAST_MOTION = 0.25  # levels; the running median changes by factors, so it must not reach 0


@dataclass
class Noise:
    measured: Floats  # each entry's running mean square residual, where no object is
    variance: Floats  # what residuals are judged by: that or the motion, with a floor
    # Each cell's running median of the change of luma between two frames. It is learned under
    # objects too, so leaves or water that were taken for one come to be known as dynamic.
    motion: Floats
    contrast: float  # the mean step of luma between cells that lie a 24th of the picture apart

    @classmethod
    def around(
        cls, background: Floats, measured: Floats, motion: Floats, parameters: Parameters
    ) -> "Noise":
        noise = cls(measured, np.empty_like(measured), motion, contrast_of(background))
        noise.refresh(background, np.arange(background.shape[1]), parameters)
        return noise

    def refresh(self, background: Floats, rows: Indices, parameters: Parameters) -> None:
        """Bring `variance` up to date in `rows`."""
        share = min(max(self.contrast / parameters.usual_contrast, parameters.faintest), 1.0)
        floors = share * parameters.luma_floor, share * parameters.chroma_floor
        line = np.empty(background.shape[2], np.float32)
        known = self.measured, self.motion, background
        _allow(rows, *known, floors, parameters.wobble, line, self.variance)

    def allow(self, squares: Floats, background: Floats, parameters: Parameters) -> None:
        """Take the mean squares to be at least these, from now on."""
        np.maximum(self.measured, squares, out=self.measured)
        self.refresh(background, np.arange(background.shape[1]), parameters)

    def forget(self, cells: Cells) -> None:
        """Lower the noise of `cells` to the usual. An object that stirred there has inflated it."""
        for plane in self.measured:
            np.minimum(plane, sparse(plane).mean(), out=plane, where=cells > 0)

    def learn(
        self, fit: Fit, last_luma: Floats, hidden: Cells, recurring: Cells, rows: Indices,
        rates: tuple[float, float], parameters: Parameters,
    ) -> Floats:  # fmt: skip
        """Follow the residual and the motion in `rows`, at their two rates.

        Returns the clipped residual, which is 0 where hidden and undefined in other rows.
        """
        clipped = np.empty_like(fit.frame)
        own = self.measured, self.motion, clipped
        _learn(rows, fit, last_luma, hidden, recurring, *rates, parameters, *own)
        return clipped


def sparse(plane: np.ndarray) -> np.ndarray:
    step = max(min(plane.shape[-2:]) // _SAMPLED_SIDE, 1)
    return plane[..., step // 2 :: step, step // 2 :: step]


def contrast_of(picture: Floats) -> float:
    """Unlike the span of levels, this is low in fog under a bright sky."""
    luma = np.ascontiguousarray(sparse(picture[0]))
    pairs = (luma[1:], luma[:-1]), (luma[:, 1:], luma[:, :-1])
    return sum(cv2.norm(one, other, cv2.NORM_L1) / one.size for one, other in pairs) / 2


@lean_kernel
def _allow(
    rows: Indices, measured: Floats, motion: Floats, fit: Floats, floors: tuple[float, float],
    wobble: float, tall: Floats, allowed: Floats,
) -> None:  # fmt: skip
    """At least the mean of the 5 × 5 cells around, since a leaf may swing into the next one."""
    for channel in range(3):
        floor = floors[min(channel, 1)]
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
                    variance = maximum(variance, load(motion, y, x) * load(motion, y, x))
                    down = load(fit, 0, y + 1, x) - load(fit, 0, y - 1, x)
                    across = load(fit, 0, y, x + 1) - load(fit, 0, y, x - 1)
                    variance += (down * down + across * across) * (wobble / 2) ** 2
                store(variance + floor * floor, allowed, channel, y, x)


@lean_kernel
def _learn(
    rows: Indices, fit: Fit, last_luma: Floats, hidden: Cells, recurring: Cells, rate: float,
    motion_rate: float, parameters: Parameters, measured: Floats, motion: Floats, clipped: Floats,
) -> None:  # fmt: skip
    frame, background, allowed, _ = fit
    stride = rows[min(1, len(rows) - 1)] - rows[0]
    for y in rows:
        for x in range(0, hidden.shape[1], LANES):
            seen, usual = load(hidden, y, x) == 0, maximum(load(motion, y, x), _LEAST_MOTION)
            rises = abs(load(frame, 0, y, x) - load(last_luma, y, x)) > usual
            store(usual * where(rises, 1 + motion_rate, 1 / (1 + motion_rate)), motion, y, x)
            fall = rate * where(load(recurring, y, x), _PATTERN_FALL, 1)
            for channel in range(3):
                for plane in (frame, background, allowed, measured, clipped):
                    fetch(plane, channel, y + stride, x)
                residual = load(frame, channel, y, x) - load(background, channel, y, x)
                variance, before = load(allowed, channel, y, x), load(measured, channel, y, x)
                limit = parameters.residual_clip * sqrt(variance)
                store(seen * clip(residual, -limit, limit), clipped, channel, y, x)
                # The small term keeps a frozen picture from decaying into slow denormal numbers.
                square = minimum(residual * residual, parameters.noise_clip**2 * variance) + 1e-6
                change = where(square > before, rate, fall) * (square - before)
                store(before + seen * change, measured, channel, y, x)
