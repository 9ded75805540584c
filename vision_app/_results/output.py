"""What all outputs have in common, and a way to run one beside the model."""

from __future__ import annotations

from queue import Queue
from threading import Thread
from typing import TYPE_CHECKING, NamedTuple, Protocol

if TYPE_CHECKING:
    from vision_app._analysis.events import Event
    from vision_app._analysis.pipeline import Result

_QUEUED_STEPS = 3  # each holds a frame and a mask


class Step(NamedTuple):
    """A result, and how things stand with events after it."""

    result: Result
    candidate: Event | None  # activity under way, which may prove too short to be an event
    confirmed: bool  # it has proved long enough
    finished: Event | None


class Output(Protocol):
    def write(self, step: Step) -> None: ...

    def close(self, last_event: Event | None) -> None:
        """Leave readable files. `last_event` was still under way when the video ended."""


class OnThread:
    """Feeds an output from a bounded queue. Its failure is raised by the next call."""

    def __init__(self, output: Output) -> None:
        self._output = output
        self._queue: Queue[Step | None] = Queue(_QUEUED_STEPS)
        self._failure: Exception | None = None
        self._thread = Thread(target=self._work, name="vision-app-encode", daemon=True)
        self._thread.start()

    def write(self, step: Step) -> None:
        if self._failure:
            raise self._failure
        self._queue.put(step)

    def close(self, last_event: Event | None) -> None:
        self._queue.put(None)
        self._thread.join()
        try:
            self._output.close(last_event)
        finally:
            if self._failure:
                raise self._failure

    def _work(self) -> None:
        while step := self._queue.get():
            if not self._failure:  # the queue is emptied regardless, so that nobody waits on it
                try:
                    self._output.write(step)
                except Exception as error:
                    self._failure = error
