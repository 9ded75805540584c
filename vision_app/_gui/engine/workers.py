"""The window's threads. Each can be cancelled, keeps its failure, and is joined at the end."""

import os
import sys
from collections.abc import Callable
from contextlib import suppress
from threading import Event, Thread, get_native_id

from vision_app._compiled.threads import thread_count, thread_limit

Task = Callable[[Event], object]  # it is to return soon after the event is set

_NICENESS = 4  # with more, a scan starves on a busy machine, and playing waits for it


class Worker(Thread):
    def __init__(self, name: str, task: Task, cancel: Event) -> None:
        super().__init__(name=f"vision-app-{name}", daemon=True)
        self.cancel = cancel
        self.failure: Exception | None = None
        self._tasks = [task]

    def run(self) -> None:
        try:
            # Several decoders run at once, and each thread of each holds frames in memory.
            with thread_limit(thread_count()):
                self._tasks.pop()(self.cancel)  # popped, so that what it holds is freed at its end
        except Exception as error:
            self.failure = error


class Workers:
    def __init__(self) -> None:
        self._started: list[Worker] = []

    def start(self, name: str, task: Task, cancel: Event | None = None) -> Worker:
        worker = Worker(name, task, cancel or Event())
        self._started = [*filter(Worker.is_alive, self._started), worker]
        worker.start()
        return worker

    def cancel(self) -> None:
        for worker in self._started:
            worker.cancel.set()

    def is_busy(self, wait: float = 0.0) -> bool:
        if first := next(filter(Worker.is_alive, self._started), None):
            first.join(wait)
        return any(map(Worker.is_alive, self._started))

    def close(self) -> None:
        self.cancel()
        for worker in self._started:
            worker.join()


def lower_priority() -> None:
    """Give this thread, and the decoders that it starts, less priority than playing."""
    if sys.platform == "linux":  # elsewhere a priority is the whole process's
        with suppress(OSError):
            usual = os.getpriority(os.PRIO_PROCESS, os.getpid())  # the main thread's
            os.setpriority(os.PRIO_PROCESS, get_native_id(), usual + _NICENESS)
