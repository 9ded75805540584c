"""The results that take time: exporting a file, and recording a live source."""

from dataclasses import replace
from pathlib import Path

from platformdirs import user_videos_path
from PyQt6.QtCore import QObject, QTimer, pyqtSignal
from PyQt6.QtWidgets import QWidget

from vision_app._choices import OUTPUTS
from vision_app._files import free_path
from vision_app._gui.actions.output_dialog import Choice, OutputDialog, Scope
from vision_app._gui.engine.copying import copy_events
from vision_app._gui.engine.export import Export, Request
from vision_app._gui.engine.folder_export import ChosenEvents, FolderExport
from vision_app._gui.engine.messages import Notice, Record
from vision_app._gui.engine.part import Part
from vision_app._gui.engine.workers import Worker, Workers
from vision_app._gui.remembered.preferences import Preferences
from vision_app._gui.session import Session
from vision_app._gui.shell.commands import Commands
from vision_app._gui.shell.status_bar import ProgressStrip
from vision_app._sources import safe_name

_PROGRESS_MILLISECONDS = 100
_OF_EVENTS = (
    ("The events that I kept", "kept", ("keep",)),
    ("All events but those that I rejected", "events", ("keep", None)),
)
_CONTINUOUS = frozenset({"overlay", "mask"})  # videos that would stand still between two events


class Exporting(QObject):
    """An export reads the video itself, so it goes on after a change of source or settings."""

    started = pyqtSignal()  # an export or a recording

    def __init__(
        self, window: QWidget, session: Session, commands: Commands, preferences: Preferences
    ) -> None:
        super().__init__(window)
        self._window, self._session, self._preferences = window, session, preferences
        self.running: tuple[Export | FolderExport, Worker] | None = None
        self.strip = ProgressStrip(self._cancel)
        self._workers = Workers()
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._follow)
        commands.on(commands.export, self._ask_to_export)
        commands.on(commands.record, self._toggle_recording)

    def shut_down(self) -> None:
        """Cancel any export, and wait until it has closed its files."""
        self._timer.stop()
        self._workers.close()

    def _ask_to_export(self) -> None:
        session = self._session
        clip, footage = session.clip, session.footage
        if self.running:
            session.notified.emit(Notice("An export is running. Wait for it, or cancel it."))
            return
        if not (clip and footage and session.shown):
            return
        review, copied = session.shown.current, None if footage.path else footage.results
        scopes = [*self._folder_scopes(), *self._scopes()]
        if copied and not session.folder:
            choice = self._ask("Copy events out of these results", "Copy", scopes, ())
        else:
            choice = self._ask("Export", "Export", scopes, list(OUTPUTS))
        if not choice:
            return
        if session.folder and choice.scope.clips:
            name = f"{safe_name(session.folder.name)}-{choice.scope.name}"
            chosen = list(choice.scope.clips)
            self._start(FolderExport(chosen, choice.parent / name, choice.save, session.kernels))
        elif copied:
            stem = (
                f"{copied.folder.absolute().name}-{choice.part.name if choice.part else 'events'}"
            )
            what = copied, clip.corrected.counted, clip.corrections, choice.part
            session.run(lambda cancel: copy_events(*what, free_path(choice.parent, stem)))
        else:
            request = Request(
                footage, review, choice.parent, choice.save, choice.part, clip.corrections
            )
            self._start(Export(request, session.kernels))

    def _folder_scopes(self) -> list[Scope]:
        scopes, folder = [], self._session.folder
        for words, name, verdicts in _OF_EVENTS if folder else ():
            chosen = tuple(
                ChosenEvents(
                    c.spec, c.name, c.footage, c.recipe, c.corrections, c.corrected, events
                )
                for c in self._session.clips
                if (events := [each for each in c.corrected.events if each.verdict in verdicts])
                and c.footage
                and c.recipe
            )
            count = sum(len(each.events) for each in chosen)
            so_far = " so far" if folder and folder.clips_left else ""
            scopes.append(
                Scope(
                    f"{words}, from all clips ({count:,}{so_far})", None,
                    self._ticked("event_outputs"), bool(count), _CONTINUOUS,
                    name=name, clips=chosen,
                )
            )  # fmt: skip
        return scopes

    def _scopes(self) -> list[Scope]:
        session, whole = self._session, self._ticked("outputs")
        listed = session.clip.corrected.events if session.clip else ()
        scopes = [Scope("All of this clip" if session.folder else "Everything", None, whole)]
        for words, name, verdicts in () if session.folder else _OF_EVENTS:
            some = [each.record for each in listed if each.verdict in verdicts]
            part, ticked = (
                Part.of_events(name, some, session.settings),
                self._ticked("event_outputs"),
            )
            scopes.append(
                Scope(f"{words} ({len(some):,})", part, ticked, bool(some), _CONTINUOUS, name=name)
            )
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
            purpose = "event_outputs" if choice.scope.name else "outputs"
            setattr(
                preferences,
                "recording_outputs" if verb == "Record" else purpose,
                sorted(choice.save),
            )
        return choice

    def _start(self, export: Export | FolderExport) -> None:
        if not self.running:
            self.started.emit()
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
            text, share = export.progress
            self.strip.report(
                f"{'Cancelling' if worker.cancel.is_set() else 'Exporting'}: {text}", share
            )
            return
        self.running = None
        self._timer.stop()
        self.strip.hide()
        offer = None
        if isinstance(export, Export) and export.in_conflict:
            again = Export(replace(export.request, overwrite=True), self._session.kernels)
            offer = "Replace them", lambda: self._start(again)
        self._session.notified.emit(replace(export.outcome, offer=offer))
