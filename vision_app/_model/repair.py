"""Decides what has become background: ghosts, settled light, and objects that stayed too long.

Nothing is learned under an object, so without this a false one would last for ever.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from vision_app._compiled.jit import formula, lean_kernel
from vision_app._compiled.vector.lanes import (
    LANES,
    Lanes,
    any_lane,
    load,
    maximum,
    splat,
    sqrt,
    store,
    where,
)
from vision_app._model.arrays import NEIGHBOURS, Cells, Floats, Windows
from vision_app._model.ghosts import find_ghosts
from vision_app._model.noise import STIR_NOISE, Noise
from vision_app._model.probation import Probation
from vision_app._model.segmentation import Segments
from vision_app._model.windows import clear_outside

_STIR_SHARE = 0.15  # of its residual: a cell must also move by this much to stir
_SETTLED_SECONDS = 1.5  # for a change that is no object
_MARGIN = 3  # cells; it holds the parts of a blob that went unnoticed
_FADING = 0.8  # for each review


@dataclass
class Stillness:
    anchor: Floats  # each cell's luma when it last stirred
    still_for: Floats  # seconds that it has been changed, and has not stirred
    covered_for: Floats  # seconds that it has been part of an object

    @classmethod
    def blank(cls, shape: tuple[int, int]) -> "Stillness":
        return cls(*(np.zeros(shape, np.float32) for _ in range(3)))

    def review(
        self, segments: Segments, noise: Noise, probation: Probation, covered: Cells,
        elapsed: float, longest: float,
    ) -> Cells | None:  # fmt: skip
        """Advance the clocks, and return the cells to paint into the background, if any."""
        windows, clocks = segments.windows, (self.still_for, self.covered_for)
        seen = segments.frame, segments.fit, noise.allowed, segments.changed, segments.objects
        _advance(windows, *seen, elapsed, self.anchor, *clocks)
        due = np.zeros(self.anchor.shape, np.uint8)
        any_due = _mark_due(windows, covered, *clocks, longest, due)
        parts = probation.review(segments, self.still_for, covered, elapsed)
        for area, inside in [*find_ghosts(segments, self.still_for), *parts]:
            # Its rim has no edge in the frame, so it is seldom taken for an object.
            rim = segments.changed[area] > segments.objects[area]
            ghost = inside | (rim & _widened(inside, _MARGIN))
            due[area] |= ghost
            probation.reopen(segments, area, _widened(ghost, 1))
            noise.calm(area, _widened(ghost, 2))
            any_due = True
        return _widened(due, 1) if any_due else None


def _widened(cells: Cells, margin: int) -> Cells:
    return np.asarray(cv2.dilate(cells, NEIGHBOURS, iterations=margin), np.uint8)


@lean_kernel
def _advance(
    windows: Windows, frame: Floats, fit: Floats, variance: Floats, changed: Cells, objects: Cells,
    elapsed: float, anchor: Floats, still_for: Floats, covered_for: Floats,
) -> None:  # fmt: skip
    clear_outside(windows, still_for)
    clear_outside(windows, covered_for)
    for top, bottom, left, right in windows:
        for y in range(top, bottom):
            for x in range(left, right, LANES):
                luma, last, held = load(frame, 0, y, x), load(anchor, y, x), load(objects, y, x)
                noise = STIR_NOISE * sqrt(load(variance, 0, y, x))
                slack = maximum(noise, _STIR_SHARE * abs(luma - load(fit, 0, y, x)))
                still = (abs(luma - last) < slack) & (load(changed, y, x) | held)
                store(where(still, load(still_for, y, x) + elapsed, 0), still_for, y, x)
                store(where(still, last, luma), anchor, y, x)
                # An object that is missed for a moment keeps most of its time.
                before = load(covered_for, y, x)
                fading = maximum(before * _FADING - elapsed, 0)
                store(where(held, before + elapsed, fading), covered_for, y, x)


@lean_kernel
def _mark_due(
    windows: Windows, covered: Cells, still_for: Floats, covered_for: Floats, longest: float,
    due: Cells,
) -> bool:  # fmt: skip
    """Mark settled light, and what has been covered for too long. Returns whether there is any."""
    any_due = False
    for top, bottom, left, right in windows:
        for y in range(top, bottom):
            for x in range(left, right, LANES):
                seconds = load(covered_for, y, x)
                settled = (seconds == 0) & (load(still_for, y, x) > _SETTLED_SECONDS)
                if any_lane(settled):
                    settled = settled & _apart(covered, y, x)
                marked = settled | (seconds > longest)
                if any_lane(marked):
                    store(marked, due, y, x)
                    any_due = True
    return any_due


@formula
def _apart(covered: Cells, y: int, x: int) -> Lanes:
    """With no object in the 7 × 7 cells around, given that `covered` has a margin of one."""
    near = splat(0)
    for row in (y - 2, y, y + 2):
        for column in (x - 2, x, x + 2):
            near += load(covered, row, column)
    return near == 0
