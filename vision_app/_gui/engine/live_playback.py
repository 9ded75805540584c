"""Plays a source that passes only once, through a model on this thread."""

from collections.abc import Callable
from dataclasses import replace
from math import inf
from time import monotonic

from vision_app._analysis.labels import labeller_for
from vision_app._analysis.records import Findings
from vision_app._detection import Detection
from vision_app._errors import VisionAppError
from vision_app._gui.engine import render
from vision_app._gui.engine.link import Link
from vision_app._gui.engine.live_reader import LiveReader
from vision_app._gui.engine.messages import (
    Controls,
    LoadModel,
    Notice,
    Order,
    PlayState,
    Record,
    SaveModel,
    Seek,
    SettingsInForce,
    View,
)
from vision_app._gui.engine.playback import Playback
from vision_app._gui.engine.recording import Recording
from vision_app._gui.engine.replay import ReplayBuffer
from vision_app._gui.review.review import PUBLISH_SECONDS, Review
from vision_app._gui.shell.faults import explain
from vision_app._model import BackgroundModel
from vision_app._pipeline.pipeline import Pipeline
from vision_app._pipeline.result import Result
from vision_app._pipeline.scan.drift import DriftMeter
from vision_app._pipeline.scan.recipe import Recipe
from vision_app._sources import Frame, Source


