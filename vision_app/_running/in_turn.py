"""Jobs one after another in this process, each on its own or as parts of one recording."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import nullcontext, suppress
from dataclasses import replace
from datetime import timedelta
from functools import partial
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING

from vision_app._errors import SourceError
from vision_app._pipeline.pipeline import load_model
from vision_app._results.folder import FILES
from vision_app._running.continuous import Recording, history_of
from vision_app._running.job import Job, Standing, standing
from vision_app._running.outcome import Observer, Status, attempt, failure
from vision_app._running.scheduling import run_in_lanes
from vision_app._sources import is_live, open_source, source_label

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
    recording = Recording(jobs[0].settings, jobs[0].selection, _clock_correction(jobs[0]))
    for planned in jobs:
        if cancel.is_set():
            return
        observer.started(planned)
        if blocked_by:
            observer.finished(failure(planned, f"needs the model from {blocked_by}, which failed"))
            continue
        job = replace(planned, follows=follows)
        progress = partial(observer.progressed, planned)
        outcome = attempt(job, cancel, progress, partial(_carried_over, saved, job), recording)
        recording.add(outcome.summary)
        observer.finished(replace(outcome, job=planned))
        if outcome.summary:
            saved, follows = job.folder / FILES["model"][0], history_of(outcome.summary)
        elif outcome.status is Status.FAILED and not outcome.unreadable:
            # A rerun may succeed here (after a full disk, say), and hand on another model.
            blocked_by = source_label(job.source)


def _carried_over(saved: Path | None, job: Job) -> BackgroundModel | None:
    if saved is None or (not job.overwrite and standing(job) is Standing.FINISHED):
        return None
    return load_model(job.settings, saved)


def _clock_correction(first: Job) -> timedelta:
    """How far --clock lies from the first file's own clock. The later ones are as far off."""
    if (given := first.selection.clock) and not is_live(first.source):
        with suppress(SourceError), open_source(first.source, fps=first.selection.fps) as source:
            if own := source.info.clock:
                return given.replace(tzinfo=None) - own.replace(tzinfo=None)
    return timedelta()
