"""Fits the classifier's weights, and reports the score with whole sequences left out.

The sequences are dealt into folds. Each fold is scored with weights that were fitted on the other
folds alone. Those that are written are fitted on all of them. The parameters are set by hand, and
are written as they were. `python -m fitting tracks` fits the judgement of tracks.
"""

import argparse
import json
import multiprocessing
import os
import sys
from collections import defaultdict
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import repeat
from pathlib import Path
from statistics import mean
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.measuring import print_table
from fitting import training, trials
from fitting.cases import FOLDS, Case, make_cases
from fitting.clips import split_stretch
from fitting.tracks.__main__ import main as fit_tracks
from vision_app import VisionAppError
from vision_app._model import warm_up
from vision_app._model.parameters import FITTED, FITTED_FILE, Classifier, Tuning

_FIRST_CASES = 3  # the first round has one in so many of the made-up cases
_EARLY_STEPS = 6, 3  # the rounds before the last have one in so many of the steps


def main(words: list[str] | None = None) -> None:
    words = sys.argv[1:] if words is None else words
    if words[:1] == ["tracks"]:
        fit_tracks(words[1:])
        return
    parser = argparse.ArgumentParser(prog="python -m fitting", description=__doc__)
    add = parser.add_argument
    add("datasets", nargs="+", type=Path, help="labelled footage, as for `vision-app evaluate`")
    add("--empty", nargs="+", default=[], type=split_stretch, metavar="SOURCE@START-END",
        help="stretches in which nothing passes, to paste objects onto")  # fmt: skip
    add("--copies", type=int, default=3, help="altered copies of each sequence and stretch")
    add("--steps", type=int, default=24_000, help="of gradient descent")
    add("--seed", type=int, default=0, help="of the first weights, and of the order of examples")
    add("--jobs", type=int, help="processes; by default one for each core")
    add("--store", type=Path, help="a folder that keeps the cases for a run on the same footage")
    add("--output", type=Path, default=FITTED_FILE)
    arguments = parser.parse_args(words)
    warm_up()
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # for the workers: each has a core of its own
    spawning = multiprocessing.get_context("spawn")
    with TemporaryDirectory() as scratch, ProcessPoolExecutor(arguments.jobs, spawning) as pool:
        store = arguments.store or Path(scratch)
        cases = make_cases(arguments.datasets, arguments.empty, arguments.copies, store)
        real = [case for case in cases if case.is_real]
        tunings = _fit(cases, arguments.steps, arguments.seed, Path(scratch), pool.map)
        _write(tunings[FOLDS], arguments.output)
        _report(real, [tunings[case.fold] for case in real], pool.map)


def _fit(cases: list[Case], steps: int, seed: int, folder: Path, spread: Callable) -> list[Tuning]:
    """A tuning without each fold, and then one with all.

    A classifier changes what the model learns, and so what it is asked. So each round gathers
    examples with the last classifier, and trains on those of all rounds (DAgger: Ross, Gordon and
    Bagnell, 2011). On the last round's alone, it would never see the state that its errors lead to.
    """
    gathered: list[tuple[Case, Path]] = []

    def gather(chosen: list[Case], classifier: Classifier) -> None:
        print(f"gathering examples from {len(chosen)} cases", file=sys.stderr)
        files = [folder / f"examples-{len(gathered) + k}" for k in range(len(chosen))]
        list(spread(trials.gather, chosen, repeat(FITTED._replace(classifier=classifier)), files))
        gathered.extend(zip(chosen, files, strict=True))

    def train(left_out: Iterable[int], steps: int) -> list[Classifier]:
        print(f"training for {steps} steps", file=sys.stderr)
        taught = [[file for case, file in gathered if case.fold != fold] for fold in left_out]
        return list(spread(partial(training.train_on, steps=steps, seed=seed), taught))

    few = [case for case in cases if case.is_real or case.number // FOLDS % _FIRST_CASES == 0]
    gather(few, training.threshold_classifier())
    for share in _EARLY_STEPS:
        gather(cases, *train([FOLDS], steps // share))
    return [FITTED._replace(classifier=each) for each in train(range(FOLDS + 1), steps)]


def _write(tuning: Tuning, path: Path) -> None:
    def rounded(numbers: np.ndarray) -> str:
        return json.dumps([float(f"{number:.6g}") for number in numbers])

    layers = []
    for name, layer in tuning.classifier._asdict().items():
        rows = (
            "[\n  " + ",\n  ".join(map(rounded, layer)) + "]" if layer.ndim > 1 else layer.tolist()
        )
        layers.append(f' "{name}": {rows}')
    parameters, weights = json.dumps(tuning.parameters._asdict(), indent=1), ",\n".join(layers)
    path.write_text(f'{{"parameters": {parameters},\n"classifier": {{\n{weights}\n}}}}\n', "utf-8")


def _report(cases: list[Case], tunings: list[Tuning], spread: Callable) -> None:
    datasets: dict = defaultdict(lambda: defaultdict(list))
    names = defaultdict(list)
    for case, score in zip(cases, spread(trials.score, cases, tunings), strict=True):
        datasets[case.kind][case.category].append(score)
        names[case.kind].append(f"{case.name} {score:.2f}")
    rows = [
        [kind, f"{mean(map(mean, categories.values())):.3f}", ", ".join(names[kind])]
        for kind, categories in datasets.items()
    ]
    print_table(["left out", "F", "sequences"], rows)


if __name__ == "__main__":
    try:
        main()
    except VisionAppError as error:
        sys.exit(f"fitting: {error}")
