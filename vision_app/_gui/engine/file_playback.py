"""Plays a file. It only decodes: all that is drawn on a frame is read from the scan."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import takewhile
from math import inf

from vision_app._errors import SourceError
from vision_app._gui.engine import render
from vision_app._gui.engine.inspector import Inspection, Inspector, Request, model_for
from vision_app._gui.engine.link import Link
from vision_app._gui.engine.messages import (
    Controls,
    Halted,
    Layer,
    Notice,
    Order,
    PlayState,
    Seek,
    Side,
    Skip,
    Step,
    View,
)
from vision_app._gui.engine.playback import Playback
from vision_app._gui.review.pool import ShownReviews
from vision_app._gui.review.review import Review
from vision_app._gui.review.saved_video import Blank
from vision_app._gui.shell.faults import explain
from vision_app._sources import Frame, Source

# Seconds.
_FIRST_BACK_OFF = 0.25  # back from a seek that found no frame; it doubles each time
_SCAN_POLL = 0.02


class FilePlayback(Playback):
    """The frames of a source that `is_tinted` are shown as they are."""

    def __init__(
        self, source: Source, link: Link, inspectors: Sequence[Inspector], is_tinted: bool,
        is_compiling: Callable[[], bool],
    ) -> None:  # fmt: skip
        super().__init__(source, link)
        self._is_compiling = is_compiling
        self._frames_back = 0  # still to be stepped
        self._has_left_scan = False  # the user went to a place that it has not reached
        self._inspectors, self._is_tinted = inspectors, is_tinted  # for the sides B and A
        self._frames: Iterator[Frame] = iter(())
        self._sought: float | None = 0.0  # where reading starts anew, before the next frame
        self._excerpt: Seek | None = None  # the seek that says where to stop playing
        self._last_seek: Seek | None = None
        self._is_halted = False  # at the end of the excerpt, until the window has paused
        self._back_off = _FIRST_BACK_OFF
        self._last_known: object = None
        self._state = ""

    @property
    def _shown(self) -> ShownReviews:
        assert self._controls.shown
        return self._controls.shown

    def _carry_out(self, order: Order) -> None:
        match order:
            case Seek(time, until):
                self._seek(time)
                self._last_seek = order
                self._excerpt = None if until is None else order
            case Skip(seconds):
                self._seek(self._place() + seconds)
            case Step(back=True):
                self._frames_back += 1
                self._steps = max(self._steps, 1)
            case _:
                super()._carry_out(order)

    def _adopt(self, old: Controls) -> None:
        self._is_halted &= self._controls.playing
        if self._frame:  # a frame that stands still is drawn again when more is known of it
            time = self._frame.time
            known = [
                (review.covers(time), review.log.analysis.covers(time))
                for review in filter(None, self._shown)
            ]
            knowledge = known, self._is_moving() or [each.latest for each in self._inspectors]
            self._needs_view |= knowledge != self._last_known
            self._last_known = knowledge

    def _is_moving(self) -> bool:
        return super()._is_moving() and not self._is_halted

    def _delay(self) -> float:
        delay = super()._delay()
        return max(delay, _SCAN_POLL) if self._waits_for_scan() and not self._steps else delay

    def _waits_for_scan(self) -> bool:
        """The video waits wherever its masks would be blank, unless the user skipped ahead."""
        current, earlier = self._shown[:2]
        following = self._place() + 1.5 * self._interval
        if current.covers(following):
            self._has_left_scan = False
            return False
        if self._has_left_scan or self._is_compiling() or not current.is_scanning:
            return False
        return current.covers(self._place()) or not (earlier and earlier.covers(following))

    def _place(self) -> float:
        if self._sought is not None:
            return self._sought
        return self._frame.time if self._frame else 0.0

    def _seek(self, time: float) -> None:
        info = self._source.info
        self._sought = max(min(time, (info.duration or inf) - 1.5 / info.rate), 0.0)
        self._steps, self._ended, self._is_halted, self._excerpt = 1, False, False, None
        self._frames_back = 0
        self._has_left_scan = self._sought > 0 and not self._shown.current.covers(self._sought)

    def _time_before(self, time: float, frames: int) -> float:
        """Of the frame that many before. Frames are read, as their intervals may vary."""
        reach = (frames + 0.5) * self._interval
        while True:
            start = max(time - reach, 0.0)
            times = (frame.time for frame in self._source.frames(start))
            last = deque(takewhile(lambda each: each < time, times), frames)
            if len(last) == frames or not start:
                return last[0] if last else 0.0
            reach *= 4

    def _advance(self) -> None:
        sought, self._sought = self._sought, None
        try:
            if back := self._frames_back:
                self._frames_back, self._ended, self._excerpt = 0, False, None
                sought = self._time_before(self._place() if sought is None else sought, back)
            if sought is not None:
                self._frames = self._source.frames(sought)
            frame = next(self._frames, None)
        except SourceError as error:
            self._tell(Notice(explain(error), "error"))
            self._steps, self._ended = 0, True
            return
        if frame is None and sought:  # the file is shorter than it says, or does not say
            self._seek(sought - self._back_off)
            self._back_off *= 2
        elif sought is None and self._is_moving() and self._loops_back(frame):
            return
        elif frame is None:
            self._steps, self._ended, self._needs_view = 0, True, True
        else:
            self._back_off = _FIRST_BACK_OFF
            self._take(frame, follows_on=sought is None)
            if self._excerpt and frame.time >= (self._excerpt.until or 0.0):
                self._tell(Halted(self._excerpt))
                self._excerpt, self._is_halted = None, True

    def _loops_back(self, following: Frame | None) -> bool:
        """Go to the start of the loop, if the frame that follows lies beyond its end."""
        start, end = self._controls.stretch or (0.0, inf)
        if self._excerpt or not (self._controls.stretch or self._controls.loop):
            return False
        if following and not self._place() <= end < following.time:
            return False
        self._seek(start)
        self._steps = 0  # it keeps to the pace
        return True

    def _view(self, frame: Frame) -> View:
        current, earlier, compared, _ = self._shown
        widths, time = self._controls.widths, frame.time
        requests = self._request(frame, current, earlier), self._request(frame, compared)
        seen, seen_in_a = map(Inspector.ask, self._inspectors, requests)
        detection, caveat, review = current.detection_at(time), "", current
        self._state = detection.state if detection else ""
        if not current.covers(time):
            caveat = "Not scanned yet"
            if seen and seen.request == requests[0] and seen.preview:
                detection, caveat = current.regions.apply(seen.preview), "Preview; scanning again"
            elif earlier and (detection := earlier.detection_at(time)):
                caveat, review = "Earlier settings; scanning again", earlier

        def finished(side: Side, review: Review, seen: Inspection | None, caveat: str) -> Side:
            pictures, model_caveat = (dict(seen.pictures), seen.caveat) if seen else ({}, "")
            if seen and seen.request.time != time:
                model_caveat = model_caveat or "From an earlier frame; catching up…"
            if review.background is not None and Layer.BACKGROUND in widths:
                pictures[Layer.BACKGROUND] = [render.as_bgra(review.background)]
                model_caveat = "As at the end"
            if isinstance(frame, Blank):
                caveat = "No video was kept here"
            elif side.pose.is_lost:
                caveat = caveat or "The camera is not followed; nothing counts"
            pictures |= side.pictures
            return replace(side, pictures=pictures, caveat=caveat, model_caveat=model_caveat)

        in_a, side_a = compared.detection_at(time) if compared else None, None
        side = render.side(frame, review, detection, widths, self._is_tinted, (in_a, render.ONLY_B))
        if compared:
            side_a = render.side(frame, compared, in_a, widths, other=(detection, render.ONLY_A))
            side_a = finished(side_a, compared, seen_in_a, "" if in_a else "Not scanned yet")
        return View(time, finished(side, current, seen, caveat), side_a, seen.usage if seen else ())

    def _request(
        self, frame: Frame, review: Review | None, earlier: Review | None = None
    ) -> Request | None:
        if not review or self._is_tinted or isinstance(frame, Blank):
            return None
        is_known = review.covers(frame.time)
        origin = review if is_known else earlier
        if not (origin and origin.covers(frame.time)):
            return None
        settings, is_paused = review.recipe.for_scan().settings, not self._is_moving()
        widths = {layer: self._controls.widths.get(layer, 0) for layer in render.OF_THE_MODEL}
        return Request(frame, frame.time, origin, settings, widths, is_paused, not is_known)

    def _snapshot(self, frame: Frame) -> bytes:
        current, earlier = self._shown[:2]
        request = self._request(frame, current, earlier)
        checkpoint = request and request.review.checkpoint_before(frame.time)
        model, preview = model_for(request, checkpoint) if request and checkpoint else (None, None)
        detection = current.detection_at(frame.time) or (preview and current.regions.apply(preview))
        model = self._inspectors[0].exact_model(frame.time) or model
        return render.snapshot(frame, detection, model, list(self._controls.widths))

    def _status(self) -> PlayState:
        frame = self._frame
        return PlayState(
            time=frame.time if frame else 0.0,
            index=frame.index if frame else None,
            state=self._state,
            rate=self._pacer.rate,
            waiting="Waiting for the scan…" if self._is_stalled() else "",
            ended=self._ended,
            sought=self._last_seek if self._sought is None else None,
        )

    def _is_stalled(self) -> bool:
        return self._is_moving() and not self._pacer.rate and self._waits_for_scan()

    def _close(self) -> None:
        self._frames = iter(())
