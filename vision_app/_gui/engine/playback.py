"""Plays one source through the model. All of this runs on the playing thread."""

from collections.abc import Generator
from math import inf, nan
from pathlib import Path
from typing import cast

from vision_app._analysis.pipeline import Result, analyse
from vision_app._choices import Selection
from vision_app._errors import OutputError, VisionAppError
from vision_app._files import atomic_write
from vision_app._gui.engine import seeking
from vision_app._gui.engine.drift import DriftMeter
from vision_app._gui.engine.event_log import EventLog
from vision_app._gui.engine.history import Sample
from vision_app._gui.engine.link import Link
from vision_app._gui.engine.messages import Notice, SettingsInForce, Status
from vision_app._gui.engine.pacing import Pacer
from vision_app._gui.engine.player import explain
from vision_app._gui.engine.presenter import VIEW_INTERVAL, Presenter
from vision_app._gui.engine.recording import Recorder
from vision_app._gui.engine.relay import Relay
from vision_app._gui.engine.render import snapshot
from vision_app._model import BackgroundModel, State
from vision_app._sources import Source

_IDLE_INTERVAL = 0.1  # seconds between reports while nothing plays
_LONGEST_WAIT = 1.0  # seconds for one frame, so that a gap in a recording is not sat through
_FIRST_RETREAT = 0.25  # seconds back from a seek that found no frame; it doubles each time


