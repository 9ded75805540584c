"""The results that take time: exporting a file, and recording a live source."""

from dataclasses import replace
from pathlib import Path

from platformdirs import user_videos_path
from PyQt6.QtCore import QObject, QTimer, pyqtSignal
from PyQt6.QtWidgets import QWidget

from vision_app._gui import dialogs
from vision_app._gui.commands import Commands
from vision_app._gui.engine.export import Export, Request
from vision_app._gui.engine.messages import Notice
from vision_app._gui.memory import Memory
from vision_app._gui.session import Session
from vision_app._gui.status_bar import ProgressStrip

_PROGRESS_MILLISECONDS = 100


class Exporting(QObject):
    """An export has a reader and a model of its own, so it outlives a change of source."""

    started = pyqtSignal()  # an export or a recording

    def __init__(
        self, window: QWidget, session: Session, commands: Commands, memory: Memory
    ) -> None:
        super().__init__(window)
        self._window, self._session, self._memory = window, session, memory
        self.export: Export | None = None
        self.strip = ProgressStrip(self._cancel)
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._follow)
        commands.on(commands.export, self._ask_to_export)
        commands.on(commands.record, self._toggle_recording)

    def shut_down(self) -> None:
        self._timer.stop()
        if self.export:
            self.export.close()

    def _ask_to_export(self) -> None:
        spec, info = self._session.spec, self._session.info
        if self.export:
            self._session.told.emit(Notice("An export is running. Wait for it, or cancel it."))
        elif spec and info and (choice := self._ask("Export the whole file", "Export")):
            self._start(Request(spec, choice[0] / info.name, self._session.settings, choice[1]))

    def _toggle_recording(self) -> None:
        if self._session.status.recording:
            self._session.send(lambda playback: playback.stop_recording())
        elif choice := self._ask("Record this source", "Record"):
            self.started.emit()
            self._session.control(playing=True)
            self._session.send(lambda playback: playback.start_recording(*choice))

    def _ask(self, title: str, verb: str) -> tuple[Path, frozenset[str]] | None:
        memory = self._memory
        folder = Path(memory.results_folder or user_videos_path() / "vision-app")
        if choice := dialogs.ask_outputs(self._window, title, verb, folder, memory.outputs):
            memory.results_folder, memory.outputs = str(choice[0]), sorted(choice[1])
        return choice

    def _start(self, request: Request) -> None:
        self.started.emit()
        self.export = Export(request, self._session.selection, self._session.kernels)
        self._timer.start(_PROGRESS_MILLISECONDS)
        self._follow()

    def _cancel(self) -> None:
        if self.export:
            self.export.cancel.set()

    def _follow(self) -> None:
        if not (export := self.export):
            return
        if export.is_alive():
            self._report(export)
            return
        self.export = None
        self._timer.stop()
        self.strip.hide()
        again = "Replace them", lambda: self._start(replace(export.request, overwrite=True))
        self._session.told.emit(
            replace(export.outcome, offer=again if export.in_conflict else None)
        )

    def _report(self, export: Export) -> None:
        progress = export.progress
        done, total = (progress.frames, progress.total) if progress else (0, None)
        count = f"{done:,} of {total:,} frames" if total else f"{done:,} frames"
        verb = "Cancelling" if export.cancel.is_set() else "Exporting"
        self.strip.report(f"{verb}: {count}", done, total)
