"""The interface of every output, and a way to run one on a thread of its own."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from queue import Queue
from threading import Thread
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from vision_app._analysis.records import Findings
    from vision_app._pipeline.result import Result

_QUEUED_RESULTS = 3  # each holds a frame and a mask


class Output:
    """Each method has a default, so an output defines only those that it needs."""

    def write(self, result: Result) -> None:
        self.note(result.findings)

    def note(self, findings: Findings) -> None:
        """Take findings without their frame. There is none if the source was lost or has ended."""

    def close(self) -> None:
        """Leave readable files."""


class OnThread(Output):
    """Feeds an output from a bounded queue. Its failure is raised by the next call."""

    def __init__(self, output: Output) -> None:
        self._output = output
        self._queue: Queue[Callable[[], None] | None] = Queue(_QUEUED_RESULTS)
        self._failure: Exception | None = None
        self._thread = Thread(target=self._work, name="vision-app-encode", daemon=True)
        self._thread.start()

    def write(self, result: Result) -> None:
        self._put(partial(self._output.write, result))

    def note(self, findings: Findings) -> None:
        self._put(partial(self._output.note, findings))

    def close(self) -> None:
        self._queue.put(None)
        self._thread.join()
        try:
            self._output.close()
        finally:
            if self._failure:
                raise self._failure

    def _put(self, task: Callable[[], None]) -> None:
        if self._failure:
            raise self._failure.with_traceback(None)  # else the traceback grows at each raise
        self._queue.put(task)

    def _work(self) -> None:
        while task := self._queue.get():
            if not self._failure:  # the queue is emptied regardless, so that nobody waits on it
                try:
                    task()
                except Exception as error:
                    self._failure = error
