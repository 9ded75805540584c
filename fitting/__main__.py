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
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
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
from vision_app._model.parameters import FITTED, FITTED_FILE, Tuning

_FIRST_CASES, _FIRST_STEPS = 3, 6  # the first round has one in so many of the made-up cases; steps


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
        fit = partial(_fit, folder=Path(scratch), seed=arguments.seed, spread=pool.map)
        # A classifier changes what the model learns, and so what it is asked. Hence two rounds.
        few = real + [
            case for case in cases[len(real) :] if case.number // FOLDS % _FIRST_CASES == 0
        ]
        first = FITTED._replace(classifier=training.threshold_classifier())
        tunings = fit(few, [first] * FOLDS, FOLDS, arguments.steps // _FIRST_STEPS)
        tunings = fit(cases, tunings, FOLDS + 1, arguments.steps)
        _write(tunings[FOLDS], arguments.output)
        _report(real, [tunings[case.fold] for case in real], pool.map)


def _fit(
    cases: list[Case], tunings: list[Tuning], count: int, steps: int, *, folder: Path, seed: int,
    spread: Callable,
) -> list[Tuning]:  # fmt: skip
    """`count` tunings, each fitted without the fold of its number. One past the folds sees all.

    A case's examples are gathered with the earlier tuning that left it out.
    """
    print(f"gathering examples from {len(cases)} cases", file=sys.stderr)
    files = {case: folder / f"examples-{number}" for number, case in enumerate(cases)}
    list(spread(trials.gather, cases, [tunings[case.fold] for case in cases], files.values()))
    print(f"training for {steps} steps", file=sys.stderr)
    taught = [[files[case] for case in cases if case.fold != fold] for fold in range(count)]
    classifiers = spread(partial(training.train_on, steps=steps, seed=seed), taught)
    return [FITTED._replace(classifier=classifier) for classifier in classifiers]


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