class Playback:
    """The public methods, `run` apart, are the orders that the window can send."""

    def __init__(self, source: Source, link: Link) -> None:
        self._source, self._link, self._controls = source, link, link.controls
        self._tell = link.messages.append
        self._relay = Relay(source, self._attend) if source.info.live else None
        self._model = BackgroundModel(link.controls.settings)
        self._events = EventLog(link.controls.settings, source.info)
        self._recorder = Recorder(source, self._tell)
        self._presenter = Presenter(link, self._events)
        self._pacer, self._drift = Pacer(), DriftMeter()

        self._results: Generator[Result, None, None] | None = None
        self._last: Result | None = None
        self._resume_at: float | None = 0.0  # where reading starts anew, before the next frame
        self._jumped = False  # whether the model has to be made valid for that place
        self._relearn = False  # whether it starts anew there, valid or not
        self._retreat = _FIRST_RETREAT
        self._steps = 1  # frames to play even if paused
        self._interval = 1 / source.info.rate  # seconds of video between the last two frames
        self._ended = False
        self._warned = False

    def run(self) -> None:
        try:
            while not self._link.cancel.is_set():
                self._attend(wait=self._idle_time())
                if self._delay() <= 0 and not self._link.cancel.is_set():
                    self._advance()
        finally:
            self._link.cancel.set()
            if self._results:
                self._results.close()
            if self._relay:
                self._relay.close()
            self.stop_recording()

    def seek(self, time: float) -> None:
        if self._source.info.seekable:
            last_frame = (self._source.info.duration or inf) - 1.5 / self._source.info.rate
            self._resume_at, self._steps, self._ended = max(min(time, last_frame), 0.0), 1, False
            self._jumped = True

    def skip(self, seconds: float) -> None:
        self.seek(self._place() + seconds)

    def step(self) -> None:
        self._steps += not self._ended

    def step_back(self) -> None:
        self.skip(-1.5 * self._interval)

    def relearn(self) -> None:
        if self._source.info.seekable:
            self.seek(self._place())
            self._relearn = True
        else:
            self._model.restart()

    def pin(self) -> None:
        self._drift.pin(self._model)

    def save_model(self, path: Path) -> None:
        self._model.save(path)
        self._tell(Notice(f"Saved the model as {path.name}", folder=path.parent))

    def load_model(self, path: Path) -> None:
        self._model = BackgroundModel.load(path)
        self._model.frozen, self._relearn, self._jumped = self._controls.frozen, False, False
        self._drift.start_again()
        if self._resume_at is None and not self._ended:
            self._resume_at = self._place() + self._interval / 2
        self.refresh()
        self._tell(SettingsInForce(self._model.settings))
        self._tell(Notice(f"Loaded the model {path.name}, with its settings"))

    def snapshot(self) -> bytes:
        assert self._last is not None
        return snapshot(self._last, self._model, list(self._controls.widths))

    def save_file(self, path: Path, content: bytes) -> None:
        try:
            with atomic_write(path) as file:
                file.write(content)
        except OSError as error:
            raise OutputError(f"{path}: cannot be written: {error.strerror}") from None
        self._tell(Notice(f"Saved {path.name}", folder=path.parent))

    def start_recording(self, parent: Path, save: frozenset[str]) -> None:
        self._recorder.start(parent, self._model.settings, save)

    def stop_recording(self) -> None:
        if self._recorder.active:
            self._publish_status("Finishing the recording…")
            self._recorder.stop(self._model)

    def refresh(self) -> None:
        self._presenter.refresh()

    def _attend(self, wait: float = 0.0) -> None:
        """Carry out what the window asks, and keep it up to date."""
        orders = self._link.take_orders(wait)
        self._adopt_controls()
        for order in orders:
            try:
                order(self)
            except (VisionAppError, OSError) as error:
                self._tell(Notice(explain(error), "error"))
        self._publish()

    def _adopt_controls(self) -> None:
        old, self._controls = self._controls, self._link.controls
        self._model.frozen = self._controls.frozen
        if (settings := self._controls.settings) is not old.settings:
            self._events.analyser.configure(settings)
            try:
                self._model.configure(settings)
            except VisionAppError as error:
                self._tell(SettingsInForce(self._model.settings))
                self._tell(Notice(explain(error), "error"))
        changed_at_rest = self._controls is not old and not self._moving()
        if changed_at_rest or self._controls.widths != old.widths:
            self.refresh()

    def _moving(self) -> bool:
        return self._controls.playing and not self._ended

    def _delay(self) -> float:
        """Seconds until the next frame is wanted."""
        if self._steps:
            return 0.0
        return self._pacer.delay(self._wall_interval()) if self._moving() else inf

    def _idle_time(self) -> float:
        return min(self._delay(), VIEW_INTERVAL if self._presenter.behind else _IDLE_INTERVAL)

    def _wall_interval(self) -> float:
        if self._source.info.live:
            return 0.0
        return min(self._interval, _LONGEST_WAIT) / self._controls.speed

    def _place(self) -> float:
        if self._resume_at is not None:
            return self._resume_at
        return self._last.frame.time if self._last else 0.0

    def _advance(self) -> None:
        sought = self._resume_at if self._jumped else None
        follows_on = self._resume_at is None
        if self._resume_at is not None:
            self._resume(self._resume_at)
        assert self._results is not None
        self._steps = max(self._steps - 1, 0)
        if result := next(self._results, None):
            self._take(result, follows_on)
        elif sought:  # the file is shorter than it says, or does not say
            self.seek(sought - self._retreat)
            self._retreat *= 2
        elif not self._link.cancel.is_set():
            self._reach_end(played=follows_on)

    def _take(self, result: Result, follows_on: bool) -> None:
        time, self._retreat = result.frame.time, _FIRST_RETREAT
        since = self._last.frame.time if self._last and follows_on else time
        self._pacer.tick(self._wall_interval())
        self._interval = time - since if time > since else self._interval
        self._last, self._presenter.behind = result, True
        self._events.add(result)
        self._recorder.write(result)
        seen, drift = result.detection, self._drift.read(self._model)
        # A start is no step. The jump that called for a new one comes with its change.
        distance = nan if seen.state is State.STARTING else seen.distance
        distance = seen.change.distance if seen.change else distance
        self._link.samples.append(Sample(since, time, distance, drift, seen.foreground))
        self._publish()

    def _resume(self, time: float) -> None:
        if self._results:
            self._results.close()
        if self._relearn:
            self._publish_status("Learning the background…")
            seeking.relearn(self._model, self._source, time)
            self._drift.start_again()
        elif self._jumped and self._last and not self._controls.frozen:
            self._publish_status("Seeking…")
            if seeking.prepare_for(self._model, self._source, time, self._last.frame.time):
                self._drift.start_again()
        self._resume_at, self._relearn, self._jumped = None, False, False
        self._events.jump()
        self.refresh()
        source = cast(Source, self._relay or self._source)
        selection = Selection(start=time if self._source.info.seekable else 0.0)
        self._results = analyse(source, self._model, selection)

    def _reach_end(self, played: bool) -> None:
        if (warnings := self._source.damage.warnings()) and not self._warned:
            self._warned = True
            self._tell(Notice("; ".join(warnings), "warning"))
        self._steps, self._ended = 0, True
        self.stop_recording()
        if played and self._controls.loop and self._controls.playing:
            self.seek(0.0)
        self.refresh()

    def _publish(self) -> None:
        if not self._moving():
            self._pacer.rest()
        if self._last:
            self._presenter.present(self._last, self._model, still=not self._moving())
        self._publish_status("" if self._last or self._ended else "Starting the model…")

    def _publish_status(self, waiting: str) -> None:
        self._link.status = Status(
            time=self._last.frame.time if self._last else 0.0,
            index=self._last.frame.index if self._last else None,
            state=self._model.state,
            rate=self._pacer.rate,
            dropped=self._source.damage.dropped,
            waiting=waiting,
            ended=self._ended,
            recording=self._recorder.active,
        )
