"""Gets the model's kernels ready while the window stays responsive."""

import gc
import os
import subprocess
import sys
import threading
from pathlib import Path

import vision_app
from vision_app._errors import VisionAppError

_POLL = 0.05  # seconds between checks for cancellation

COMPILE = [sys.executable, "-P", "-c", "from vision_app._model import warm_up; warm_up()"]


class Kernels:
    """Loads the kernels on a thread, and has a child process compile them if need be.

    Compiling holds the GIL for long stretches and cannot be interrupted. A child does not
    share our GIL, can be killed, and leaves its work in the cache that we load from.
    """

    def __init__(self) -> None:
        self.activity = "Loading the model…"  # empty once they are ready
        self.is_compiling = False
        self._failure: Exception | None = None
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="vision-app-kernels", daemon=True)
        self._thread.start()

    def wait(self, cancel: threading.Event) -> bool:
        """Block until they are ready. False if `cancel` came first."""
        while self._thread.is_alive() and not cancel.is_set():
            self._thread.join(_POLL)
        if self._failure:
            raise VisionAppError(f"the model cannot be loaded: {self._failure}")
        return not (cancel.is_set() or self._closing.is_set())

    def close(self, timeout: float) -> None:
        self._closing.set()
        self._thread.join(timeout)

    def _run(self) -> None:
        try:
            self._load()
        except Exception as error:  # `wait` raises it
            self._failure = error
        gc.freeze()  # or each full collection walks all of Numba, and the window stalls for it
        self.activity, self.is_compiling = "", False

    def _load(self) -> None:
        from vision_app._model import is_compiled, warm_up

        if not is_compiled():
            self.activity = "Compiling the model for this computer. This happens only once…"
            self.is_compiling = True
            self._compile_in_child()
        if not self._closing.is_set():
            warm_up()  # compiles after all, if there is nowhere to keep a cache

    def _compile_in_child(self) -> None:
        home = str(Path(vision_app.__file__).parent.parent)
        path = os.pathsep.join(filter(None, (home, os.environ.get("PYTHONPATH"))))
        quiet = subprocess.DEVNULL
        with subprocess.Popen(
            COMPILE, env={**os.environ, "PYTHONPATH": path}, stdin=quiet, stdout=quiet, stderr=quiet
        ) as child:
            while child.poll() is None:
                if self._closing.wait(_POLL):
                    child.kill()
                    child.wait()
