"""Jobs on a Dask cluster whose workers see the same files at the same paths."""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from queue import Empty, SimpleQueue
from threading import Event, Thread
from time import monotonic
from typing import TYPE_CHECKING

from vision_app._errors import VisionAppError
from vision_app._extras import require_extra
from vision_app._running.job import Job, Progress
from vision_app._running.outcome import WORKER_DEATHS, Observer, Outcome, attempt, failure
from vision_app._sources import is_live, redact

if TYPE_CHECKING:
    from distributed import Client, Future

CONNECT_TIMEOUT = 10.0  # seconds
WORKER_TIMEOUT = 120.0  # seconds without any worker; a cluster that scales from zero needs some
_MAX_SUBMITS = 20  # of one job, in case workers keep dying before they begin it
_BEGUN, _LIVE = "begun", "live"  # what a worker logs about a job, on the scheduler
_LOGGERS = ("distributed", "distributed.client")  # each has a level of its own
_POLL = 0.2  # seconds
_COUNT_WORKERS_EVERY = 2.0  # seconds


def run_on_cluster(jobs: Sequence[Job], address: str, observer: Observer, cancel: Event) -> None:
    def submit(jobs: Sequence[Job]) -> None:
        futures = client.map(_work, [_portable(job) for job in jobs], key="vision-app", pure=False)
        pending.update(zip(futures, jobs, strict=True))
        for future in futures:
            future.add_done_callback(done.put)

    done: SimpleQueue[Future] = SimpleQueue()
    pending: dict[Future, Job] = {}
    submits: Counter[Path] = Counter()
    with _connected(address) as client:
        submit(jobs)
        had_workers_at = counted_at = monotonic()
        while pending and not cancel.is_set():
            try:
                future = done.get(timeout=_POLL)
            except Empty:
                if monotonic() - counted_at > _COUNT_WORKERS_EVERY:
                    counted_at = monotonic()
                    had_workers_at = counted_at if client.nthreads() else had_workers_at
                if counted_at - had_workers_at > WORKER_TIMEOUT:
                    raise VisionAppError(
                        f"the cluster at {redact(address)} has no workers"
                    ) from None
            else:
                if future.cancelled():  # Dask does that when it loses the scheduler
                    raise _lost(address)
                job = pending.pop(future)
                submits[job.folder] += 1
                if submits[job.folder] < _MAX_SUBMITS and _should_retry(future, job, client):
                    submit([job])
                else:
                    observer.finished(_outcome(future, job))
                future.release()  # or Dask would do it again if that worker died


@contextmanager
def _connected(address: str) -> Iterator[Client]:
    """Leaving cancels whatever was submitted and has not finished."""
    require_extra("cluster", "--scheduler")
    from distributed import Client

    # Silence Dask's tracebacks of failures that we report in one line. It may log them later, from
    # a thread of its own, so the levels are restored only after a success.
    levels = {log: log.level for log in map(logging.getLogger, _LOGGERS)}
    for log in levels:
        log.setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=CONNECT_TIMEOUT, set_as_default=False)
    except OSError:
        raise VisionAppError(f"no Dask scheduler answers at {redact(address)}") from None
    except (ValueError, TypeError):
        raise VisionAppError(
            f"{redact(address)} is not a scheduler's address, such as tcp://host:8786"
        ) from None
    with client:
        try:
            yield client
        except Exception as error:  # a lost scheduler shows as an error of almost any type
            if client.status == "running" and not isinstance(error, OSError):
                raise
            raise _lost(address) from None
    for log, level in levels.items():
        log.setLevel(level)


def _lost(address: str) -> VisionAppError:
    return VisionAppError(f"lost the Dask scheduler at {redact(address)}")


def _portable(job: Job) -> Job:
    """With absolute paths, since a worker has another working folder."""
    source = job.source if is_live(job.source) else str(Path(job.source).absolute())
    model = job.model and job.model.absolute()
    if isinstance(labels := job.grouping.labels, str) and Path(labels).is_dir():
        job = replace(job, grouping=replace(job.grouping, labels=str(Path(labels).absolute())))
    return replace(job, source=source, folder=job.folder.absolute(), model=model)


def _should_retry(future: Future, job: Job, client: Client) -> bool:
    """Dask fails every task that it had assigned to dying workers, even one that never began."""
    from distributed import KilledWorker

    if future.status != "error" or not isinstance(future.exception(), KilledWorker):
        return False
    notes = [note for _, note in client.get_events(_topic(job))]
    return _LIVE in notes or notes.count(_BEGUN) < WORKER_DEATHS


def _topic(job: Job) -> str:
    return f"vision-app-{job.run}-{job.folder.name}"


def _outcome(future: Future, job: Job) -> Outcome:
    from distributed import KilledWorker

    try:
        return replace(future.result(), job=job)
    except KilledWorker:
        return failure(job, "every worker that took it died; memory may be short")
    except Exception as error:
        return failure(job, f"the cluster could not run it: {redact(str(error))}")


def _work(job: Job) -> Outcome:
    """Runs on a worker, where each of Dask's threads stands for one core."""
    import cv2
    from distributed import get_client, get_worker, secede
    from threadpoolctl import threadpool_limits

    cv2.setNumThreads(1)  # our kernels and codecs follow OpenCV's count
    threadpool_limits(1)
    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    cancel, seceded = Event(), Event()
    client = get_client()
    client.log_event(_topic(job), _BEGUN)

    def progressed(progress: Progress) -> None:
        if progress.live and not seceded.is_set():  # first called on Dask's own thread
            seceded.set()
            client.log_event(_topic(job), _LIVE)
            secede()  # a camera may never end, so free this thread's slot for the next job

    def watch() -> None:
        # Dask cannot stop a running task; it only marks one that nobody waits for any more.
        while not cancel.wait(_POLL):
            if task.state == "cancelled":
                cancel.set()

    Thread(target=watch, name="vision-app-watch", daemon=True).start()
    try:
        return attempt(job, cancel, progressed)
    finally:
        cancel.set()
