"""The results that take time: exporting a file, and recording a live source."""

from dataclasses import replace
from pathlib import Path

from platformdirs import user_videos_path
from PyQt6.QtCore import QObject, QTimer, pyqtSignal
from PyQt6.QtWidgets import QWidget

from vision_app._choices import OUTPUTS, format_time
from vision_app._gui.actions.output_dialog import Choice, OutputDialog, Scope
from vision_app._gui.engine.copying import copy_events
from vision_app._gui.engine.export import Export, Request
from vision_app._gui.engine.messages import Notice, Record
from vision_app._gui.engine.part import Part
from vision_app._gui.engine.workers import Worker, Workers
from vision_app._gui.remembered.notes import verdict_on
from vision_app._gui.remembered.preferences import Preferences
from vision_app._gui.session import Session
from vision_app._gui.shell.commands import Commands
from vision_app._gui.shell.status_bar import ProgressStrip

_PROGRESS_MILLISECONDS = 100
_UNBROKEN = frozenset({"overlay", "mask"})  # videos that would stand still between two events


class Exporting(QObject):
    """An export has a reader of its own, so it outlives a change of source or settings."""

    started = pyqtSignal()  # an export or a recording

    def __init__(
        self, window: QWidget, session: Session, commands: Commands, preferences: Preferences
    ) -> None:
        super().__init__(window)
        self._window, self._session, self._preferences = window, session, preferences
        self.running: tuple[Export, Worker] | None = None
        self.strip = ProgressStrip(self._cancel)
        self._workers = Workers()
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._follow)
        commands.on(commands.export, self._ask_to_export)
        commands.on(commands.record, self._toggle_recording)

    def shut_down(self) -> None:
        """Wait until what was written so far has been left readable."""
        self._timer.stop()
        self._workers.close()

    def _ask_to_export(self) -> None:
        session = self._session
        footage, review = session.footage, session.shown and session.shown.current
        if self.running:
            session.notified.emit(Notice("An export is running. Wait for it, or cancel it."))
        elif footage and footage.results and not footage.path:
            results = footage.results
            if choice := self._ask("Copy events out of these results", "Copy", self._scopes(), ()):
                parent, _, part = choice
                session.run(lambda cancel: copy_events(results, parent, part))
        elif footage and review:
            choice = self._ask("Export", "Export", self._scopes(), list(OUTPUTS))
            if choice:
                self._start(Request(footage, review, choice.parent, choice.save, choice.part))

    def _scopes(self) -> list[Scope]:
        session, events = self._session, self._session.analysis.events
        verdicts = [(event, verdict_on(event, session.marks)) for event in events]
        kept = [event for event, verdict in verdicts if verdict == "keep"]
        rest = [event for event, verdict in verdicts if verdict != "reject"]
        whole, of_events = self._ticked("outputs"), self._ticked("event_outputs")
        scopes = [Scope("Everything", None, whole)]
        for words, name, some in (
            ("The events that I kept", "kept", kept),
            ("All events but those that I rejected", "events", rest),
        ):
            part = Part.of_events(name, some, session.settings)
            scopes.append(Scope(f"{words} ({len(some):,})", part, of_events, bool(some), _UNBROKEN))
        start, end = session.controls.stretch or (0.0, session.length)
        return [*scopes, Scope("From", Part.between(start, end), whole, is_range=True)]

    def _ticked(self, purpose: str) -> frozenset[str]:
        """The outputs last chosen for this purpose, and the tables that any shapes call for."""
        settings = self._session.settings
        counts = ["tracks"] if settings.line or settings.watch or settings.animals else []
        return frozenset([*getattr(self._preferences, purpose), *counts])

    def _toggle_recording(self) -> None:
        if self._session.status.recording:
            self._session.send("stop recording")
            return
        scope = Scope("", None, self._ticked("recording_outputs"))
        if choice := self._ask("Record this source", "Record", [scope], list(OUTPUTS)):
            self.started.emit()
            self._session.control(playing=True)
            self._session.send(Record(choice.parent, choice.save))

    def _ask(
        self, title: str, verb: str, scopes: list[Scope], outputs: list[str] | tuple[()]
    ) -> Choice | None:
        preferences, length = self._preferences, self._session.length
        folder = Path(preferences.results_folder or user_videos_path() / "vision-app")
        dialog = OutputDialog(self._window, title, verb, folder, outputs, scopes, length)
        if not dialog.ask():
            return None
        choice = dialog.choice()
        preferences.results_folder = str(choice.parent)
        if choice.save:
            purpose = "event_outputs" if choice.part and choice.part.events else "outputs"
            setattr(
                preferences,
                "recording_outputs" if verb == "Record" else purpose,
                sorted(choice.save),
            )
        return choice

    def _start(self, request: Request) -> None:
        if not self.running:
            self.started.emit()
            export = Export(request, self._session.kernels)
            self.running = export, self._workers.start("export", export.run)
            self._timer.start(_PROGRESS_MILLISECONDS)
            self._follow()

    def _cancel(self) -> None:
        self._workers.cancel()

    def _follow(self) -> None:
        if not self.running:
            return
        export, worker = self.running
        if worker.is_alive():
            verb, length = "Cancelling" if worker.cancel.is_set() else "Exporting", export.length
            total = f" of {format_time(length, 0)}" if length else ""
            text = f"{verb}: {format_time(export.time, 0)}{total}"
            self.strip.report(text, export.time / length if length else None)
            return
        self.running = None
        self._timer.stop()
        self.strip.hide()
        again = "Replace them", lambda: self._start(replace(export.request, overwrite=True))
        self._session.notified.emit(
            replace(export.outcome, offer=again if export.in_conflict else None)
        )
