"""Jobs on several processes of this machine.

The standard library's pools give up all their jobs when one process dies, and cannot say which
job that one had. Here each worker has one job at a time, so a death affects only that job.
"""

import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from threading import Event, Lock, Thread

from vision_app._compiled.threads import thread_count
from vision_app._errors import OutputError
from vision_app._running.job import Job, Progress
from vision_app._running.outcome import WORKER_DEATHS, Observer, Outcome, Status, failure
from vision_app._running.parts import recover_parts
from vision_app._running.scheduling import Attempt, run_in_lanes

_HEALTHY_AFTER = 3.0  # seconds of a live source, after which earlier deaths no longer count
_POLL = 0.1  # seconds
_THREAD_VARIABLES = (
    "NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS", "OPENCV_FOR_THREADS_NUM",
)  # fmt: skip


def run_on_processes(jobs: Sequence[Job], count: int, observer: Observer, cancel: Event) -> None:
    threads = max(1, thread_count() // count)
    run_in_lanes(jobs, count, lambda: _Worker(threads), observer, cancel)


class _Worker:
    """A handle on a process that runs worker.py. It starts on first use, and after a death."""

    def __init__(self, threads: int) -> None:
        self._environment = os.environ | dict.fromkeys(_THREAD_VARIABLES, str(threads))
        self._environment["PYTHONPATH"] = os.pathsep.join(sys.path)
        self._process: subprocess.Popen[bytes] | None = None
        self._sending = Lock()

    def __enter__(self) -> Attempt:
        return self._attempt

    def __exit__(self, *failure: object) -> None:
        self._stop()

    def _attempt(self, job: Job, cancel: Event, progress: Callable[[Progress], None]) -> Outcome:
        done = Event()

        def pass_on_cancel() -> None:
            while not done.wait(_POLL):
                if cancel.is_set():
                    self._send(None)

        Thread(target=pass_on_cancel, name="vision-app-cancel", daemon=True).start()
        try:
            return self._run(job, cancel, progress)
        finally:
            done.set()

    def _send(self, job: Job | None) -> None:
        """None cancels. If the process is dead, `_run` finds out when it reads the answer."""
        with self._sending, suppress(OSError):
            if self._process and self._process.stdin:
                pickle.dump(job, self._process.stdin)
                self._process.stdin.flush()

    def _run(self, job: Job, cancel: Event, progress: Callable[[Progress], None]) -> Outcome:
        deaths = 0
        while deaths < WORKER_DEATHS:
            try:
                process = self._process = self._process or self._start()
            except OSError as error:
                return failure(job, f"no worker process can be started: {error.strerror}")
            assert process.stdout
            self._send(job)
            with suppress(EOFError, pickle.UnpicklingError):
                while not isinstance(answer := pickle.load(process.stdout), Outcome):
                    progress(answer)
                    if answer.live and answer.time > _HEALTHY_AFTER:
                        deaths = 0
                return replace(answer, job=job)
            self._stop()
            deaths += 1
            with suppress(OSError, OutputError):  # now, as this may have been the last try
                recover_parts(job.folder)
            if cancel.is_set():
                return Outcome(job, Status.INTERRUPTED)
        code = process.returncode
        how = signal.strsignal(-code) if code < 0 else f"exit status {code}"
        return failure(job, f"its worker process died twice ({how}); memory may be short")

    def _start(self) -> subprocess.Popen[bytes]:
        with _blocking_ctrl_c():
            return subprocess.Popen(
                [sys.executable, "-P", "-m", "vision_app._running.worker"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=self._environment,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )

    def _stop(self) -> None:
        with self._sending:
            process, self._process = self._process, None
        if process:
            process.communicate()  # closes its input, which ends it


@contextmanager
def _blocking_ctrl_c() -> Iterator[None]:
    """A child inherits the signal mask as it is created, so only the parent handles Ctrl-C."""
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
