"""`process` and `demo`."""

import argparse
import atexit
import gc
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from vision_app._choices import Selection
from vision_app._cli.flags import settings_from
from vision_app._cli.terminal import DONE, FAILED, INTERRUPTED, cancel_on_signal
from vision_app._settings import Settings


def run(arguments: argparse.Namespace) -> int:
    _tune_interpreter()
    selection = Selection(arguments.start, arguments.end, arguments.every)
    settings = settings_from(arguments, _settings_of(arguments.model))
    batch = {
        name: getattr(arguments, name) for name in ("jobs", "scheduler", "continuous", "model")
    }
    return _process(arguments.sources, arguments, settings, selection, **batch)


def run_demo(arguments: argparse.Namespace) -> int:
    from vision_app._demo import demo_clip

    _tune_interpreter()
    return _process([str(demo_clip())], arguments, settings_from(arguments), Selection())


def _process(
    sources: Sequence[str],
    arguments: argparse.Namespace,
    settings: Settings,
    selection: Selection,
    **batch: Any,
) -> int:
    from vision_app._batch import Status, run_batch
    from vision_app._cli.narrator import Narrator

    with cancel_on_signal() as cancel, Narrator(quiet=arguments.quiet) as narrator:
        outcomes = run_batch(
            sources, arguments.output, settings, arguments.save, selection,
            overwrite=arguments.overwrite, observer=narrator, cancel=cancel, **batch,
        )  # fmt: skip
        narrator.sum_up(outcomes, arguments.output)
    if cancel.is_set():
        return INTERRUPTED
    return FAILED if any(outcome.status is Status.FAILED for outcome in outcomes) else DONE


def _settings_of(model: Path | None) -> Settings | None:
    if model is None:
        return None
    from vision_app._model import Tracker

    return Tracker.load(model).settings


def _tune_interpreter() -> None:
    # Our matrices are small, and idle BLAS threads spin on the cores that the decoder needs.
    # The libraries read these when NumPy is first imported.
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    atexit.register(gc.freeze)  # spares a last sweep over Numba's objects: a quarter of a second
