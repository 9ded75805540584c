"""Decides what has become background: ghosts, settled light, and objects that stayed too long.

Nothing is learned under an object, so without this a false one would last for ever.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from vision_app._jit import finite_kernel
from vision_app._model.arrays import NEIGHBOURS, Cells, Floats
from vision_app._model.ghosts import find_ghosts
from vision_app._model.segmentation import Segments

_STIR_NOISE = 2.5  # a cell stirs when its luma moves by this many standard deviations,
_STIR_SHARE = 0.15  # and by this share of its residual
_SETTLED_SECONDS = 1.5  # for a change that is no object
_MARGIN = np.ones((7, 7), np.uint8)  # holds the parts of a blob that went unnoticed
_FADING = 0.8  # for each review


@dataclass
class Stillness:
    anchor: Floats  # each cell's luma when it last stirred
    still_for: Floats  # seconds that it has been changed, and has not stirred
    covered_for: Floats  # seconds that it has been part of an object

    @classmethod
    def blank(cls, shape: tuple[int, int]) -> "Stillness":
        return cls(*(np.zeros(shape, np.float32) for _ in range(3)))

    def review(self, found: list[Segments], elapsed: float, absorb_after: float) -> Cells | None:
        """Advance the clocks, and return the cells to paint into the background, if any."""
        repairs = None
        clocks = [self._advance(segments, elapsed) for segments in found]
        self.still_for[:] = self.covered_for[:] = 0
        for segments, (still_for, covered_for) in zip(found, clocks, strict=True):
            apart = cv2.dilate(segments.objects, _MARGIN) == 0
            settled = apart & (covered_for == 0) & (still_for > _SETTLED_SECONDS)
            due = settled | (covered_for > absorb_after)
            for ghost in find_ghosts(segments, still_for):
                # Its rim has no edge in the frame, so it is seldom taken for an object.
                inside = segments.blobs == ghost
                around = cv2.dilate(inside.view(np.uint8), _MARGIN) > 0
                due |= inside | (around & (segments.changed > segments.objects))
            window = segments.patch.window
            self.still_for[window], self.covered_for[window] = still_for, covered_for
            if due.any():
                repairs = np.zeros(self.anchor.shape, np.uint8) if repairs is None else repairs
                repairs[window] = cv2.dilate(due.view(np.uint8), NEIGHBOURS)
        return repairs

    def _advance(self, segments: Segments, elapsed: float) -> tuple[Floats, Floats]:
        patch, window = segments.patch, segments.patch.window
        anchor, still_for = self.anchor[window].copy(), self.still_for[window].copy()
        changed = segments.changed | segments.objects
        luma = patch.frame[0], patch.fit[0], patch.variance[0]
        _advance_still(*luma, changed, np.float32(elapsed), anchor, still_for)
        self.anchor[window] = anchor
        # An object that is missed for a moment keeps most of its time.
        before = self.covered_for[window]
        fading = np.maximum(before * np.float32(_FADING) - np.float32(elapsed), 0)
        return still_for, np.where(segments.objects, before + np.float32(elapsed), fading)


@finite_kernel
def _advance_still(
    frame: Floats, fit: Floats, variance: Floats, changed: Cells, elapsed: np.float32,
    anchor: Floats, still_for: Floats,
) -> None:  # fmt: skip
    for y in range(frame.shape[0]):
        for x in range(frame.shape[1]):
            noise = np.float32(_STIR_NOISE) * np.sqrt(variance[y, x])
            slack = max(noise, np.float32(_STIR_SHARE) * abs(frame[y, x] - fit[y, x]))
            still = (abs(frame[y, x] - anchor[y, x]) < slack) & (changed[y, x] != 0)
            still_for[y, x] = np.float32(still) * (still_for[y, x] + elapsed)
            anchor[y, x] += np.float32(not still) * (frame[y, x] - anchor[y, x])
