"""From a frame's fit to its objects and shadows, on the grid."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vision_app._model.arrays import Cells, Fit, Floats, Roi, Rois
from vision_app._model.foreground import blobs
from vision_app._model.foreground.classifier import classify
from vision_app._model.foreground.features import TINTS, Context, describe
from vision_app._model.foreground.shade import Tally, add_to_tally
from vision_app._model.foreground.smoothing import smooth
from vision_app._model.parameters import Classifier, Tuning
from vision_app._model.runs import Runs

_MOST_CELLS = 1 << 16  # that are described at once: their features take 96 bytes each
_LEAST_ROWS = 64


class Foreground(NamedTuple):
    """Its planes are 0 outside the ROIs."""

    rois: Rois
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
    """The three stages that label an ROI. `plain.py` has each in NumPy."""

    describe: Callable[[Fit, Context, Roi], tuple[Floats, Floats]] = describe
    classify: Callable[[Floats, Classifier], Floats] = classify
    smooth: Callable[[Floats], Floats] = smooth

    def __call__(self, fit: Fit, context: Context, rois: Rois, tuning: Tuning) -> Foreground:
        marks = np.zeros((blobs.MARKS, *fit.score.shape), np.uint8)
        tally = np.zeros((2, TINTS), np.float32)
        for roi in map(tuple, rois.tolist()):
            belief = self.smooth(self._field(fit, context, roi, tuning.classifier, tally))
            blobs.label(fit, belief, roi, tuning.parameters, marks)
        tuned = tuning.parameters
        least = tuned.blob_belief, tuned.blob_contrast / context.sensitivity, tuned.changed_score
        runs = blobs.keep_objects(fit, rois, *least, marks)
        return Foreground(rois, runs, tally, *marks)

    def _field(
        self, fit: Fit, context: Context, roi: Roi, classifier: Classifier, tally: Tally
    ) -> Floats:
        """A large ROI is taken in parts, which overlap by as far as the classifier can see."""
        top, bottom, left, right = roi
        rows, parts = max(_MOST_CELLS // (right - left), _LEAST_ROWS), []
        reach = int(classifier.reaches.max()) if bottom - top > rows else 0
        for first in range(top, bottom, rows):
            start, stop = max(first - reach, top), min(first + rows + reach, bottom)
            features, tints = self.describe(fit, context, (start, stop, left, right))
            own = slice(first - start, first - start + rows)
            add_to_tally(features[own], tints[own], 0.5, tally)
            parts.append(self.classify(features, classifier)[:, own])
        return np.concatenate(parts, axis=1) if reach else parts[0]
