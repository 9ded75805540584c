"""The life of one source: a thread opens it, waits for the model, plays it, and closes it."""

import sys
import threading
import traceback

from vision_app._choices import Selection
from vision_app._errors import SettingsError, VisionAppError
from vision_app._gui.engine.kernels import Kernels
from vision_app._gui.engine.link import Link
from vision_app._gui.engine.messages import Controls, Failed, Opened, Status
from vision_app._sources import Source, open_source, redact


class Player:
    def __init__(
        self,
        spec: str,
        selection: Selection,
        controls: Controls,
        kernels: Kernels,
        after: "Player | None",
    ) -> None:
        """It starts once `after` has ended, since that may hold the same camera."""
        self.link = Link(controls)
        self._spec, self._kernels, self._after = spec, kernels, after
        self._selection = selection
        self._source: Source | None = None
        self._thread = threading.Thread(target=self._run, name="vision-app-player", daemon=True)
        self._thread.start()

    @property
    def waiting(self) -> str:
        """What it is waiting for, if anything. The thread may be too blocked to say so itself."""
        if self._source is None:
            return "Opening…"
        if trouble := self._source.status:
            return f"{trouble[0].upper()}{trouble[1:]}…"
        return self._kernels.activity or self.link.status.waiting

    def stop(self) -> None:
        self.link.cancel.set()
        self.link.wake()

    def join(self, timeout: float | None = None) -> None:
        self._thread.join(timeout)

    def is_alive(self) -> bool:
        return self._thread.is_alive()

    def _run(self) -> None:
        if self._after:
            self._after.join()
            self._after = None
        try:
            if not self.link.cancel.is_set():
                self._play()
        except SettingsError as error:  # the panel is not at hand while no source is open
            self.link.messages.append(Failed(f"{error} (or choose Model › Reset All Settings)"))
        except Exception as error:
            self.link.messages.append(Failed(explain(error)))

    def _play(self) -> None:
        fps, size = self._selection.fps, self._selection.camera_size
        with open_source(self._spec, cancel=self.link.cancel, fps=fps, camera_size=size) as source:
            self.link.status = Status(waiting="Starting the model…")
            self._source = source
            self.link.messages.append(Opened(source.info))
            if self._kernels.wait(self.link.cancel):
                from vision_app._gui.engine.playback import Playback  # imports Numba

                Playback(source, self.link).run()


def explain(error: BaseException) -> str:
    """One line for the user. A fault of our own also goes to the terminal, in full."""
    if isinstance(error, VisionAppError):
        return redact(str(error))
    if isinstance(error, OSError):
        place = f"{error.filename}: " if error.filename else ""
        return redact(f"{place}{error.strerror or error}")
    if isinstance(error, MemoryError):
        return "there is not enough memory; lower the rank or the detail"
    print(redact("".join(traceback.format_exception(error))), file=sys.stderr)
    return redact(f"unexpected {type(error).__name__}: {error}")
