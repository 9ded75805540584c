"""Runs a batch on another thread, and calls its observer on the caller's thread."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from pathlib import Path
from queue import Empty, SimpleQueue
from threading import Event

from vision_app._running.job import Job, Progress
from vision_app._running.outcome import Observer, Outcome

_POLL = 0.1  # seconds; on Windows, Ctrl-C does not interrupt an endless wait


class QueuedObserver:
    """An observer that any thread may call."""

    def __init__(self, observer: Observer | None, cancel: Event) -> None:
        self.outcomes: dict[Path, Outcome] = {}  # by the job's folder
        self._observer, self._cancel = observer, cancel
        self._calls: SimpleQueue[Callable[[Observer], None] | None] = SimpleQueue()

    def planned(self, jobs: Sequence[Job]) -> None:
        self._calls.put(lambda observer: observer.planned(jobs))

    def started(self, job: Job) -> None:
        self._calls.put(lambda observer: observer.started(job))

    def progressed(self, job: Job, progress: Progress) -> None:
        self._calls.put(lambda observer: observer.progressed(job, progress))

    def finished(self, outcome: Outcome) -> None:
        self.outcomes[outcome.job.folder] = outcome
        self._calls.put(lambda observer: observer.finished(outcome))

    def run(self, work: Callable[[], None]) -> None:
        """Ctrl-C interrupts this thread and not a write. The first cancels; a second raises."""
        with ThreadPoolExecutor(1, thread_name_prefix="vision-app-batch") as thread:
            running = thread.submit(copy_context().run, work)
            running.add_done_callback(lambda _: self._calls.put(None))
            while not (running.done() and self._calls.empty()):
                try:
                    self._make_next_call()
                except BaseException as error:
                    was_cancelled = self._cancel.is_set()
                    self._cancel.set()
                    if was_cancelled or not isinstance(error, KeyboardInterrupt):
                        raise
            running.result()

    def _make_next_call(self) -> None:
        try:
            call = self._calls.get(timeout=_POLL)
        except Empty:
            return
        if call and self._observer:
            call(self._observer)
