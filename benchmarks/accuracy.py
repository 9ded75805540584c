"""Scores a CDnet-style dataset with parts of the model changed, and on altered copies of it."""

import argparse
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from statistics import mean
from typing import Any, NamedTuple

import numpy as np

from benchmarks.measuring import print_table
from fitting import alterations
from fitting.clips import Clip, read_sequence
from fitting.training import threshold_classifier
from fitting.trials import run
from vision_app import Settings
from vision_app._evaluation import Sequence, find_sequences
from vision_app._model.method import Method
from vision_app._model.parameters import FITTED


class Case(NamedTuple):
    settings: dict[str, Any] = {}  # noqa: RUF012 (it is never changed)
    method: Method = Method()
    alteration: Callable | None = None


_CASES = {
    "defaults": Case(),
    "rank 1": Case({"rank": 1}),
    "a threshold": Case(method=Method(FITTED._replace(classifier=threshold_classifier()))),
    "grey": Case(alteration=alterations.grey),
    "noise of 6 levels": Case(alteration=partial(alterations.sensor_noise, deviation=6)),
    "foggy": Case(alteration=alterations.fog),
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
    clip = read_sequence(sequence)
    return {name: _score(case, clip) for name, case in _CASES.items()}


def _score(case: Case, clip: Clip) -> float:
    if case.alteration:
        clip = Clip(clip.frames.copy(), clip.labels)
        case.alteration(clip, np.random.default_rng(0))
    return run(clip, case.method, Settings(**case.settings)).f_measure


if __name__ == "__main__":
    main()
