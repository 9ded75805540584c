"""`process`: its flags, and the batch that they describe."""

import argparse
import atexit
import gc
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from vision_app._choices import (
    DEFAULT_SAVE,
    OUTPUTS,
    SKIM_INTERVAL,
    Grouping,
    Selection,
    parse_clock,
    parse_save,
    parse_time,
)
from vision_app._cli.flags import (
    SOURCE_HELP,
    add_grouping_flags,
    add_setting_flags,
    add_source_flags,
    flag_type,
    settings_from,
    user_path,
)
from vision_app._cli.terminal import DONE, FAILED, INTERRUPTED, cancel_on_signal
from vision_app._settings import Settings

_OBJECTS_BETWEEN_SWEEPS = 20_000  # at Python's 700, sweeping is a tenth of importing Numba


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "sources", nargs="+", metavar="SOURCE",
        help=f"{SOURCE_HELP} A folder of videos, or a glob, is a batch.",
    )  # fmt: skip
    add_result_flags(parser, default_folder=None)
    add_grouping_flags(parser)
    add_source_flags(parser)

    add = parser.add_argument_group("frames", "A time is in seconds, or H:MM:SS.").add_argument
    time = flag_type(parse_time)
    add("--start", type=time, default=0.0, metavar="T", help="Begin at this time.")
    add("--end", type=time, metavar="T", help="Stop before this time.")
    add(
        "--clock", type=flag_type(parse_clock), metavar="TIME",
        help="The time of day of the source's first frame, like 2025-10-26T14:30:00."
        " Default: what its name or its tags say.",
    )  # fmt: skip
    add("--every", type=positive_count, default=1, metavar="N", help="Take only each Nth frame.")
    add(
        "--skim", action="store_true",
        help="Look at keyframes, and decode in full only around what they show."
        " Much faster on a quiet recording, but a short visit may be missed.",
    )  # fmt: skip
    add(
        "--skim-interval", type=time, metavar="T",
        help=f"Skim, and look at least this often. Default: {SKIM_INTERVAL:g}.",
    )  # fmt: skip

    add = parser.add_argument_group("models and batches").add_argument
    add(
        "--model", type=user_path, metavar="FILE", help="Start from a saved model and its settings."
    )
    add("--continuous", action="store_true", help="The files are one recording, cut in parts.")
    add("--jobs", type=positive_count, default=1, metavar="N", help="Process N sources at a time.")
    add("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address.")
    add_setting_flags(parser)


def add_result_flags(parser: argparse.ArgumentParser, default_folder: Path | None) -> None:
    add = parser.add_argument_group("results").add_argument
    default = f" Default: {default_folder}." if default_folder else ""
    add(
        "-o", "--output", type=user_path, metavar="DIR", default=default_folder,
        required=default_folder is None, help=f"Each source gets a folder in here.{default}",
    )  # fmt: skip
    usual = ",".join(name for name in OUTPUTS if name in DEFAULT_SAVE)
    add(
        "--save", type=flag_type(parse_save), metavar="LIST",
        help=f"Any of {', '.join(OUTPUTS)}, joined by commas."
        f" Default: {usual}, and tracks with a line, a ground plane, animals or labels.",
    )  # fmt: skip
    add("--overwrite", action="store_true", help="Replace finished results.")
    add("-q", "--quiet", action="store_true", help="Print only warnings and errors.")


def positive_count(text: str) -> int:
    if not text.isdecimal() or len(text) > 9 or int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be a whole number from 1 (got {text!r:.60})")
    return int(text)


def run(arguments: argparse.Namespace) -> int:
    tune_interpreter()
    skim = arguments.skim_interval
    if arguments.skim and skim is None:
        skim = SKIM_INTERVAL
    selection = Selection(
        arguments.start, arguments.end, arguments.every, arguments.fps, arguments.camera_size,
        arguments.verify_tls is not False, skim, arguments.clock,
    )  # fmt: skip
    settings = settings_from(arguments, _settings_of(arguments.model))
    batch = {
        name: getattr(arguments, name) for name in ("jobs", "scheduler", "continuous", "model")
    }
    grouping = Grouping.from_values(vars(arguments))
    return process(arguments.sources, arguments, settings, selection, grouping, **batch)


def process(
    sources: Sequence[str],
    arguments: argparse.Namespace,
    settings: Settings,
    selection: Selection,
    grouping: Grouping = Grouping(),
    **batch: Any,
) -> int:
    from vision_app._cli.narrator import Narrator
    from vision_app._running import Status, default_save, run_batch

    save = arguments.save or default_save(settings, selection, grouping)
    with cancel_on_signal() as cancel, Narrator(quiet=arguments.quiet) as narrator:
        outcomes = run_batch(
            sources, arguments.output, settings, save, selection,
            overwrite=arguments.overwrite, observer=narrator, cancel=cancel,
            warn=narrator.warn, grouping=grouping, **batch,
        )  # fmt: skip
        narrator.sum_up(outcomes, arguments.output)
    if cancel.is_set():
        return INTERRUPTED
    return FAILED if any(outcome.status is Status.FAILED for outcome in outcomes) else DONE


def _settings_of(model: Path | None) -> Settings | None:
    if model is None:
        return None
    from vision_app._model import BackgroundModel

    return BackgroundModel.load(model).settings


def tune_interpreter() -> None:
    # Our matrices are small, and idle BLAS threads spin on the cores that the decoder needs.
    # The libraries read these when NumPy is first imported.
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    gc.set_threshold(_OBJECTS_BETWEEN_SWEEPS)
    atexit.register(gc.freeze)  # spares a last sweep over Numba's objects: a quarter of a second
