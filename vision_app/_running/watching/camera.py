"""One camera, on a thread of its own: open it, watch it, and open it again if that fails."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor, Future, wait
from contextlib import closing, suppress
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from math import inf
from threading import Event
from time import monotonic

from vision_app._analysis.labels import labeller_for
from vision_app._analysis.records import Findings
from vision_app._backoff import Backoff
from vision_app._choices import hidden_notice
from vision_app._detection import Detection, State
from vision_app._errors import ModelError, OutputError, SourceError, VisionAppError
from vision_app._files import atomic_write
from vision_app._model import BackgroundModel
from vision_app._pipeline.pipeline import Pipeline, load_model
from vision_app._results.recorder import Recorder
from vision_app._results.recovery import recover
from vision_app._running.job import WITHOUT_MASKS, open_selected
from vision_app._running.watching.archive import Archive
from vision_app._running.watching.notices import Announcer, Notice
from vision_app._running.watching.plan import Camera, may_appear
from vision_app._running.watching.retention import Retention
from vision_app._running.watching.rollover import HourlyRecording
from vision_app._sources import STANDARD_INPUT, Frame, Source, redact, source_label
from vision_app._sources.specs import is_pipe

_SAVE_MODEL_EVERY = 900.0  # seconds; more often would wear a memory card out
# Seconds that a camera may fall behind while others have the core. It is more at first, when
# all of them start their models at once.
_SLACK, _SLACK_AT_FIRST, _AT_FIRST = 0.5, 2.5, 10.0


@dataclass(frozen=True)
class Shared:
    """What all cameras of a run have in common."""

    cancel: Event
    now: Callable[[], datetime]
    disk: Executor  # one thread, for all slow work on the disk
    retention: Retention  # used on that thread
    send: Callable[[Notice], None]
    set_online: Callable[[str, bool], None]
    tell: Callable[[str], None]
    warn: Callable[[str], None]


class CameraWatch:
    def __init__(self, camera: Camera, archive: Archive, shared: Shared) -> None:
        self._camera, self._archive, self._shared = camera, archive, shared
        self._announcer = Announcer(camera.name, shared.send, camera.grouping.only)
        self._recording: HourlyRecording | None = None
        self._is_online: bool | None = None  # None until it is opened; False once it is lost
        self._closing: Future[None] | None = None
        self._model_saved_at = -inf
        self._last_warning = ""

    def run(self) -> bool:
        """Until it is cancelled, or the source has ended for good. Returns whether all is well."""
        self._complete_killed_hours()
        self._model = self._saved_model()
        cancel, backoff = self._shared.cancel, Backoff()
        source = self._camera.source
        while not cancel.is_set():
            try:
                is_live = self._watch_source()
                if self._is_online:  # it has ended, which is not announced as a loss
                    self._is_online = None
                    self._shared.set_online(self._camera.name, False)
                if source == STANDARD_INPUT or not (is_live or is_pipe(source)):
                    self._warn("the source has ended, and is not opened again")
                    break
            except Exception as error:  # whatever it is, the camera is tried again
                if cancel.is_set() and isinstance(error, SourceError):
                    break
                self._take_failure(error)
                if source == STANDARD_INPUT or not may_appear(source):
                    return False
            cancel.wait(backoff.next_delay())
        return True

    def _watch_source(self) -> bool:
        camera = self._camera
        sound = "excerpts" in camera.save
        with open_selected(camera.source, camera.selection, self._shared.cancel, sound) as source:
            source.while_lost = partial(self._while_lost, source)
            source.slack = _SLACK_AT_FIRST
            size, masks = (source.info.width, source.info.height), not camera.save <= WITHOUT_MASKS
            labeller = labeller_for(camera.grouping.labels, source.info.live, self._take_fault)
            self._pipeline = pipeline = Pipeline(
                camera.settings,
                *size,
                model=self._model,
                on_fault=self._take_fault,
                labeller=labeller,
            )
            if self._is_online is False:
                pipeline.begin_lost()
            try:
                with closing(pipeline.detect_all(source, camera.selection, masks=masks)) as each:
                    for frame, detection in each:
                        self._take(frame, detection, source)
            finally:
                self._close_recording()
                self._model = pipeline.model
            return source.info.live

    def _take(self, frame: Frame, detection: Detection, source: Source) -> None:
        source.slack = _SLACK_AT_FIRST if frame.time < _AT_FIRST else _SLACK
        now = self._shared.now()
        if self._recording and self._recording.ends_before(frame, now, source.info.live):
            self._close_recording()
        if self._recording is None:
            recorder = Recorder(source, self._pipeline, frame, now)
            self._recording = HourlyRecording(self._camera, self._archive, recorder, self._warn)
        if not self._is_online:
            self._is_online, self._last_warning = True, ""
            self._shared.set_online(self._camera.name, True)
            self._shared.tell(f"{self._camera.name}: watching {self._camera.label}")
        self._announce(self._recording.write(self._pipeline.analyse(frame, detection)))
        if monotonic() - self._model_saved_at > _SAVE_MODEL_EVERY:
            self._save_model()

    def _while_lost(self, source: Source) -> None:
        self._warn(source.status)
        findings = self._pipeline.lose()
        self._pipeline.begin_lost()  # also if no frame has come yet
        if self._recording:
            self._announce(self._recording.note(findings))
            if self._recording.is_outdated(self._shared.now()):
                self._close_recording()
        self._go_offline()

    def _take_fault(self, line: str) -> None:
        """An unforeseen error in the pipeline, which goes on."""
        writer = self._recording and self._recording.recorder.writer
        (writer.warn if writer else self._warn)(line)

    def _take_failure(self, error: Exception) -> None:
        camera = self._camera
        cause = str(error).removeprefix(f"{source_label(camera.source)}: ")
        if not isinstance(error, VisionAppError):
            cause = f"unexpected {type(error).__name__}: {redact(cause)}"
            self._model = load_model(camera.settings)  # it may be what is broken
        self._warn(f"{camera.label}: {cause}")
        self._announcer.break_off("cut off", None)
        if self._is_online is not False:
            self._announcer.change("lost", self._shared.now())
        self._go_offline()

    def _go_offline(self) -> None:
        if self._is_online is not False:
            self._is_online = False
            self._shared.set_online(self._camera.name, False)

    def _announce(self, findings: Findings) -> None:
        assert self._recording
        self._announcer.follow(findings, self._recording.clock, self._recording.folder)

    def _close_recording(self) -> None:
        recording, self._recording = self._recording, None
        if recording is None:
            return
        findings = recording.note(self._pipeline.finish())
        self._announcer.follow(findings, recording.clock, recording.folder)
        if hidden := self._announcer.hidden:
            self._shared.tell(f"{self._camera.name}: {hidden_notice(hidden)}")
            self._announcer.hidden = 0
        if self._closing:  # wait for the last one, or a stuck disk would let them pile up
            wait([self._closing])
        model = self._pipeline.model.dumps()
        self._closing = self._shared.disk.submit(self._finish, recording, model)

    def _save_model(self) -> None:
        is_started = self._pipeline.model.state is not State.STARTING
        if is_started and (not self._closing or self._closing.done()):
            self._model_saved_at = monotonic()
            self._closing = self._shared.disk.submit(
                self._write_model, self._pipeline.model.dumps()
            )

    def _finish(self, recording: HourlyRecording, model: bytes) -> None:
        if not (recording.hour and (writer := recording.recorder.writer)):
            return
        try:
            recording.recorder.finish(BackgroundModel.loads(model) if writer.needs_model else None)
        except VisionAppError as error:  # its checkpoint stays, to be completed later
            self._warn(str(error))
        except Exception as error:  # nobody waits for this thread's results
            self._warn(f"{recording.folder}: unexpected {type(error).__name__}: {error}")
        self._write_model(model)
        self._shared.retention.add(self._archive, recording.hour)

    def _write_model(self, model: bytes) -> None:
        try:
            with atomic_write(self._archive.model_path) as file:
                file.write(model)
        except OSError as error:
            self._warn(f"cannot save the model to {self._archive.model_path}: {error.strerror}")

    def _saved_model(self) -> BackgroundModel:
        settings, path = self._camera.settings, self._archive.model_path
        try:
            return load_model(settings, path if path.exists() else None)
        except (ModelError, ValueError, OSError) as error:
            self._warn(f"{error}; the background is learned anew")
        return load_model(settings)

    def _complete_killed_hours(self) -> None:
        with suppress(OSError):  # opening a new hour reports the error
            for hour in self._archive.hours():
                with suppress(OSError, OutputError):
                    if event := recover(hour.folder):
                        self._announcer.end(event, hour.folder, "cut off")

    def _warn(self, line: str) -> None:
        if line and line != self._last_warning:
            self._last_warning = line
            self._shared.warn(f"{self._camera.name}: {line}")
