"""What the window is doing: the settings, the open source, and all that has come of it.

Widgets call its methods and listen to its signals. They never touch a thread.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from math import inf
from threading import Event as Flag
from time import monotonic
from typing import Any, NamedTuple

from PyQt6.QtCore import QObject, Qt, QTimer, pyqtSignal

from vision_app._analysis.corrections import Corrections
from vision_app._analysis.records import Event
from vision_app._choices import Selection
from vision_app._errors import CertificateError, FrameError, SettingsError, VisionAppError
from vision_app._gui.engine.engine import Engine
from vision_app._gui.engine.folder import Folder, find_clips
from vision_app._gui.engine.kernels import Kernels
from vision_app._gui.engine.messages import (
    Controls,
    Halted,
    Message,
    Notice,
    Opened,
    Order,
    PlayState,
    Seek,
    SettingsInForce,
    Skip,
    Step,
)
from vision_app._gui.engine.thumbnails import Thumbnails
from vision_app._gui.engine.workers import Worker, Workers
from vision_app._gui.remembered.notes import NotesFile, first_settings, forget_oldest
from vision_app._gui.review.clip import Clip
from vision_app._gui.review.findings_log import Analysis
from vision_app._gui.review.footage import Footage, open_footage, results_folder
from vision_app._gui.review.pool import ShownReviews
from vision_app._gui.review.review import ScanReview
from vision_app._gui.review.stored import limits_of
from vision_app._gui.shell.faults import explain
from vision_app._gui.shell.naming import describe, title_of
from vision_app._pipeline.scan.recipe import Recipe, shapes_of, without_shapes
from vision_app._settings import Settings
from vision_app._sources import SourceInfo, is_live

_VIEW_MILLISECONDS = 8
_REPORT_MILLISECONDS = 100  # plots and read-outs; any faster is only harder to read
_NOTES_MILLISECONDS = 1000
_KERNELS_PATIENCE = 5.0  # seconds
_SAVING_SECONDS = 0.02  # at a time, for the notes of a folder's clips
_NOTHING = Analysis()


class _Opening(NamedTuple):
    engine: Engine
    name: str
    clip: Clip
    folder: Folder | None


class Session(QObject):
    settings_changed = pyqtSignal()  # or anything else in the recipe, or the one it is compared to
    controls_changed = pyqtSignal()
    source_changed = pyqtSignal()  # one has opened, or closed
    status_changed = pyqtSignal()
    findings_changed = pyqtSignal()  # any of the three analyses
    records_changed = pyqtSignal()  # what any clip has found, or its corrections
    viewed = pyqtSignal(object)  # a View
    notified = pyqtSignal(object)  # a Notice

    def __init__(self, parent: QObject, controls: Controls, *, is_given: bool = False) -> None:
        """If the settings are `is_given` by the user, they override the next source's own."""
        super().__init__(parent)
        self.controls = controls
        self.recipe = Recipe(controls.settings)
        self.compared: Recipe | None = None
        self.kernels = Kernels()
        self.selection = Selection()  # how the command line asked for sources to be opened
        self.engine: Engine | None = None
        self.name = ""  # what to call the source; its `spec` may hold a password
        self.status = PlayState()
        self.analysis = self.provisional = self.compared_analysis = _NOTHING
        self.clip: Clip | None = None  # the one that is open
        self.folder: Folder | None = None  # that it is in
        self.thumbnails = Thumbnails()
        self.is_trusted = False  # the user has accepted the open camera's certificate
        self._just_trusted: str | None = None  # the address, until it has opened
        self._is_given = is_given
        self._before_results = controls.settings
        self._opening: _Opening | None = None
        self._listing: object = None  # stands for the folder that is being searched for clips
        self._unsaved: set[Clip] = set()
        self._folder_worker: Worker | None = None
        self._leaving: list[Engine] = []  # stopped, but perhaps still finishing a recording
        self._warnings: list[str] = []  # about the folder that is being opened
        self._last_seek: Seek | None = None
        self._has_reported_damage = False
        self._workers = Workers()
        self._workers.start("thumbnails", self.thumbnails.run)
        self._tasks: dict[Worker, Callable[[], object]] = {}

        self._view_timer = QTimer(self)
        self._view_timer.setTimerType(Qt.TimerType.PreciseTimer)
        self._view_timer.timeout.connect(self._collect_view)
        self._report_timer, self._notes_timer = QTimer(self), QTimer(self)
        self._report_timer.timeout.connect(self.collect_reports)
        self._report_timer.start(_REPORT_MILLISECONDS)
        self._notes_timer.timeout.connect(lambda: self.attempt(self._save_notes))
        self._notes_timer.start(_NOTES_MILLISECONDS)

    @property
    def settings(self) -> Settings:
        return self.recipe.settings

    @property
    def usual_settings(self) -> Settings:
        """For the next new source. Those of a results folder were not the user's choice."""
        if self.footage is None:
            return self.settings
        settings = self._before_results if self.footage.results else self.settings
        return without_shapes(settings).replace(animals=0, scene_width=0)  # facts of one view

    @property
    def spec(self) -> str | None:
        return self.engine.spec if self.engine else None

    @property
    def footage(self) -> Footage | None:
        return self.engine.footage if self.engine else None

    @property
    def info(self) -> SourceInfo | None:
        return self.engine.footage.info if self.engine else None

    @property
    def shown(self) -> ShownReviews | None:
        return self.controls.shown

    @property
    def is_opening(self) -> bool:
        return bool(self._opening or self._listing)

    @property
    def is_seeking(self) -> bool:
        """Whether the player has yet to carry out the last seek."""
        return self.status.sought is not self._last_seek

    @property
    def playing(self) -> bool:
        return self.engine is not None and self.controls.playing and not self.status.ended

    @property
    def can_tune(self) -> bool:
        """Not for results whose video is gone."""
        return not (self.footage and self.footage.results and not self.footage.path)

    @property
    def clips(self) -> list[Clip]:
        return self.folder.clips if self.folder else [self.clip] if self.clip else []

    @property
    def events(self) -> list[Event]:
        """Of the open clip, with the rejected ones."""
        return [each.record for each in self.clip.corrected.events] if self.clip else []

    @property
    def length(self) -> float:
        """Seconds: as the source says, or as much as has been seen."""
        said = (self.info and self.info.duration) or 0.0
        return max(said, self.analysis.reached, self.provisional.reached, self.status.time)

    def open(
        self, spec: str, name: str = "", selection: Selection | None = None, *, playing: bool = True
    ) -> None:
        """What is open stays until this has opened, unless it is the same camera."""
        if spec and not is_live(spec) and os.path.isdir(spec) and not results_folder(spec):  # noqa: PTH112
            self.open_many([spec], selection, playing=playing)
        else:
            self._open(Clip(spec), None, name, selection, playing)

    def open_many(
        self, specs: Sequence[str], selection: Selection | None = None, *, playing: bool = True
    ) -> None:
        """Several files, or all that a folder holds. Each becomes a clip in one list."""
        self._abandon_opening()
        self._listing = listing = object()
        warnings: list[str] = []

        def search(cancel: Flag) -> Folder:
            spec = specs[0] if len(specs) == 1 else None
            folder = Folder(spec, find_clips(specs, warnings.append), selection or self.selection)
            for clip in folder.clips if len(folder.clips) > 1 else ():
                with suppress(VisionAppError):  # the list will name it
                    open_footage(clip.spec, folder.selection_for(clip), cancel)[1].close()
                    folder.open_clip = clip
                    break
            return folder

        def begin(folder: Folder) -> None:
            if self._listing is listing:
                clip, self._warnings = folder.open_clip or folder.clips[0], warnings
                if len(folder.clips) > 1:
                    self._open(clip, folder, "", folder.selection_for(clip), playing=False)
                else:
                    self._open(clip, None, "", selection, playing)

        self.run(search, then=begin)

    def open_clip(self, clip: Clip) -> None:
        """Another clip of the folder."""
        if self.folder and not (self._opening and self._opening.clip is clip):
            self._abandon_opening()
            if clip is not self.clip:
                self._open(clip, self.folder, "", self.folder.selection_for(clip), self.playing)

    def _open(
        self, clip: Clip, folder: Folder | None, name: str, selection: Selection | None,
        playing: bool,
    ) -> None:  # fmt: skip
        spec, notes = clip.spec, clip.file.notes
        self._abandon_opening()
        if spec == self.spec and is_live(spec):
            self.close_source()
        if selection is None:
            selection = replace(
                self.selection, fps=self.selection.fps or (notes.fps if notes else None)
            )
            if spec == self._just_trusted or (notes and notes.is_trusted):
                selection = replace(selection, verify_tls=False)
        holders = [each.player for each in self._leaving if each.spec == spec and is_live(spec)]
        controls = replace(self.controls, playing=playing)
        engine = Engine(spec, selection, controls, self.kernels, self.thumbnails, after=holders)
        self._opening = _Opening(engine, name, clip, folder)
        self._view_timer.start(_VIEW_MILLISECONDS)
        self._collect_status()

    def close_source(self) -> None:
        self._abandon_opening()
        if self.engine:
            usual = self.usual_settings
            self._release()
            self._leave_folder()
            self._adopt(Recipe(usual), None)
            self.source_changed.emit()
        self.collect_reports()

    def distrust(self) -> None:
        """Check the open camera's certificate from now on."""
        if spec := self.spec:
            self.is_trusted = False
            self.close_source()
            self.open(spec)

    def shut_down(self) -> None:
        """Return once every thread has ended and every device is closed."""
        for timer in (self._report_timer, self._view_timer, self._notes_timer):
            timer.stop()
        self._abandon_opening()
        self._release()
        self._leave_folder()
        forget_oldest()
        self._workers.cancel()
        self.kernels.close(_KERNELS_PATIENCE)
        self._workers.close()
        for engine in self._leaving:
            engine.close()

    def configure(self, settings: Settings) -> None:
        self._is_given |= self.engine is None
        self.follow(self.recipe.with_settings(settings))

    def follow(self, recipe: Recipe) -> None:
        if recipe != self.recipe:
            if not self.can_tune:
                raise SettingsError("The video of these results was not found, so they stay as is")
            if self.folder:
                self.folder.configure(recipe.settings, self.clip, labels=recipe.labels)
            self._adopt(recipe, self.compared)

    def compare(self, recipe: Recipe | None) -> None:
        self._adopt(self.recipe, recipe)

    def correct(self, changes: Mapping[Clip, Corrections]) -> None:
        """Give these clips these corrections. Go through the undo stack for the user's own."""
        for clip, corrections in changes.items():
            clip.correct(corrections)
        self._unsaved |= changes.keys()
        self._follow_corrections()
        self.records_changed.emit()

    def control(self, **changes: Any) -> None:
        """Change some fields of `controls`."""
        if (controls := replace(self.controls, **changes)) != self.controls:
            self.controls = controls
            if self.engine:
                self.engine.link.controls = controls
                self.engine.link.send("wake")
            self.controls_changed.emit()

    def send(self, order: Order) -> None:
        if self.engine:
            self.engine.link.send(order)

    def attempt(self, task: Callable[[], object]) -> None:
        try:
            task()
        except VisionAppError as error:
            self.notified.emit(Notice(explain(error), "error"))

    def run(
        self, task: Callable[[Flag], Any], then: Callable[[Any], object] | None = None
    ) -> Worker:
        """Run a task on a thread. Its result goes to `then`, or else is shown as a notice."""
        results: list[Any] = []
        worker = self._workers.start("task", lambda cancel: results.append(task(cancel)))
        self._tasks[worker] = lambda: results[0] and (then or self.notified.emit)(results[0])
        return worker

    def toggle_playing(self) -> None:
        play = not self.playing
        if play and self.status.ended:
            self.seek(self.controls.stretch[0] if self.controls.stretch else 0.0)
        self.control(playing=play)

    def step(self, *, back: bool = False) -> None:
        self.control(playing=False)
        self.send(Step(back))

    def seek(self, time: float, until: float | None = None) -> None:
        self._leave_end()
        self._last_seek = Seek(time, until)
        self.send(self._last_seek)

    def skip(self, seconds: float) -> None:
        self._leave_end()
        self.send(Skip(seconds))

    def collect_reports(self) -> None:
        """Poll the threads for their messages, results and status."""
        self._collect_opening()
        for engine in list(self._leaving):
            is_done = not engine.workers.is_busy()
            for message in engine.link.take_messages():
                if isinstance(message, Notice):
                    self.notified.emit(message)
            if is_done:
                engine.close()
                self._leaving.remove(engine)
        for worker in [each for each in self._tasks if not each.is_alive()]:
            then = self._tasks.pop(worker)
            self._listing = None if worker.failure else self._listing
            self.attempt(partial(self._report, worker.failure) if worker.failure else then)
        if self.engine:
            self._collect_engine(self.engine)
        if self.folder:
            if self.folder.collect():
                self.records_changed.emit()
            self.attempt(partial(self._save_clips, _SAVING_SECONDS))
        self._collect_analyses()
        self._collect_status()

    def _leave_end(self) -> None:
        """A video that has ended looks paused, so going back in it must not set it playing."""
        if self.status.ended:
            self.control(playing=False)
            self.status = replace(self.status, ended=False)  # as the player is about to report

    def _collect_opening(self) -> None:
        if not self._opening:
            return
        opening, engine = self._opening, self._opening.engine
        if engine.link.messages and isinstance(opened := engine.link.messages.popleft(), Opened):
            self._opening = None
            self._begin(opening, opened.footage)
        elif isinstance(failure := engine.player.failure, CertificateError):
            self._abandon_opening()
            cause = explain(failure).partition("; ")[0]  # the rest is advice for the command line
            text = f"{cause}. If you trust this camera, its certificate is no longer checked."
            offer = "Trust this camera", partial(self._trust, engine.spec)
            self.notified.emit(Notice(text, "error", offer=offer))
        elif failure:
            self._abandon_opening()
            self._report(failure)

    def _trust(self, spec: str) -> None:
        self._just_trusted = spec
        self.open(spec)

    def _begin(self, opening: _Opening, footage: Footage) -> None:
        engine, name, clip, folder = opening
        self._before_results = usual = self.usual_settings
        given = self.settings if self._is_given else None
        self._release()
        if folder is not self.folder:
            self._leave_folder()
        if not folder:
            clip.file = NotesFile(clip.spec)  # it may be the source that was saved just now
        self.control(playing=engine.link.controls.playing)
        notes = clip.file.notes
        recipe = Recipe(first_settings(clip.spec, footage.results, notes, given, usual))
        if folder:
            if folder is not self.folder:
                folder.configure(
                    first_settings(
                        "", None, folder.file.notes if folder.file else None, given, usual
                    )
                )
                self._folder_worker = self._workers.start(
                    "folder", partial(folder.run, self.kernels.wait)
                )
            folder.open_clip, recipe = clip, folder.recipe_for(clip) or recipe
            name = f"{folder.name} / {clip.name}"
        clip.opened(footage)
        engine.prepare(footage, recipe)
        self.engine, self.clip, self.folder = engine, clip, folder
        self.name = name or title_of(clip.spec, footage)
        self._is_given = self._has_reported_damage = False
        self.is_trusted = clip.spec == self._just_trusted or bool(notes and notes.is_trusted)
        self._just_trusted = None
        self._follow_corrections()
        self._adopt(recipe, None)
        engine.link.controls = self.controls
        engine.begin()
        self.source_changed.emit()
        limits = limits_of(footage.results) if footage.results else ""
        warnings, self._warnings = [limits, *footage.info.warnings, *self._warnings], []
        if any(warnings):
            self.notified.emit(Notice("; ".join(filter(None, warnings)), "warning"))

    def _follow_corrections(self) -> None:
        if self.engine and self.clip:
            if self.engine.reviews:
                self.engine.reviews.follow_corrections(self.clip.corrections)
            self.control(corrections=self.clip.corrections)

    def _adopt(self, recipe: Recipe, compared: Recipe | None) -> None:
        if compared:  # regions and lines belong to the source, so both sides have the same
            shapes = shapes_of(recipe.settings)
            compared = compared.with_settings(compared.settings.replace(**shapes))
        self.recipe, self.compared = recipe, compared
        shown = self.engine.show(recipe, compared) if self.engine else None
        self.control(settings=recipe.settings, shown=shown, labels=recipe.labels)
        self._collect_analyses()
        self.settings_changed.emit()

    def _collect_engine(self, engine: Engine) -> None:
        failure = engine.player.failure
        for message in engine.link.take_messages():
            self._receive(message)
        if failure and self.folder:
            engine.player.failure = None  # the other clips can still be opened
            self._report(failure)
        elif failure:
            self.close_source()
            is_refusal = isinstance(failure, FrameError) and "rank" in str(failure)
            self._report(failure, " (or choose Model › Reset All Settings)" * is_refusal)
            return
        for failure in engine.take_failures():
            if isinstance(failure, FrameError) and self.shown and self.shown.earlier:
                self.follow(self.shown.earlier.recipe)  # the model refused the new settings
            self._report(failure)
        self.control(shown=engine.show(self.recipe, self.compared))
        review = self.shown and self.shown.current
        if isinstance(review, ScanReview) and review.scan.damage and not self._has_reported_damage:
            self._has_reported_damage = True
            if warnings := review.scan.damage.warnings():
                self.notified.emit(Notice("; ".join(warnings), "warning"))

    def _collect_analyses(self) -> None:
        shown = self.shown
        reviews = (shown.current, shown.ahead, shown.compared) if shown else (None,) * 3
        analyses = [each.log.analysis if each else _NOTHING for each in reviews]
        if analyses != [self.analysis, self.provisional, self.compared_analysis]:
            self.analysis, self.provisional, self.compared_analysis = analyses
            # A clip that the background has finished keeps its list until this one is whole.
            if (clip := self.clip) and (
                self.analysis.complete
                or not (clip.analysis.complete and clip.recipe == self.recipe)
            ):
                before = clip.corrected
                clip.show(self.recipe, self.analysis, self.provisional.found)
                if clip.corrected is not before:
                    self.records_changed.emit()
            self.findings_changed.emit()

    def _collect_status(self) -> None:
        status = self.engine.link.status if self.engine else PlayState()
        if self._opening:
            engine, name, *_ = self._opening
            status = replace(status, waiting=f"Opening {name or describe(engine.spec).name}…")
        elif self._listing:
            status = replace(status, waiting="Looking for clips…")
        elif self.kernels.activity and not self.analysis.complete:
            status = replace(status, waiting=self.kernels.activity)
        if status != self.status:
            self.status = status
            self.status_changed.emit()

    def _collect_view(self) -> None:
        self._collect_opening()
        if self.engine and self.engine.link.views:
            self.viewed.emit(self.engine.link.views.pop())
        elif not (self.engine or self._opening):
            self._view_timer.stop()

    def _receive(self, message: Message) -> None:
        match message:
            case SettingsInForce(settings):
                self.configure(settings.replace(**shapes_of(self.settings)))
            case Halted(seek) if seek is self._last_seek:
                self.control(playing=False)
            case Notice():
                self.notified.emit(message)

    def _report(self, failure: Exception, advice: str = "") -> None:
        self.notified.emit(Notice(explain(failure) + advice, "error"))

    def _save_notes(self) -> None:
        if self.folder:
            self.folder.save_settings()
        elif self.clip:
            self.clip.save(self.settings, is_trusted=self.is_trusted)
            self._unsaved.clear()

    def _save_clips(self, seconds: float) -> None:
        deadline = monotonic() + seconds
        while self.folder and self._unsaved and monotonic() < deadline:
            self.folder.save(self._unsaved.pop())

    def _leave_folder(self) -> None:
        self.attempt(partial(self._save_clips, inf))
        if self._folder_worker:
            self._folder_worker.cancel.set()
        self.folder = self._folder_worker = None

    def _abandon_opening(self) -> None:
        self._listing = None
        if self._opening:
            engine, self._opening = self._opening.engine, None
            engine.stop()
            self._leaving.append(engine)

    def _release(self) -> None:
        if engine := self.engine:
            self.attempt(self._save_notes)
            engine.stop()
            self._leaving.append(engine)
            if self.folder and self.clip:
                self._unsaved.add(self.clip)
                self.folder.leave(self.clip, self.shown and self.shown.current)
            self.engine, self.name, self.clip = None, "", None
            self.status, self._last_seek, self.is_trusted = PlayState(), None, False
            self.control(shown=None, stretch=None, frozen=False, labels=False)
