"""Fits the judgement of tracks, on generated scenes and on footage with labelled masks.

It needs the model's masks, so run it after the model has changed.
"""

import argparse
import json
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from fitting.tracks.recordings import Recording, generated, labelled
from fitting.tracks.scenes import FITTED
from fitting.tracks.training import examples_in, trained
from vision_app import VisionAppError
from vision_app._analysis.tracking.evidence import FEATURES
from vision_app._analysis.tracking.judgement import FITTED_FILE, Judgement
from vision_app._evaluation.dataset import find_sequences

_DOUBTS_ALL = Judgement(np.zeros((FEATURES, 1)), np.zeros(1), np.zeros(1), np.array(-9.0))


def main(words: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m fitting tracks", description=__doc__)
    add = parser.add_argument
    add("datasets", nargs="*", type=Path, help="labelled footage, as for `vision-app evaluate`")
    add("--scenes", type=int, default=len(FITTED), help="how many generated ones")
    add("--rounds", type=int, default=2, help="times that tracks are gathered and judged")
    add("--seed", type=int, default=0)
    add("--store", type=Path, help="a folder that keeps the model's detections for the next run")
    add("--output", type=Path, default=FITTED_FILE)
    arguments = parser.parse_args(words)
    judgement = _DOUBTS_ALL
    with TemporaryDirectory() as scratch:
        # What is confirmed is followed differently, which changes its evidence. Hence the rounds.
        for _ in range(arguments.rounds):
            recordings = _recordings(
                arguments.datasets, arguments.scenes, arguments.store or Path(scratch)
            )
            examples = [each for found in recordings for each in examples_in(found, judgement)]
            objects = sum(example.is_object for example in examples)
            print(f"training on {len(examples)} tracks, {objects} of them objects", file=sys.stderr)
            judgement = trained(examples, arguments.seed)
    write(judgement, arguments.output)


def _recordings(datasets: list[Path], scenes: int, store: Path) -> Iterator[Recording]:
    yield from (generated(number, store) for number in FITTED[:scenes])
    yield from (labelled(each, store) for folder in datasets for each in find_sequences(folder))


def write(judgement: Judgement, path: Path) -> None:
    stored = {name: np.round(part, 4).tolist() for name, part in judgement._asdict().items()}
    path.write_text(json.dumps(stored).replace("], ", "],\n ") + "\n", "utf-8")


if __name__ == "__main__":
    try:
        main()
    except VisionAppError as error:
        sys.exit(f"fitting: {error}")
