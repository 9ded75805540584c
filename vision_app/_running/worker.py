"""A worker process: takes pickled jobs on standard input, and answers on standard output."""

import os
import pickle
import sys
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue
from threading import Event, Lock, Thread
from typing import BinaryIO

from vision_app._running.job import Job, Progress
from vision_app._running.outcome import Outcome, attempt


def main() -> None:
    # On Windows, loading a DLL such as SciPy's hangs while a thread is reading descriptor 0.
    requests = os.fdopen(os.dup(sys.stdin.fileno()), "rb")
    with Path(os.devnull).open("rb") as nothing:
        os.dup2(nothing.fileno(), sys.stdin.fileno())
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # keeps libraries' prints out of the answers
    answering = Lock()

    def answer(message: Progress | Outcome) -> None:
        with answering, suppress(BrokenPipeError):
            pickle.dump(message, answers)
            answers.flush()

    jobs: SimpleQueue[Job] = SimpleQueue()
    cancel = Event()
    Thread(target=_listen, args=(requests, jobs, cancel), daemon=True).start()
    while True:
        answer(attempt(jobs.get(), cancel, answer))


def _listen(requests: BinaryIO, jobs: SimpleQueue[Job], cancel: Event) -> None:
    try:
        with suppress(EOFError):
            while True:
                if job := pickle.load(requests):
                    jobs.put(job)
                else:
                    cancel.set()
    finally:
        # The batch is over or its process was killed. An orphan would keep a rerun locked out.
        os._exit(0)


if __name__ == "__main__":
    main()
