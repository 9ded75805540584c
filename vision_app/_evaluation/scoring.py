"""Feeds a sequence to each method, once and in order, and counts right and wrong pixels."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from vision_app._detection import FOREGROUND
from vision_app._errors import SourceError
from vision_app._evaluation.dataset import Sequence, read_image
from vision_app._evaluation.methods import Methods
from vision_app._pictures import Image
from vision_app._settings import Settings

_STILL, _SHADOW, _OUTSIDE, _UNKNOWN, _MOVING = _KNOWN_LABELS = (0, 50, 85, 170, 255)


@dataclass
class Confusion:
    """One method's pixels, summed over a sequence's scored frames, and its time over all."""

    true_positives: int = 0
    false_positives: int = 0
    false_negatives: int = 0
    seconds: float = 0.0

    def count(self, mask: Image, labels: Image) -> None:
        found = mask == FOREGROUND
        moving, still = labels == _MOVING, (labels == _STILL) | (labels == _SHADOW)
        self.true_positives += int(np.count_nonzero(found & moving))
        self.false_positives += int(np.count_nonzero(found & still))
        self.false_negatives += int(np.count_nonzero(~found & moving))

    @property
    def precision(self) -> float:
        return self._share(self.false_positives)

    @property
    def recall(self) -> float:
        return self._share(self.false_negatives)

    @property
    def f_measure(self) -> float:
        return self._share((self.false_positives + self.false_negatives) / 2)

    def _share(self, errors: float) -> float:
        if self.true_positives:
            return self.true_positives / (self.true_positives + errors)
        # With no hit, only an empty mask of an empty scene is right.
        return 0.0 if self.false_positives or self.false_negatives else 1.0


@dataclass
class Trial:
    """How each method did on one sequence."""

    sequence: Sequence
    tallies: dict[str, Confusion] = field(default_factory=lambda: defaultdict(Confusion))
    warning: str = ""


def run_sequence(
    sequence: Sequence,
    settings: Settings,
    *,
    compare: bool = False,
    on_frame: Callable[[], None] = lambda: None,
) -> Trial:
    trial, methods = Trial(sequence), Methods(settings, compare=compare)
    for frame_path, labels_path in sequence.frames:
        frame, labels = read_image(frame_path), None
        if labels_path:
            labels = _read_labels(labels_path, frame)
            trial.warning = trial.warning or _about_strange_labels(labels, labels_path)
        for name, mask, seconds in methods.apply(frame):
            trial.tallies[name].seconds += seconds
            if labels is not None:
                trial.tallies[name].count(mask, labels)
        on_frame()
    return trial


def _read_labels(path: Path, frame: Image) -> Image:
    labels = read_image(path, grey=True)
    if labels.shape != frame.shape[:2]:
        sizes = [f"{image.shape[1]}×{image.shape[0]}" for image in (labels, frame)]
        raise SourceError(f"{path}: is {sizes[0]}, but its frame is {sizes[1]}")
    return labels


def _about_strange_labels(labels: Image, path: Path) -> str:
    strange = labels[np.logical_and.reduce([labels != label for label in _KNOWN_LABELS])]
    if not strange.size:
        return ""
    return (
        f"{path}: pixels labelled {strange[0]} are not scored; "
        f"foreground is {_MOVING}, and background {_STILL} or {_SHADOW}"
    )
