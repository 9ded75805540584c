"""What the window is doing: the settings, the open source, and all that has come of it.

Widgets call its methods and listen to its signals. They never touch a thread.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from threading import Event as Flag
from typing import Any

from PyQt6.QtCore import QObject, Qt, QTimer, pyqtSignal

from vision_app._analysis.records import Event
from vision_app._choices import Selection
from vision_app._errors import CertificateError, FrameError, SettingsError, VisionAppError
from vision_app._gui.engine.engine import Engine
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
from vision_app._gui.engine.workers import Worker, Workers
from vision_app._gui.remembered.notes import Marks, Notes, NotesFile, first_settings
from vision_app._gui.review.findings_log import Analysis
from vision_app._gui.review.footage import Footage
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
_NOTHING = Analysis()


class Session(QObject):
    settings_changed = pyqtSignal()  # or anything else in the recipe, or the one it is compared to
    controls_changed = pyqtSignal()
    source_changed = pyqtSignal()  # one has opened, or closed
    status_changed = pyqtSignal()
    findings_changed = pyqtSignal()  # any of the three analyses
    marks_changed = pyqtSignal()
    viewed = pyqtSignal(object)  # a View
    notified = pyqtSignal(object)  # a Notice

    def __init__(self, parent: QObject, controls: Controls, *, is_given: bool = False) -> None:
        """Settings that the user `is_given` win over those that the next source was left with."""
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
        self.marks: Marks = ()
        self.is_trusted = False  # the user has accepted the open camera's certificate
        self._just_trusted: str | None = None  # the address, until it has opened
        self._is_given = is_given
        self._before_results = controls.settings
        self._opening: tuple[Engine, str] | None = None  # and its name
        self._leaving: list[Engine] = []  # stopped, but perhaps still finishing a recording
        self._notes: NotesFile | None = None
        self._last_seek: Seek | None = None
        self._has_told_damage = False
        self._workers = Workers()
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
        return without_shapes(self._before_results if self.footage.results else self.settings)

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
        return self._opening is not None

    @property
    def is_seeking(self) -> bool:
        """Whether the status is still that of the place before the last seek."""
        return self.status.sought is not self._last_seek

    @property
    def playing(self) -> bool:
        return self.engine is not None and self.controls.playing and not self.status.ended

    @property
    def can_tune(self) -> bool:
        """Not for results whose video is gone."""
        return not (self.footage and self.footage.results and not self.footage.path)

    @property
    def events(self) -> tuple[Event, ...]:
        """Those that were found, and then provisional ones from where nothing is found yet."""
        later = (each for each in self.provisional.events if not self.analysis.covers(each.start))
        return (*self.analysis.events, *later)

    @property
    def length(self) -> float:
        """Seconds: as the source says, or as much as has been seen."""
        said = (self.info and self.info.duration) or 0.0
        return max(said, self.analysis.reached, self.provisional.reached, self.status.time)

    def open(
        self, spec: str, name: str = "", selection: Selection | None = None, *, playing: bool = True
    ) -> None:
        """What is open stays until this has opened, unless it is the same camera."""
        self._abandon_opening()
        if spec == self.spec and is_live(spec):
            self.close_source()
        if selection is None:
            notes = NotesFile(spec).notes
            selection = replace(
                self.selection, fps=self.selection.fps or (notes.fps if notes else None)
            )
            if spec == self._just_trusted or (notes and notes.is_trusted):
                selection = replace(selection, verify_tls=False)
        holders = [each.player for each in self._leaving if each.spec == spec and is_live(spec)]
        controls = replace(self.controls, playing=playing)
        self._opening = Engine(spec, selection, controls, self.kernels, after=holders), name
        self._view_timer.start(_VIEW_MILLISECONDS)
        self.collect_reports()

    def close_source(self) -> None:
        self._abandon_opening()
        if self.engine:
            usual = self.usual_settings
            self._release()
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
        self._workers.cancel()
        self.kernels.close(_KERNELS_PATIENCE)
        for workers in (self._workers, *(engine.workers for engine in self._leaving)):
            workers.close()

    def configure(self, settings: Settings) -> None:
        self._is_given |= self.engine is None
        self.follow(self.recipe.with_settings(settings))

    def follow(self, recipe: Recipe) -> None:
        if recipe != self.recipe:
            if not self.can_tune:
                raise SettingsError("The video of these results was not found, so they stay as is")
            self._adopt(recipe, self.compared)

    def compare(self, recipe: Recipe | None) -> None:
        self._adopt(self.recipe, recipe)

    def judge(self, marks: Marks) -> None:
        self.marks = marks
        self.marks_changed.emit()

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

    def run(self, task: Callable[[Flag], Any], then: Callable[[Any], object] | None = None) -> None:
        """Do something slow on a thread. Its result goes to `then`, or else is a notice."""
        results: list[Any] = []
        worker = self._workers.start("task", lambda cancel: results.append(task(cancel)))
        self._tasks[worker] = lambda: results[0] and (then or self.notified.emit)(results[0])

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
        """Take what the threads have to say."""
        self._collect_opening()
        for engine in list(self._leaving):
            is_done = not engine.workers.is_busy()
            for message in engine.link.take_messages():
                if isinstance(message, Notice):
                    self.notified.emit(message)
            if is_done:
                self._leaving.remove(engine)
        for worker in [each for each in self._tasks if not each.is_alive()]:
            then = self._tasks.pop(worker)
            self.attempt(partial(self._complain, worker.failure) if worker.failure else then)
        if self.engine:
            self._collect_work(self.engine)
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
        engine, name = self._opening
        if engine.link.messages and isinstance(opened := engine.link.messages.popleft(), Opened):
            self._opening = None
            self._begin(engine, opened.footage, name or title_of(engine.spec, opened.footage))
        elif isinstance(failure := engine.player.failure, CertificateError):
            self._abandon_opening()
            cause = explain(failure).partition("; ")[0]  # the rest is advice for the command line
            text = f"{cause}. If you trust this camera, its certificate is no longer checked."
            offer = "Trust this camera", partial(self._trust, engine.spec)
            self.notified.emit(Notice(text, "error", offer=offer))
        elif failure:
            self._abandon_opening()
            self._complain(failure)

    def _trust(self, spec: str) -> None:
        self._just_trusted = spec
        self.open(spec)

    def _begin(self, engine: Engine, footage: Footage, name: str) -> None:
        self._before_results = usual = self.usual_settings
        self._release()
        self.control(playing=engine.link.controls.playing)
        self._notes = NotesFile(engine.spec)
        notes, given = self._notes.notes, self.settings if self._is_given else None
        settings = first_settings(engine.spec, footage, notes, given, usual)
        engine.prepare(footage, Recipe(settings))
        self.engine, self.name, self._is_given, self._has_told_damage = engine, name, False, False
        self.marks = notes.marks if notes and notes.identity == footage.identity else ()
        self.is_trusted = engine.spec == self._just_trusted or bool(notes and notes.is_trusted)
        self._just_trusted = None
        self._adopt(Recipe(settings), None)
        engine.link.controls = self.controls
        engine.begin()
        self.source_changed.emit()
        if footage.results and (limits := limits_of(footage.results)):
            self.notified.emit(Notice(limits, "warning"))
        elif footage.info.warnings:
            self.notified.emit(Notice("; ".join(footage.info.warnings), "warning"))

    def _adopt(self, recipe: Recipe, compared: Recipe | None) -> None:
        if compared:  # regions and lines belong to the source, so both sides have the same
            shapes = shapes_of(recipe.settings)
            compared = compared.with_settings(compared.settings.replace(**shapes))
        self.recipe, self.compared = recipe, compared
        shown = self.engine.show(recipe, compared) if self.engine else None
        self.control(settings=recipe.settings, shown=shown)
        self._collect_analyses()
        self.settings_changed.emit()

    def _collect_work(self, engine: Engine) -> None:
        failure = engine.player.failure
        for message in engine.link.take_messages():
            self._receive(message)
        if failure:
            self.close_source()
            is_refusal = isinstance(failure, FrameError) and "rank" in str(failure)
            self._complain(failure, " (or choose Model › Reset All Settings)" * is_refusal)
            return
        for failure in engine.take_failures():
            if isinstance(failure, FrameError) and self.shown and self.shown.earlier:
                self._adopt(self.shown.earlier.recipe, self.compared)  # the model refused them
            self._complain(failure)
        self.control(shown=engine.show(self.recipe, self.compared))
        review = self.shown and self.shown.current
        if isinstance(review, ScanReview) and review.scan.damage and not self._has_told_damage:
            self._has_told_damage = True
            if warnings := review.scan.damage.warnings():
                self.notified.emit(Notice("; ".join(warnings), "warning"))

    def _collect_analyses(self) -> None:
        shown = self.shown
        reviews = (shown.current, shown.ahead, shown.compared) if shown else (None,) * 3
        analyses = [each.log.analysis if each else _NOTHING for each in reviews]
        if analyses != [self.analysis, self.provisional, self.compared_analysis]:
            self.analysis, self.provisional, self.compared_analysis = analyses
            self.findings_changed.emit()

    def _collect_status(self) -> None:
        status = self.engine.link.status if self.engine else PlayState()
        if self._opening:
            engine, name = self._opening
            status = replace(status, waiting=f"Opening {name or describe(engine.spec).name}…")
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

    def _complain(self, failure: Exception, advice: str = "") -> None:
        self.notified.emit(Notice(explain(failure) + advice, "error"))

    def _save_notes(self) -> None:
        if self._notes and (footage := self.footage):
            fps = None if footage.results else footage.selection.fps
            notes = Notes(
                settings=self.settings, fps=fps, identity=footage.identity, marks=self.marks,
                is_trusted=self.is_trusted,
            )  # fmt: skip
            self._notes.save(notes)

    def _abandon_opening(self) -> None:
        if self._opening:
            (engine, _), self._opening = self._opening, None
            engine.stop()
            self._leaving.append(engine)

    def _release(self) -> None:
        if engine := self.engine:
            self.attempt(self._save_notes)
            engine.stop()
            self._leaving.append(engine)
            self.engine, self.name, self.marks, self._notes = None, "", (), None
            self.status, self._last_seek, self.is_trusted = PlayState(), None, False
            self.control(shown=None, stretch=None, frozen=False)