class LivePlayback(Playback):
    """It adds what it finds to the review's log."""

    def __init__(
        self, source: Source, link: Link, review: Review, offer_thumbnail: Callable[..., None]
    ) -> None:
        super().__init__(source, link)
        settings, info = self._controls.settings, source.info
        self._review, self._offer_thumbnail = review, offer_thumbnail
        self._reader = LiveReader(source, self._serve_window)
        self._pipeline = Pipeline(settings, info.width, info.height, on_fault=self._take_fault)
        self._model.frozen = self._controls.frozen
        self._recording = Recording(source, self._pipeline, self._tell)
        self._drift, self._pictures = DriftMeter(), render.ModelPictures()
        self._replay = ReplayBuffer()
        self._detection: Detection | None = None
        self._preview: tuple[BackgroundModel, Detection] | None = None
        self._is_outdated = False  # the settings have changed since the last frame
        self._is_lost = self._was_paused = False
        self._published = -inf
        review.recipe = Recipe(settings)

    @property
    def _model(self) -> BackgroundModel:
        return self._pipeline.model

    def _take_fault(self, line: str) -> None:
        self._tell(Notice(f"The analysis failed and goes on: {line}", "error"))
        self._recording.warn(line)

    def _carry_out(self, order: Order) -> None:
        match order:
            case Seek(start, until):
                if not self._replay.play(start, until or inf):
                    self._tell(Notice("That event is too old to replay. A recording keeps all."))
            case "relearn":
                self._model.restart()
            case "pin":
                self._drift.pin(self._model)
            case SaveModel(path):
                self._model.save(path)
                self._tell(Notice(f"Saved the model as {path.name}", folder=path.parent))
            case LoadModel(path):
                self._load(BackgroundModel.load(path))
                self._tell(Notice(f"Loaded the model {path.name}, with its settings"))
            case Record():
                if not self._recording.active:
                    self._recording.wanted = order
            case "stop recording":
                self._stop_recording()
            case _:
                super()._carry_out(order)

    def _load(self, model: BackgroundModel) -> None:
        model.frozen = self._controls.frozen
        self._pipeline.model = model
        self._is_outdated, self._preview, self._needs_view = True, None, True
        self._tell(SettingsInForce(model.settings))

    def _adopt(self, old: Controls) -> None:
        self._model.frozen = self._controls.frozen
        self._was_paused |= not self._controls.playing
        self._needs_view |= self._replay.is_playing
        if self._controls.labels != bool(self._pipeline.labeller):
            if labeller := self._pipeline.labeller:  # it may hold records back
                self._note(labeller.add(Findings()))
            self._pipeline.labeller = labeller_for(self._controls.labels, True, self._take_fault)
        if (settings := self._controls.settings) is not old.settings:
            try:
                self._pipeline.configure(settings)
            except VisionAppError as error:
                self._tell(SettingsInForce(self._model.settings))
                self._tell(Notice(explain(error), "error"))
            else:
                self._review.recipe = Recipe(settings)
                self._is_outdated, self._preview = True, None
        if self._source.status and not self._is_lost:
            self._is_lost = True
            self._note(self._pipeline.lose())

    def _advance(self) -> None:
        if frame := self._reader.next_frame():
            self._pipeline.set_clock(self._source.info.clock)
            if self._recording.wanted:
                self._note(self._pipeline.finish())
                self._recording.begin(frame)
            self._add(self._pipeline.step(frame))
        elif not self._link.cancel.is_set():
            self._reach_end()

    def _note(self, findings: Findings) -> None:
        """Take findings that came with no frame."""
        self._review.log.add_findings(findings)
        self._review.log.publish(complete=self._ended)
        self._recording.note(findings)

    def _add(self, result: Result) -> None:
        (frame, detection, findings, _), log = result, self._review.log
        drift = self._drift.read(self._model, frame.time, detection)
        has_dropped = self._frame is not None and frame.index > self._frame.index + 1
        log.add(result, drift, after_gap=self._is_lost or (self._was_paused and has_dropped))
        self._replay.add(frame, findings.objects)
        if findings.current:
            self._offer_thumbnail(findings.current, frame, findings.objects)
        if monotonic() - self._published > PUBLISH_SECONDS:
            log.publish()
            self._published = monotonic()
        self._recording.write(result)
        self._detection, self._preview = detection, None
        self._is_outdated = self._is_lost = self._was_paused = False
        self._take(frame, follows_on=True)

    def _reach_end(self) -> None:
        if warnings := self._source.damage.warnings():
            self._tell(Notice("; ".join(warnings), "warning"))
        self._steps, self._ended, self._needs_view = 0, True, True
        self._note(self._pipeline.finish())
        self._stop_recording()

    def _seen(self, frame: Frame) -> tuple[BackgroundModel, Detection | None]:
        """New settings are previewed on a copy of the model, so a paused frame is learned once."""
        if self._is_outdated and (self._is_lost or not self._is_moving()):
            if not self._preview:
                copy = BackgroundModel.loads(self._model.dumps())
                self._preview = copy, self._pipeline.regions.apply(copy.track(frame.picture, None))
            return self._preview
        return self._model, self._detection

    def _view(self, frame: Frame) -> View:
        self._review.log.publish(complete=self._ended)
        if replayed := self._replay.side():
            return View(frame.time, replayed)
        model, detection = self._seen(frame)
        if not self._is_moving():
            self._pictures.forget()
        side = render.side(frame, self._review, detection, self._controls.widths)
        if self._preview and detection:
            side = replace(side, boxes=detection.objects, sightings=(), caveat="Preview")
        pictures = {**self._pictures.draw(model, self._controls.widths), **side.pictures}
        return View(frame.time, replace(side, pictures=pictures), usage=model.usage())

    def _snapshot(self, frame: Frame) -> bytes:
        model, detection = self._seen(frame)
        return render.snapshot(frame, detection, model, list(self._controls.widths))

    def _status(self) -> PlayState:
        frame, trouble = self._frame, self._source.status
        waiting = "" if frame or self._ended else "Starting the model…"
        return PlayState(
            time=frame.time if frame else 0.0,
            index=frame.index if frame else None,
            state="lost" if trouble else "ended" if self._ended else self._model.state,
            rate=self._pacer.rate,
            dropped=self._source.damage.dropped,
            waiting=f"{trouble[0].upper()}{trouble[1:]}…" if trouble else waiting,
            ended=self._ended,
            recording=self._recording.active,
        )

    def _stop_recording(self) -> None:
        if self._recording.active:
            self._link.status = replace(self._status(), waiting="Finishing the recording…")
            self._note(self._pipeline.finish())
            self._recording.stop(self._controls.corrections)

    def _close(self) -> None:
        self._reader.close()
        self._stop_recording()
