"""Runs the model on a case, scores it, and notes examples of what the classifier was asked."""

import pickle
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from fitting.cases import Case
from fitting.clips import MOVING, OUTSIDE, Clip
from vision_app import Settings
from vision_app._detection import NO_MASK
from vision_app._evaluation.scoring import Confusion
from vision_app._model import BackgroundModel
from vision_app._model.camera.warps import pulled
from vision_app._model.foreground.features import describe
from vision_app._model.foreground.mask import Drawing, draw
from vision_app._model.foreground.segmentation import Segmenter
from vision_app._model.method import Method, Stages
from vision_app._model.parameters import Tuning

UNIT = 8192  # features are kept as 16-bit multiples of its inverse
_NOTED_FRAMES, _MOST_EXAMPLES = 25, 80  # of a made-up case
_ROWS, _COLUMNS = 48, 64  # cells of an example, at most
_LEAST_SHARE = 0.006  # of the cells, that a case is taken to have as objects
_SCORED_EVERY = 5  # frames, in a quick trial


class Example(NamedTuple):
    features: np.ndarray  # features × rows × columns, times UNIT
    moving: np.ndarray  # 1 in the cells that are labelled as an object
    still: np.ndarray  # likewise, as background
    weight: float  # of each cell's error, so that every case counts as in a mean of F-measures


def score(case: Case, tuning: Tuning) -> float:
    """The F-measure over every labelled frame, as `vision-app evaluate` gives it."""
    return run(Clip.load(case.folder), Method(tuning), case.settings, 1).f_measure


def gather(case: Case, tuning: Tuning, file: Path) -> None:
    """Through a file, since all cases' examples are too large to send between processes."""
    file.write_bytes(pickle.dumps(examples(case, tuning)))


def examples(case: Case, tuning: Tuning) -> list[Example]:
    clip, rng, times = Clip.load(case.folder), np.random.default_rng(0), case.samples
    noted = rng.permutation(clip.scored())[: round(_NOTED_FRAMES * times)]
    recorder = _Recorder(clip, set(noted.tolist()), rng)
    stages = Stages(segment=Segmenter(describe=recorder.describe))
    run(clip, Method(tuning, stages), case.settings, _SCORED_EVERY, recorder)
    found = recorder.examples
    kept = rng.permutation(len(found))[: round(_MOST_EXAMPLES * times)]
    if not found:
        return []
    objects = max((clip.labels[noted] == MOVING).mean(), _LEAST_SHARE) * len(noted) * recorder.cells
    # A case of a few labelled frames says less.
    scale = case.weight * min(len(noted) / 10, 1) ** 0.5 * len(found) / len(kept) / objects
    return [found[k]._replace(weight=scale * found[k].weight) for k in kept]


def run(
    clip: Clip,
    method: Method,
    settings: Settings,
    every: int = _SCORED_EVERY,
    recorder: "_Recorder | None" = None,
) -> Confusion:
    cv2.setNumThreads(1)
    method = method._replace(stages=method.stages._replace(draw=_draw_if_wanted))
    model, tally, scored = BackgroundModel(settings, method), Confusion(), clip.scored()
    counted = set(scored[:: min(len(scored) // 50 + 1, every)].tolist())
    counted = set() if recorder else counted
    for index, frame in enumerate(clip.frames):
        if recorder:
            recorder.index, recorder.model = index, model
        mask = model.track(frame, index / clip.rate, masks=index in counted).mask
        if index in counted:
            tally.count(mask, clip.labels[index])
    return tally


def _draw_if_wanted(*given, masks: bool) -> Drawing:
    return draw(*given, masks=True) if masks else Drawing(NO_MASK)


class _Recorder:
    """Stands in for a stage, and passes its results on."""

    def __init__(self, clip: Clip, noted: set[int], rng: np.random.Generator) -> None:
        self.examples: list[Example] = []
        self.index = self.cells = 0
        self._clip, self._noted, self._rng = clip, noted, rng
        self.model: BackgroundModel

    def describe(self, fit, context, roi):
        features, tints = describe(fit, context, roi)
        if self.index in self._noted:
            self.cells = fit.score.size
            self._note(features.transpose(1, 0, 2), roi, fit.score.shape)
        return features, tints

    def _note(self, features: np.ndarray, roi: tuple[int, ...], shape: tuple[int, int]) -> None:
        top, bottom, left, right = roi
        labels = self._clip.labels[self.index]
        moving, still = (
            self._on_grid(pixels, shape)[top:bottom, left:right]
            for pixels in (labels == MOVING, labels < OUTSIDE)
        )
        # Cells on an outline are decided again pixel by pixel, so they have no label here.
        moving, still = moving >= 0.5, still > 0.8
        parts = [
            np.s_[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
            for rows in np.array_split(np.arange(bottom - top), -((top - bottom) // _ROWS))
            for columns in np.array_split(np.arange(right - left), -((left - right) // _COLUMNS))
        ]
        chosen = self._rng.permutation(len(parts))[:3]
        for part in (parts[k] for k in chosen):
            kept = np.rint(UNIT * features[:, *part]).astype(np.int16, order="C")
            planes = kept, moving[part].copy(), still[part].copy()
            self.examples.append(Example(*planes, len(parts) / len(chosen)))

    def _on_grid(self, pixels: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
        cells = cv2.resize(pixels.astype(np.float32), shape[::-1], interpolation=cv2.INTER_AREA)
        return pulled(cells, self.model.warp)
