"""`evaluate`: the table goes to standard output, and progress to standard error."""

import argparse
import json
import os
import sys
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

from vision_app._cli.flags import add_setting_flags, settings_from, user_path
from vision_app._cli.terminal import DONE, complain, printable, say
from vision_app._errors import OutputError
from vision_app._settings import Settings

if TYPE_CHECKING:
    from vision_app._evaluation import Sequence, Trial


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "dataset",
        type=user_path,
        metavar="DATASET",
        help="A dataset, one category or one sequence.",
    )
    add("--compare", action="store_true", help="Also score OpenCV's MOG2 and KNN.")
    add("--json", type=user_path, metavar="FILE", help="Also write the scores to this file.")
    add_setting_flags(parser)


def run(arguments: argparse.Namespace) -> int:
    from threadpoolctl import threadpool_limits

    from vision_app._evaluation import as_json, as_table, find_sequences
    from vision_app._model import warm_up

    settings = settings_from(arguments)
    sequences = find_sequences(arguments.dataset)
    if arguments.json:
        _prepare(arguments.json)  # now, not after an hour of scoring
    warm_up(lambda: say("Compiling the model; this happens only once."))  # is not to be timed
    with threadpool_limits(1, "blas"):
        scores = as_json(_run_all(sequences, settings, arguments.compare), settings)
    try:
        if arguments.json:
            _write(scores, arguments.json)
    finally:
        _print(as_table(scores))
    return DONE


def _run_all(sequences: list["Sequence"], settings: Settings, compare: bool) -> list["Trial"]:
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    from vision_app._evaluation import run_sequence

    trials = []
    bar = Progress(console=Console(stderr=True, soft_wrap=True), transient=True)
    with bar if sys.stderr.isatty() else nullcontext():
        task = bar.add_task("", total=sum(len(sequence.frames) for sequence in sequences))
        for sequence in sequences:
            bar.update(task, description=escape(printable(sequence.name)))
            trial = run_sequence(
                sequence, settings, compare=compare, on_frame=lambda: bar.advance(task)
            )
            if trial.warning:
                complain(f"warning: {trial.warning}")
            trials.append(trial)
    return trials


def _print(rows: list[list[str]]) -> None:
    from rich.cells import cell_len, set_cell_size

    encoding = sys.stdout.encoding or "utf-8"  # a Windows pipe cannot hold every name
    titles = [printable(row[0]).encode(encoding, "replace").decode(encoding) for row in rows]
    title_width = max(map(cell_len, titles))
    widths = [max(len(heading), 6) + 2 for heading in rows[0][1:]]
    for title, row in zip(titles, rows, strict=True):
        print(set_cell_size(title, title_width), *map(str.rjust, row[1:], widths), sep="")


def _prepare(path: Path) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.is_dir():
            raise OutputError(f"{path}: is a folder; --json needs the name of a file")
    except OSError as error:
        raise OutputError(f"{path}: cannot be written: {error.strerror}") from None
    if not os.access(path.parent, os.W_OK):
        raise OutputError(f"{path}: cannot be written: the folder is read-only")


def _write(scores: dict[str, Any], path: Path) -> None:
    from vision_app._files import atomic_write

    try:
        with atomic_write(path) as file:
            file.write(f"{json.dumps(scores, indent=2)}\n".encode())
    except OSError as error:
        raise OutputError(f"{path}: cannot be written: {error.strerror}") from None
