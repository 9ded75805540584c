"""How one job of a batch ended. Every failure becomes an outcome, so the other jobs go on."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from threading import Event
from typing import TYPE_CHECKING, Protocol

from vision_app._errors import SourceError, VisionAppError
from vision_app._results import Summary
from vision_app._results.folder import Refused
from vision_app._running.job import Job, Progress, run_job
from vision_app._sources import redact, source_label

if TYPE_CHECKING:
    from vision_app._model import BackgroundModel
    from vision_app._running.continuous import Recording

WORKER_DEATHS = 2  # a worker may die by chance, but a job that kills this many is given up


class Status(StrEnum):
    DONE = "done"
    SKIPPED = "skipped"  # was finished already
    FAILED = "failed"
    INTERRUPTED = "interrupted"  # cancelled, whether or not it had started


@dataclass(frozen=True)
class Outcome:
    job: Job
    status: Status
    summary: Summary | None = None
    error: str = ""  # one line that names the source
    unreadable: bool = False  # the fault lies with the source
    refused: bool = False  # the folder holds a result that must stay, or is being written


class Observer(Protocol):
    def planned(self, jobs: Sequence[Job]) -> None: ...
    def started(self, job: Job) -> None: ...
    def progressed(self, job: Job, progress: Progress) -> None: ...
    def finished(self, outcome: Outcome) -> None: ...


def attempt(
    job: Job,
    cancel: Event,
    progress: Callable[[Progress], None] | None = None,
    model: Callable[[], BackgroundModel | None] = lambda: None,
    recording: Recording | None = None,
) -> Outcome:
    try:
        summary = run_job(job, model=model(), progress=progress, cancel=cancel, recording=recording)
    except SourceError as error:
        if cancel.is_set():
            return Outcome(job, Status.INTERRUPTED)
        return failure(job, str(error), unreadable=True)
    except VisionAppError as error:
        return replace(failure(job, str(error)), refused=isinstance(error, Refused))
    except MemoryError:
        return failure(job, "out of memory")
    except Exception as error:
        return failure(job, f"unexpected {type(error).__name__}: {redact(str(error))}")
    if summary.skipped:
        return Outcome(job, Status.SKIPPED, summary)
    return Outcome(job, Status.DONE if summary.complete else Status.INTERRUPTED, summary)


def failure(job: Job, cause: str, *, unreadable: bool = False) -> Outcome:
    label, line = source_label(job.source), " ".join(cause.splitlines())
    error = line if line.startswith(label) else f"{label}: {line}"
    return Outcome(job, Status.FAILED, error=error, unreadable=unreadable)
