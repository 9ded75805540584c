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
from vision_app._running.outcome import Observer, Outcome, attempt, failure
from vision_app._sources import is_live, redact

if TYPE_CHECKING:
    from distributed import Client, Future

CONNECT_TIMEOUT = 10.0  # seconds
WORKER_TIMEOUT = 120.0  # seconds without any worker; a cluster that scales from zero needs some
_TRIES = 2  # a worker may be killed by chance, but a job that kills two is at fault
_ROUNDS = 20  # times that a job is submitted, in case workers die before they can say they began
_BEGUN, _LIVE = "begun", "live"  # what a worker notes of a job, on the scheduler
_LOGGERS = ("distributed", "distributed.client")  # each has a level of its own
_POLL = 0.2  # seconds
_CENSUS = 2.0  # seconds between counts of the workers


def run_on_cluster(jobs: Sequence[Job], address: str, observer: Observer, cancel: Event) -> None:
    def submit(jobs: Sequence[Job]) -> None:
        futures = client.map(_work, [_portable(job) for job in jobs], key="vision-app", pure=False)
        pending.update(zip(futures, jobs, strict=True))
        for future in futures:
            future.add_done_callback(done.put)

    done: SimpleQueue[Future] = SimpleQueue()
    pending: dict[Future, Job] = {}
    rounds: Counter[Path] = Counter()
    with _connected(address) as client:
        submit(jobs)
        staffed_at = counted_at = monotonic()
        while pending and not cancel.is_set():
            try:
                future = done.get(timeout=_POLL)
            except Empty:
                if monotonic() - counted_at > _CENSUS:
                    counted_at = monotonic()
                    staffed_at = counted_at if _has_workers(client, address) else staffed_at
                if counted_at - staffed_at > WORKER_TIMEOUT:
                    raise VisionAppError(
                        f"the cluster at {redact(address)} has no workers"
                    ) from None
            else:
                if future.cancelled():  # and not by us
                    raise _lost(address)
                job = pending.pop(future)
                rounds[job.folder] += 1
                if rounds[job.folder] < _ROUNDS and _is_blameless(future, job, client, address):
                    submit([job])
                else:
                    observer.finished(_outcome(future, job))
                future.release()  # or Dask would do it again if that worker died


@contextmanager
def _connected(address: str) -> Iterator[Client]:
    """Leaving cancels whatever was submitted and has not finished."""
    require_extra("cluster", "--scheduler")
    from distributed import Client

    # Dask logs tracebacks of what is reported here in a line. After a failure it may do so late,
    # from a thread of its own, so then the levels are not put back.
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
        except Exception:  # its kind depends on how far Dask has got in noticing
            if client.status == "running":
                raise
            raise _lost(address) from None
    for log, level in levels.items():
        log.setLevel(level)


def _has_workers(client: Client, address: str) -> bool:
    try:
        return bool(client.nthreads())
    except Exception:  # its kind depends on how far Dask has got in noticing
        raise _lost(address) from None


def _lost(address: str) -> VisionAppError:
    return VisionAppError(f"lost the Dask scheduler at {redact(address)}")


def _portable(job: Job) -> Job:
    """The job as a worker in another working folder must be given it."""
    source = job.source if is_live(job.source) else str(Path(job.source).absolute())
    model = job.model and job.model.absolute()
    return replace(job, source=source, folder=job.folder.absolute(), model=model)


def _is_blameless(future: Future, job: Job, client: Client, address: str) -> bool:
    """Dask fails every task that it had assigned to dying workers, begun or not."""
    from distributed import KilledWorker

    try:
        if future.status != "error" or not isinstance(future.exception(), KilledWorker):
            return False
        notes = [note for _, note in client.get_events(_topic(job))]
    except Exception:
        raise _lost(address) from None
    return _LIVE in notes or notes.count(_BEGUN) < _TRIES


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
            secede()  # a camera may never end, so it leaves its place to the next job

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
