"""Plays one source through the model. All of this runs on the playing thread."""

from collections.abc import Generator
from contextlib import closing
from math import inf, isinf
from pathlib import Path
from time import monotonic
from typing import cast

from vision_app._choices import Selection
from vision_app._errors import OutputError, VisionAppError
from vision_app._files import atomic_write
from vision_app._gui.engine.drift import DriftMeter
from vision_app._gui.engine.event_log import EventLog
from vision_app._gui.engine.history import Sample
from vision_app._gui.engine.link import Link
from vision_app._gui.engine.messages import EventsChanged, Notice, SettingsInForce, Status
from vision_app._gui.engine.pacing import Pacer, Throttle
from vision_app._gui.engine.player import explain
from vision_app._gui.engine.recording import Recorder
from vision_app._gui.engine.relay import Relay
from vision_app._gui.engine.render import Renderer, snapshot
from vision_app._model import Tracker
from vision_app._pipeline import Result, analyse
from vision_app._sources import Source

# Seconds between two of each.
_VIEW_INTERVAL = 1 / 70
_RACING_VIEW_INTERVAL = 1 / 20  # at full speed, the time is better spent on the model
_EVENTS_INTERVAL = 0.1
_IDLE_INTERVAL = 0.1


class Playback:
    """The public methods, `run` apart, are the orders that the window can send."""

    def __init__(self, source: Source, link: Link) -> None:
        self._source, self._link, self._controls = source, link, link.controls
        self._relay = Relay(source, self._attend) if source.info.live else None
        self._tracker = Tracker(link.controls.settings)
        self._events = EventLog(link.controls.settings)
        self._recorder = Recorder(source, link.messages.append)
        self._renderer, self._pacer, self._drift = Renderer(), Pacer(), DriftMeter()
        self._listing = Throttle(_EVENTS_INTERVAL)

        self._results: Generator[Result, None, None] | None = None
        self._last: Result | None = None
        self._resume_at: float | None = 0.0  # where reading starts anew, before the next frame
        self._relearn = False  # whether the model starts anew there too
        self._steps = 1  # frames to play even if paused
        self._interval = 1 / source.info.rate  # seconds of video between the last two frames
        self._ended = False
        self._warned = False
        self._unseen = False  # the window has yet to be shown the state of things
        self._shown_at = -inf

    def run(self) -> None:
        self._tracker.frozen = self._controls.frozen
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
        """Go to `time`. The light and the scene may differ there, so the model starts anew."""
        if self._source.info.seekable:
            last_frame = (self._source.info.duration or inf) - 1.5 * self._interval
            self._resume_at, self._steps, self._ended = max(min(time, last_frame), 0.0), 1, False
            self._relearn |= not self._controls.frozen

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
            self._tracker.restart()

    def pin(self) -> None:
        self._drift.pin(self._tracker)

    def save_model(self, path: Path) -> None:
        self._tracker.save(path)
        self._link.messages.append(Notice(f"Saved the model as {path.name}", folder=path.parent))

    def load_model(self, path: Path) -> None:
        self._tracker = Tracker.load(path)
        self._tracker.frozen, self._relearn = self._controls.frozen, False
        self._drift.start_again()
        if self._resume_at is None and not self._ended:
            self._resume_at = self._place() + self._interval / 2
        self.refresh()
        self._link.messages.append(SettingsInForce(self._tracker.settings))
        self._link.messages.append(Notice(f"Loaded the model {path.name}, with its settings"))

    def snapshot(self) -> bytes:
        assert self._last is not None
        return snapshot(self._last, self._tracker, list(self._controls.widths))

    def save_file(self, path: Path, content: bytes) -> None:
        try:
            with atomic_write(path) as file:
                file.write(content)
        except OSError as error:
            raise OutputError(f"{path}: cannot be written: {error.strerror}") from None
        self._link.messages.append(Notice(f"Saved {path.name}", folder=path.parent))

    def start_recording(self, parent: Path, save: frozenset[str]) -> None:
        self._recorder.start(parent, self._tracker.settings, save)

    def stop_recording(self) -> None:
        self._publish_status("Finishing the recording…")
        self._recorder.stop(self._tracker)

    def _attend(self, wait: float = 0.0) -> None:
        """Carry out what the window asks, and keep it up to date."""
        while order := self._link.next_order(wait):
            wait = 0.0
            self._adopt_controls()
            try:
                order(self)
            except (VisionAppError, OSError) as error:
                self._link.messages.append(Notice(explain(error), "error"))
        self._publish()

    def _adopt_controls(self) -> None:
        old, self._controls = self._controls, self._link.controls
        self._tracker.frozen = self._controls.frozen
        if (settings := self._controls.settings) != old.settings:
            self._events.finder.settings = settings
            try:
                self._tracker.configure(settings)
            except VisionAppError as error:
                self._link.messages.append(SettingsInForce(self._tracker.settings))
                self._link.messages.append(Notice(explain(error), "error"))
        if self._controls.widths != old.widths or (self._controls != old and not self._moving()):
            self.refresh()

    def _moving(self) -> bool:
        return self._controls.playing and not self._ended

    def _delay(self) -> float:
        """Seconds until the next frame is wanted."""
        if self._steps:
            return 0.0
        return self._pacer.delay(self._wall_interval()) if self._moving() else inf

    def _idle_time(self) -> float:
        return min(self._delay(), _VIEW_INTERVAL if self._unseen else _IDLE_INTERVAL)

    def _wall_interval(self) -> float:
        return 0.0 if self._source.info.live else self._interval / self._controls.speed

    def _place(self) -> float:
        if self._resume_at is not None:
            return self._resume_at
        return self._last.frame.time if self._last else 0.0

    def _advance(self) -> None:
        follows_on = self._resume_at is None
        if self._resume_at is not None:
            self._resume(self._resume_at)
        assert self._results is not None
        self._steps = max(self._steps - 1, 0)
        if (result := next(self._results, None)) is None:
            self._reach_end(played=follows_on)
            return
        time = result.frame.time
        since = self._last.frame.time if self._last and follows_on else time
        self._pacer.tick(self._wall_interval())
        self._interval = time - since if time > since else self._interval
        self._last, self._unseen = result, True
        self._events.add(result)
        self._recorder.write(result)
        seen, drift = result.detection, self._drift.read(self._tracker)
        self._link.samples.append(Sample(since, time, seen.distance, drift, seen.foreground))
        self._publish()

    def _resume(self, time: float) -> None:
        if self._results:
            self._results.close()
        if self._relearn:
            self._publish_status("Learning the background here…")
            self._tracker.restart()
            self._drift.start_again()
            self._start_early_near_end(time)
        self._resume_at, self._relearn = None, False
        self._events.jump()
        self._renderer.forget()
        source = cast(Source, self._relay or self._source)
        selection = Selection(start=time if self._source.info.seekable else 0.0)
        self._results = analyse(source, self._tracker, selection)

    def _start_early_near_end(self, time: float) -> None:
        """Where too few frames are left to start from, start from the last ones of the file."""
        latest = (self._source.info.duration or inf) - Tracker.START_FRAMES * self._interval
        if time > max(latest, 0):
            with closing(analyse(self._source, self._tracker, Selection(max(latest, 0)))) as run:
                next(run, None)

    def _reach_end(self, played: bool) -> None:
        if self._link.cancel.is_set():
            return
        if (warnings := self._source.damage.warnings()) and not self._warned:
            self._warned = True
            self._link.messages.append(Notice("; ".join(warnings), "warning"))
        self._steps, self._ended = 0, True
        self.stop_recording()
        if played and self._controls.loop and self._controls.playing:
            self.seek(0.0)
        self.refresh()

    def refresh(self) -> None:
        self._renderer.forget()
        self._unseen = True

    def _publish(self) -> None:
        if not self._moving():
            self._pacer.rest()
        interval = _RACING_VIEW_INTERVAL if isinf(self._controls.speed) else _VIEW_INTERVAL
        due = not self._link.views and monotonic() - self._shown_at >= interval
        if self._last and self._unseen and due:
            self._unseen, self._shown_at = False, monotonic()
            if not self._moving():
                self._renderer.forget()
            if self._listing.ready() or not self._moving():
                with self._listing.spending():
                    self._link.messages.append(EventsChanged(self._events.events()))
            view = self._renderer.view(self._last, self._tracker, self._controls.widths)
            self._link.views.append(view)
        self._publish_status("" if self._last or self._ended else "Starting the model…")

    def _publish_status(self, waiting: str) -> None:
        self._link.status = Status(
            time=self._last.frame.time if self._last else 0.0,
            index=self._last.frame.index if self._last else None,
            state=self._tracker.state,
            rate=self._pacer.rate,
            dropped=self._source.damage.dropped,
            waiting=waiting,
            ended=self._ended,
            recording=self._recorder.active,
        )
