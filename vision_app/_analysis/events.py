"""Turns tracks into events: stretches of time when something was there."""

from collections import deque
from math import inf
from typing import NamedTuple

from vision_app._analysis.records import Event
from vision_app._analysis.regions import Regions
from vision_app._analysis.tracking.boxes import Bounds
from vision_app._analysis.tracking.confirming import LOOK_BACK
from vision_app._analysis.tracking.track import Track
from vision_app._detection import Detection, Strips
from vision_app._settings import Settings

_ROUNDING = 1e-6  # seconds
_LARGEST_CAST = 24  # tracks; an event with more is never taken back


class _Moment(NamedTuple):
    """A frame with something in it."""

    frame: int
    time: float
    previous: float  # the time of the frame before
    foreground: float
    strips: Strips
    tracks: dict[Track, Bounds]


class EventFinder:
    """An event starts when its first object appeared, which is before that was confirmed.

    `settings` and `regions` may be replaced between any two frames.
    """

    def __init__(self, settings: Settings, regions: Regions) -> None:
        self.settings, self.regions = settings, regions
        self.count = 0  # finished events
        self._candidate: Event | None = None  # activity under way, perhaps still too short
        self._lasted = 0.0
        self._touched: set[str] = set()
        self._cast: dict[Track, float] = {}  # its tracks, and when each joined it
        self._recent: deque[_Moment] = deque()
        self._counted: set[Track] = set()  # the confirmed tracks of the last frame
        self._newcomers: set[Track] = set()  # confirmed, and not yet part of any event
        self._time = self._last_end = -inf
        self._interval = 0.0

    @property
    def current(self) -> Event | None:
        """The event under way, once it has lasted long enough to be one."""
        is_long_enough = self._lasted + _ROUNDING >= self.settings.event_min_length
        return self._candidate if is_long_enough else None

    def earliest_start(self, unproved: float) -> float:
        """Of any event that is not yet current, given that of the tracks still to be confirmed."""
        return min(unproved, self._candidate.start if self._candidate and not self.current else inf)

    def add(
        self, frame: int, time: float, detection: Detection, tracks: list[Track], unproved: float
    ) -> list[Event]:
        """Take the next frame, and return the events that are over.

        `unproved` is the earliest start among the tracks that may yet be confirmed.
        """
        previous, self._time = self._time, time
        self._interval = time - previous if previous > -inf else 0.0
        while self._recent and self._recent[0].time < time - LOOK_BACK:
            self._recent.popleft()
        if tracks:
            places = {track: track.blob.bounds for track in tracks}
            found = detection.foreground, detection.strips
            self._recent.append(_Moment(frame, time, previous, *found, places))
        confirmed = {track for track in tracks if track.confirmed}
        self._newcomers |= confirmed - self._counted
        self._counted, finished = confirmed, []
        if (confirmed or self._newcomers) and not self._must_wait(unproved):
            finished = self._take()
        if event := self._candidate:
            if event.end >= previous:  # a frame lasts until the next
                self._lasted = time - event.start
            if self._is_over_at(time) and not self._is_joined_from(unproved):
                finished += self._close()
        return finished

    def finish(self) -> list[Event]:
        """End the event under way, as the next frame will not follow on from the last."""
        finished = self._take() if self._newcomers else []
        if self._candidate and self._candidate.end == self._time:
            self._lasted += self._interval
        finished += self._close()
        self._recent.clear()
        self._counted, self._time, self._last_end = set(), -inf, -inf
        return finished

    def reconsider(self, changed: float = inf) -> None:
        """If withdrawn tracks began the event under way, the others begin it anew.

        Tracks that came and went since the scene `changed` do not keep it either.
        """
        event, cast = self._candidate, self._cast
        left = {t for t in cast if t.confirmed and (t.start < changed or t.seen == self._time)}
        since = min((cast[track] for track in left), default=inf)
        if event and since > max(event.start, self._time - LOOK_BACK) and len(cast) < _LARGEST_CAST:
            self._candidate = None
            self._close()
            self._newcomers |= left

    def _is_joined_from(self, start: float) -> bool:
        """Whether activity from that time on would be part of the event under way."""
        event = self._candidate
        return event is not None and start - self._interval < event.end + self.settings.event_gap

    def _must_wait(self, unproved: float) -> bool:
        """Whether the newcomers would begin an event that a track in doubt may join to this one."""
        starts = [track.active_from for track in self._newcomers | self._counted]
        return self._is_joined_from(unproved) and not self._is_joined_from(min(starts))

    def _take(self) -> list[Event]:
        newcomers, self._newcomers, finished = self._newcomers, set(), []
        for moment in self._recent if newcomers else [self._recent[-1]]:
            present = [t for t in moment.tracks if t.confirmed and t.active_from <= moment.time]
            is_news = moment.time == self._time or not newcomers.isdisjoint(present)
            if present and is_news and moment.time > self._last_end:
                if self._is_over_at(moment.previous):
                    finished += self._close()
                self._extend(moment, present)
        return finished

    def _is_over_at(self, time: float) -> bool:
        quiet = time - self._candidate.end if self._candidate else 0.0
        return quiet > 0 and quiet + _ROUNDING >= self.settings.event_gap

    def _extend(self, moment: _Moment, present: list[Track]) -> None:
        frame, time = moment.frame, moment.time
        event = self._candidate or Event(self.count + 1, time, time, 0.0, time, "", frame, frame, 0)
        for track in present if len(self._cast) < _LARGEST_CAST else ():
            self._cast.setdefault(track, time)
        is_peak = moment.foreground > event.peak
        self._candidate = Event(
            event.number,
            min(event.start, time),
            max(event.end, time),
            moment.foreground if is_peak else event.peak,
            time if is_peak else event.peak_time,
            self._regions_so_far(moment, present),
            min(event.first_frame, frame),
            max(event.last_frame, frame),
            max(event.objects, len(present)),
        )
        self._lasted = max(self._lasted, time - event.start)

    def _regions_so_far(self, moment: _Moment, present: list[Track]) -> str:
        names = self.regions.names
        if len(names) < 2:  # there is no foreground outside a sole region
            return names[0] if names else ""
        for track in present if len(self._touched) < len(names) else ():
            bounds = moment.tracks[track]
            self._touched |= self.regions.touched(moment.strips, bounds, besides=self._touched)
        return "; ".join(name for name in names if name in self._touched)

    def _close(self) -> list[Event]:
        event = self.current
        if self._candidate:
            self._last_end = self._candidate.end
        self.count += event is not None
        self._candidate, self._lasted, self._touched, self._cast = None, 0.0, set(), {}
        return [event] if event else []
