"""Scores a CDnet-style dataset with parts of the model changed, and on altered copies of it."""

import argparse
from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from statistics import mean
from typing import Any
from unittest.mock import patch

import cv2
import numpy as np

from benchmarks.measuring import print_table
from vision_app import BackgroundSubtractor
from vision_app._evaluation import Sequence, find_sequences
from vision_app._evaluation.dataset import read_image
from vision_app._evaluation.scoring import Tally
from vision_app._model.evidence import Weights
from vision_app._model.runs import Runs, find_runs, number_blobs
from vision_app._model.shifting import STEADY

Frames = list[tuple[np.ndarray, np.ndarray | None]]  # each with its labels, if it is scored

_UNSCORED_START = 50  # frames that a shortened copy is given to start with


def _each(picture: Callable, labels: Callable = lambda same: same) -> Callable[[Frames], Iterator]:
    return lambda frames: (
        (picture(frame), None if truth is None else labels(truth)) for frame, truth in frames
    )


_grey = _each(lambda frame: cv2.cvtColor(frame, cv2.COLOR_BGR2GRAY))
_dimmed = _each(lambda frame: cv2.convertScaleAbs(frame, alpha=0.4))
_foggy = _each(lambda frame: cv2.convertScaleAbs(frame, alpha=0.4, beta=110))


def _scaled(factor: float) -> Callable[[Frames], Iterator]:
    def resize(method: int) -> Callable:
        return lambda image: cv2.resize(image, None, fx=factor, fy=factor, interpolation=method)

    return _each(resize(cv2.INTER_LINEAR), resize(cv2.INTER_NEAREST_EXACT))


def _noisier(frames: Frames) -> Iterator:
    noise = np.empty(frames[0][0].shape, np.int16)
    cv2.setRNGSeed(0)
    for frame, truth in frames:
        yield cv2.add(frame, cv2.randn(noise, (0,) * 4, (6,) * 4), dtype=cv2.CV_8U), truth


def _shaken(frames: Frames) -> Iterator:
    """Up and down by 3 pixels in 320, root-mean-square, and by half of that sideways."""
    random, sway = np.random.default_rng(1), np.zeros(2)
    for frame, truth in frames:
        sway = 0.5 * sway + 0.87 * random.normal(size=2) * (1.5, 3) * frame.shape[1] / 320
        move = partial(
            cv2.warpAffine, M=np.c_[np.eye(2), sway], dsize=frame.shape[1::-1],
            borderMode=cv2.BORDER_REPLICATE,
        )  # fmt: skip
        yield move(frame), None if truth is None else move(truth, flags=cv2.INTER_NEAREST)


def _restarted(frames: Frames) -> Frames:
    return [(frame, None) for frame, _ in frames[:_UNSCORED_START]] + frames[_UNSCORED_START:]


