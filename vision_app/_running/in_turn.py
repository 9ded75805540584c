"""Jobs one after another in this process, each on its own or with one model through them all."""

from __future__ import annotations

import hashlib
import json
import secrets
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING

from vision_app._pipeline.pipeline import load_model
from vision_app._results import Summary
from vision_app._results.folder import FILES
from vision_app._running.job import Job, Standing, standing
from vision_app._running.outcome import Observer, Status, attempt, failure
from vision_app._running.scheduling import run_in_lanes
from vision_app._sources import source_label

if TYPE_CHECKING:
    from vision_app._model import BackgroundModel


def run_in_turn(jobs: Sequence[Job], observer: Observer, cancel: Event) -> None:
    run_in_lanes(jobs, 1, lambda: nullcontext(attempt), observer, cancel)


def run_continuously(jobs: Sequence[Job], observer: Observer, cancel: Event) -> None:
    """Each job starts from the model that the last good one saved.

    The model always goes through the disk, so a run that is resumed equals one that never broke.
    """
    saved: Path | None = None
    follows = blocked_by = ""
    for planned in jobs:
        if cancel.is_set():
            return
        observer.started(planned)
        if blocked_by:
            observer.finished(failure(planned, f"needs the model from {blocked_by}, which failed"))
            continue
        job = replace(planned, follows=follows)
        progress = partial(observer.progressed, planned)
        outcome = attempt(job, cancel, progress, partial(_carried_over, saved, job))
        observer.finished(replace(outcome, job=planned))
        if outcome.summary:
            saved, follows = job.folder / FILES["model"][0], _history(outcome.summary)
        elif outcome.status is Status.FAILED and not outcome.unreadable:
            # A rerun may succeed here (after a full disk, say), and hand on another model.
            blocked_by = source_label(job.source)


def _carried_over(saved: Path | None, job: Job) -> BackgroundModel | None:
    if saved is None or (not job.overwrite and standing(job) is Standing.FINISHED):
        return None
    return load_model(job.settings, saved)


def _history(summary: Summary) -> str:
    """A digest of all that a model has seen. Live footage gets a random one: it never recurs."""
    origin = json.dumps(summary.origin, sort_keys=True) if summary.origin else secrets.token_hex()
    return hashlib.sha256(origin.encode()).hexdigest()[:32]
