"""From a frame's fit to its objects and shadows, on the grid."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vision_app._model.arrays import Cells, Fit, Floats, Window, Windows
from vision_app._model.foreground import blobs
from vision_app._model.foreground.features import TINTS, Context, describe
from vision_app._model.foreground.rule import decide
from vision_app._model.foreground.shade import Tally, add_to_tally
from vision_app._model.foreground.smoothing import smooth
from vision_app._model.parameters import Rule, Tuning
from vision_app._model.runs import Runs

_MOST_CELLS = 1 << 16  # that are described at once: their features take 96 bytes each
_LEAST_ROWS = 64


class Foreground(NamedTuple):
    """Its planes are 0 outside the windows."""

    windows: Windows
    runs: Runs  # of the objects
    tally: Tally  # what the frame shows of shade
    changed: Cells
    darkened: Cells  # changed, and darker. Objects darken too
    objects: Cells
    covered: Cells  # the objects, with a margin
    hidden: Cells  # that, and what may be an object: it is not learned from

    @classmethod
    def empty(cls, shape: tuple[int, ...]) -> "Foreground":
        nothing, blank = np.zeros((0, 4), np.int64), np.zeros(shape, np.uint8)
        return cls(nothing, nothing, np.zeros((2, TINTS), np.float32), *[blank] * blobs.MARKS)


@dataclass(frozen=True)
class Segmenter:
    """The three stages that label a window. `plain.py` has each in NumPy."""

    describe: Callable[[Fit, Context, Window], tuple[Floats, Floats]] = describe
    decide: Callable[[Floats, Rule], Floats] = decide
    smooth: Callable[[Floats], Floats] = smooth

    def __call__(self, fit: Fit, context: Context, windows: Windows, tuning: Tuning) -> Foreground:
        marks = np.zeros((blobs.MARKS, *fit.score.shape), np.uint8)
        tally = np.zeros((2, TINTS), np.float32)
        for window in map(tuple, windows.tolist()):
            belief = self.smooth(self._field(fit, context, window, tuning.rule, tally))
            blobs.label(fit, belief, window, tuning.parameters, marks)
        tuned = tuning.parameters
        least = tuned.blob_belief, tuned.blob_contrast / context.sensitivity, tuned.changed_score
        runs = blobs.keep_objects(fit, windows, *least, marks)
        return Foreground(windows, runs, tally, *marks)

    def _field(
        self, fit: Fit, context: Context, window: Window, rule: Rule, tally: Tally
    ) -> Floats:
        """A large window is taken in parts, which overlap by as far as the rule can see."""
        top, bottom, left, right = window
        rows, parts = max(_MOST_CELLS // (right - left), _LEAST_ROWS), []
        reach = int(rule.reaches.max()) if bottom - top > rows else 0
        for first in range(top, bottom, rows):
            start, stop = max(first - reach, top), min(first + rows + reach, bottom)
            features, tints = self.describe(fit, context, (start, stop, left, right))
            own = slice(first - start, first - start + rows)
            add_to_tally(features[own], tints[own], 0.5, tally)
            parts.append(self.decide(features, rule)[:, own])
        return np.concatenate(parts, axis=1) if reach else parts[0]
