"""Fits the rule and the parameters, and reports the score with whole sequences left out.

The sequences are dealt into folds. Each fold is scored with a rule and parameters that were fitted
on the other folds alone, and the ones that the package ships are fitted on all of them.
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
from fitting import search, training, trials
from fitting.cases import DRILL, FOLDS, Case, make_cases
from fitting.clips import split_stretch
from vision_app import VisionAppError
from vision_app._model import warm_up
from vision_app._model.parameters import FITTED, FITTED_FILE, Rule, Tuning


def main(words: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m fitting", description=__doc__)
    add = parser.add_argument
    add("datasets", nargs="+", type=Path, help="labelled footage, as for `vision-app evaluate`")
    add("--empty", nargs="+", default=[], type=split_stretch, metavar="SOURCE@START-END",
        help="stretches in which nothing passes, to paste objects onto")  # fmt: skip
    add("--copies", type=int, default=5, help="altered copies of each sequence and stretch")
    add("--rounds", type=int, default=2, help="times that examples are gathered and rules trained")
    add("--steps", type=int, default=24_000, help="of gradient descent, in the longest round")
    add("--seed", type=int, default=0, help="of the training with the drills")
    add("--search", nargs="*", default=search.USUAL, choices=FITTED.parameters._fields,
        metavar="NAME", help="the parameters to try other values of")  # fmt: skip
    add("--store", type=Path, help="a folder that keeps the cases for the next run")
    add("--output", type=Path, default=FITTED_FILE)
    arguments = parser.parse_args(words)
    warm_up()
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # for the workers: each has a core of its own
    spawning = multiprocessing.get_context("spawn")
    with TemporaryDirectory() as scratch, ProcessPoolExecutor(mp_context=spawning) as pool:
        store = arguments.store or Path(scratch)
        cases = make_cases(arguments.datasets, arguments.empty, arguments.copies, store)
        tunings = [FITTED._replace(rule=training.threshold_rule())] * (FOLDS + 1)
        folder, steps = store / "examples", arguments.steps
        usual = [case for case in cases if case.kind != DRILL]
        # A rule changes what the model learns, and so what the rule is asked. Hence the rounds.
        for left in reversed(range(arguments.rounds)):
            _gather(usual, tunings, folder, pool.map)
            tunings = _train(usual, tunings, folder, pool.map, steps // 6**left)
        _gather([case for case in cases if case.kind == DRILL], tunings, folder, pool.map)
        tunings = _train(cases, tunings, folder, pool.map, steps // 6, arguments.seed, anew=False)
        tunings = search.improved(cases, tunings, arguments.search, pool.map)
        _write(tunings[-1], arguments.output)
        _report("left out", cases, [tunings[case.fold] for case in cases], pool.map)
        real = [case for case in cases if case.is_real]
        _report("fitted on", real, [tunings[-1]] * len(real), pool.map)


def _gather(cases: list[Case], tunings: list[Tuning], folder: Path, spread: Callable) -> None:
    print(f"gathering examples from {len(cases)} cases", file=sys.stderr)
    folder.mkdir(exist_ok=True)
    files = [_examples_of(case, folder) for case in cases]
    # A drill is made of no sequence, so it is asked of the rule that will be shipped.
    asked = [tunings[-1 if case.kind == DRILL else case.fold] for case in cases]
    list(spread(trials.gather, cases, asked, files))


def _train(
    cases: list[Case], tunings: list[Tuning], folder: Path, spread: Callable, steps: int,
    seed: int = 0, *, anew: bool = True,
) -> list[Tuning]:  # fmt: skip
    print(f"training for {steps} steps", file=sys.stderr)
    taught = [
        [_examples_of(case, folder) for case in cases if case.fold != fold]
        for fold in range(len(tunings))
    ]
    starts = [None if anew else tuning.rule for tuning in tunings]
    train = partial(training.train_on, steps=steps, seed=seed)
    rules: list[Rule] = list(spread(train, taught[::-1], starts[::-1]))[::-1]  # the largest first
    return [tuning._replace(rule=rule) for tuning, rule in zip(tunings, rules, strict=True)]


def _examples_of(case: Case, folder: Path) -> Path:
    return folder / f"{case.kind}-{case.folder.name}"


def _write(tuning: Tuning, path: Path) -> None:
    def rounded(numbers: np.ndarray) -> str:
        return json.dumps([float(f"{number:.6g}") for number in numbers])

    layers = []
    for name, layer in tuning.rule._asdict().items():
        rows = (
            "[\n  " + ",\n  ".join(map(rounded, layer)) + "]" if layer.ndim > 1 else layer.tolist()
        )
        layers.append(f' "{name}": {rows}')
    parameters, rule = json.dumps(tuning.parameters._asdict(), indent=1), ",\n".join(layers)
    path.write_text(f'{{"parameters": {parameters},\n"rule": {{\n{rule}\n}}}}\n', "utf-8")


def _report(title: str, cases: list[Case], tunings: list[Tuning], spread: Callable) -> None:
    kinds: dict = defaultdict(lambda: defaultdict(list))
    names = defaultdict(list)
    for case, score in zip(cases, spread(trials.score, cases, tunings), strict=True):
        kinds[case.kind][case.category].append(score)
        names[case.kind] += [f"{case.name} {score:.2f}"] * case.is_real
    rows = [
        [kind, f"{mean(map(mean, categories.values())):.3f}", ", ".join(names[kind])]
        for kind, categories in kinds.items()
    ]
    print_table([title, "F", "sequences"], rows)


if __name__ == "__main__":
    try:
        main()
    except VisionAppError as error:
        sys.exit(f"fitting: {error}")
