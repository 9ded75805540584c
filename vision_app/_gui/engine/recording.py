"""Writes the results of a live source from when the user says until the user says."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import count
from pathlib import Path

from vision_app._errors import VisionAppError
from vision_app._gui.engine.export import report_of
from vision_app._gui.engine.messages import Notice
from vision_app._model import BackgroundModel
from vision_app._pipeline.reading import Result
from vision_app._results import ResultWriter
from vision_app._settings import Settings
from vision_app._sources import Damage, Source


class Recorder:
    """A failure to write ends the recording and is told. The source plays on."""

    def __init__(self, source: Source, tell: Callable[[Notice], None]) -> None:
        self._source, self._tell = source, tell
        self._writer: ResultWriter | None = None
        self._open = ExitStack()
        self._origin: tuple[int, float] | None = None  # index and time of its first frame
        self._damage_before = Damage()

    @property
    def active(self) -> bool:
        return self._writer is not None

    def start(self, parent: Path, settings: Settings, save: frozenset[str]) -> None:
        if not self.active:
            info = self._source.info
            writer = ResultWriter(_new_folder(parent, info.name), info, settings, save)
            self._writer = self._open.enter_context(writer)
            self._origin, self._damage_before = None, self._source.damage

    def write(self, result: Result) -> None:
        if self._writer is None:
            return
        frame = result.frame
        if self._origin is None:
            self._origin, clock = (frame.index, frame.time), self._source.info.clock
            self._writer.analyser.clock = clock and clock + timedelta(seconds=frame.time)
        index, time = self._origin
        frame = replace(frame, index=frame.index - index, time=round(frame.time - time, 6))
        with self._stopping_on_failure():
            self._writer.write(Result(frame, result.detection))

    def configure(self, settings: Settings) -> None:
        if self._writer:
            self._writer.analyser.configure(settings)

    def lose(self) -> None:
        """The camera has gone silent, so an event that is under way is written down now."""
        if self._writer:
            with self._stopping_on_failure():
                self._writer.lose()

    def stop(self, model: BackgroundModel) -> None:
        if self._writer is None:
            return
        try:
            summary = self._writer.finish(model, self._source.damage.since(self._damage_before))
            text = f"Recorded {summary.frames:,} frames to {summary.folder}"
            self._tell(Notice(text, "success", summary.folder, report=report_of(summary)))
        except VisionAppError as error:
            self._tell(Notice(f"The recording could not be finished: {error}", "error"))
        finally:
            self._close()

    @contextmanager
    def _stopping_on_failure(self) -> Iterator[None]:
        try:
            yield
        except VisionAppError as error:
            self._tell(Notice(f"The recording stopped: {error}", "error"))
            self._close()

    def _close(self) -> None:
        self._writer = None
        self._open.close()


def _new_folder(parent: Path, name: str) -> Path:
    stem = f"{name}-{datetime.now():%Y%m%d-%H%M%S}"
    candidates = (parent / (stem if n == 1 else f"{stem}-{n}") for n in count(1))
    return next(folder for folder in candidates if not folder.exists())