def _later(frames: Frames) -> Frames:
    first_scored = next(index for index, (_, truth) in enumerate(frames) if truth is not None)
    return _restarted(frames[first_scored // 2 :])


def _weigh_score_alone(windows, score, cues, transparency, pools, evidence) -> None:
    w = Weights()
    evidence[:] = (w.score * score - w.change_needed).clip(-w.least, w.most)


def _settle_nothing(windows, evidence, cues, planes, lines, objects) -> None:
    for top, bottom, left, right in windows:
        objects[top:bottom, left:right] = evidence[top:bottom, left:right] > 0


def _take_every_blob(windows, evidence, cues, objects, covered) -> tuple[Runs, int]:
    covered[:] = cv2.dilate(objects, None)
    runs = find_runs(windows, objects)
    return runs, number_blobs(runs)


@dataclass(frozen=True)
class Case:
    settings: dict[str, Any] = field(default_factory=dict)
    replaced: dict[str, Any] = field(default_factory=dict)  # names within vision_app._model
    footage: Callable = iter


_NO_PROBATION = {"probation.Probation.review": lambda *_: []}
_NO_STEADYING = {"scene.Scene._steady": lambda _: STEADY, "scene.steadied": lambda same: same}
_WATCHES = "upheaval.Upheaval.watch", "upheaval.Bump.watch"
_CASES = {
    "defaults": Case(),
    **{f"rank {rank}": Case({"rank": rank}) for rank in (1, 2, 4, 16)},
    "step 0": Case({"step": 0}),
    "no geodesic learning": Case(replaced={"subspace.Subspace.learn": lambda *_, **__: 0.0}),
    "no cues": Case(replaced={"segmentation.weigh": _weigh_score_alone}),
    "no shade": Case(replaced={"shade.Shade.learn": lambda *_: None}),
    "no consensus": Case(replaced={"segmentation.settle": _settle_nothing}),
    "no blob test": Case(replaced={"segmentation.find_objects": _take_every_blob}),
    "no stray test": Case(replaced={"mask.without_strays": lambda *given: (given[0], given[2])}),
    "no ghost repair": Case(replaced=_NO_PROBATION | {"repair.find_ghosts": lambda *_: []}),
    "no probation": Case(replaced=_NO_PROBATION),
    "no outlines": Case(replaced={"mask.cut_outlines": lambda *_: None}),
    "no relearning": Case(replaced=dict.fromkeys(_WATCHES, lambda *_: None)),
    "no steadying": Case(replaced=_NO_STEADYING),
    "mirrored": Case(footage=_each(np.fliplr, np.fliplr)),
    "scaled by 0.75": Case(footage=_scaled(0.75)),
    "scaled by 2": Case(footage=_scaled(2)),
    "grey": Case(footage=_grey),
    "noise of 6 levels": Case(footage=_noisier),
    "dimmed to 0.4": Case(footage=_dimmed),
    "grey and noisy": Case(footage=lambda frames: _noisier(list(_grey(frames)))),
    "grey and dimmed": Case(footage=lambda frames: _grey(_dimmed(frames))),
    "foggy": Case(footage=_foggy),
    "foggy, no gain": Case(replaced={"contrast.Contrast.adjust": lambda _: 1.0}, footage=_foggy),
    "grey and foggy": Case(footage=lambda frames: _grey(_foggy(frames))),
    "every second frame": Case(footage=lambda frames: _restarted(frames[::2])),
    "later start": Case(footage=_later),
    "shaken": Case(footage=_shaken),
    "shaken, no steadying": Case(replaced=_NO_STEADYING, footage=_shaken),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("dataset", type=Path)
    sequences = find_sequences(parser.parse_args().dataset)
    with ProcessPoolExecutor() as pool:
        scores = list(pool.map(_score_cases, sequences))
    rows = []
    for name in _CASES:
        categories = defaultdict(list)
        for sequence, score in zip(sequences, scores, strict=True):
            categories[sequence.category].append(score[name])
        whole = mean(map(mean, categories.values()))
        rows.append([name, f"{whole:.3f}", *(f"{score[name]:.2f}" for score in scores)])
    print_table(["case", "F", *(sequence.name for sequence in sequences)], rows)


def _score_cases(sequence: Sequence) -> dict[str, float]:
    cv2.setNumThreads(1)
    frames = [
        (read_image(frame), read_image(labels, grey=True) if labels else None)
        for frame, labels in sequence.frames
    ]
    return {name: _score(case, frames) for name, case in _CASES.items()}


def _score(case: Case, frames: Frames) -> float:
    subtractor, tally = BackgroundSubtractor(**case.settings), Tally()
    with ExitStack() as stack:
        for name, stand_in in case.replaced.items():
            stack.enter_context(patch(f"vision_app._model.{name}", stand_in))
        for frame, truth in case.footage(frames):
            mask = subtractor.apply(frame)
            if truth is not None:
                tally.count(mask, truth)
    return tally.f_measure


if __name__ == "__main__":
    main()
