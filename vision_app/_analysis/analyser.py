"""Detections to answers. It reads no picture and no mask, so stored detections serve as well."""

from collections.abc import Iterable
from math import inf
from typing import Any

from vision_app._analysis.events import EventFinder
from vision_app._analysis.lines import LineCounter
from vision_app._analysis.movements import Movements, move_between
from vision_app._analysis.records import (
    Change,
    Crossing,
    Event,
    Findings,
    TrackSummary,
    Unfollowed,
    Unsure,
    Visit,
)
from vision_app._analysis.regions import Regions, names_of
from vision_app._analysis.tracking.animals import AnimalTracker
from vision_app._analysis.tracking.judgement import POSSIBLE
from vision_app._analysis.tracking.track import Track
from vision_app._analysis.tracking.tracker import Tracker
from vision_app._analysis.zones import ZoneTimer
from vision_app._detection import Detection, Pose, SceneChange
from vision_app._settings import Line, Settings

_NEW_VIEW = ("covered", "cut")  # no object can be followed through these
_AROUND_CHANGE = 0.5  # seconds before and after a change in which its blobs may appear
_LONGEST_CHANGE = 3.0  # seconds; what appeared earlier in a slow change is taken to be real
_LEAST_STEP = 0.001  # seconds


class Analyser:
    """Takes one source's frames in order of time. Its memory does not grow with their number."""

    def __init__(self, settings: Settings, width: int, height: int) -> None:
        self._settings = settings
        self._regions = Regions(settings, width, height)
        self._tracker = self._new_tracker(last_id=0)
        self._events = EventFinder(settings, self._regions)
        self._lines: dict[tuple[Line, str], LineCounter] = {}
        self._lines = self._counters(settings)
        self._zones = ZoneTimer()
        self._movements, self._pose = Movements(), Pose()
        self._time = self._given = -inf  # of the last frame: as used, and as the caller gave it
        self._is_lost = False
        self._news = _News()

    def configure(self, settings: Settings) -> None:
        """Change settings between two frames."""
        self._lines = self._counters(settings)
        before, self._settings = self._settings, settings
        self._events.settings = settings
        self._place_regions()
        if (before.animals, before.animals and before.watch) != (
            settings.animals, settings.animals and settings.watch
        ):  # fmt: skip
            self._end(self._tracker.finish())
            self._tracker = self._new_tracker(self._tracker.last_id)

    def add(
        self, frame: int, time: float, detection: Detection, after_gap: bool = False
    ) -> Findings:
        """Take the next frame. `after_gap` says that frames are missing before it."""
        goes_back, self._given = time < self._given, time
        if after_gap:
            self._lose()
        if goes_back:
            self._end(self._tracker.finish())
            self._interrupt()
        elif time <= self._time and not after_gap:  # a coarse clock gives several frames one time
            time = self._time + _LEAST_STEP
        return self._add(frame, time, detection)

    def lose(self) -> Findings:
        """The source has gone silent: end what is under way. The next frame restores it."""
        self._lose()
        return self._tell([], self._time)

    def begin_lost(self) -> None:
        """The source was lost before this analyser took over, so the first frame restores it."""
        self._is_lost = True

    def finish(self) -> Findings:
        """End what is under way, as at the end of the video or before a seek."""
        self._end(self._tracker.finish())
        self._interrupt()
        time, self._time = self._time, -inf
        return self._tell([], time)

    def start_over(self) -> None:
        """Forget all that is under way, which a fault may have left unsound. Numbers go on."""
        tracker = self._new_tracker(self._tracker.last_id)
        events = EventFinder(self._settings, self._regions)
        events.count = self._events.count + bool(self._events.current)
        self._tracker, self._events, self._zones, self._news = tracker, events, ZoneTimer(), _News()

    def _new_tracker(self, last_id: int) -> Tracker | AnimalTracker:
        count = self._settings.animals
        tracker = AnimalTracker(self._regions, count) if count else Tracker(self._regions)
        tracker.last_id = last_id
        return tracker

    def _add(self, frame: int, time: float, detection: Detection) -> Findings:
        if self._is_lost:
            self._news.changes.append(Change(time, "restored", 0.0))
        self._time, self._is_lost = time, False
        self._follow_camera(detection, time)
        if detection.change:
            self._take_change(detection.change, time)
        seen, ended, renamed, withdrawn = self._tracker.update(detection, time)
        self._news.renamed += renamed
        self._news.withdrawn += withdrawn
        if withdrawn:
            self._events.reconsider()
        self._end(ended)
        for passing, _ in renamed:
            self._forget(passing)
        size = self._regions.width, self._regions.height
        for track in seen:
            track.path.scale = self._pose.scale_at(track.blob.centre, size)
        lines = self._lines.values()
        for track in seen if self._lines or self._regions.names else ():
            self._news.crossings += filter(None, [line.follow(track, self._pose) for line in lines])
            self._news.visits += self._zones.follow(track, self._regions)
        unproved = self._tracker.earliest_unproved(time)
        self._news.events += self._events.add(frame, time, detection, seen, unproved)
        return self._tell(seen, self._events.earliest_start(min(unproved, time)))

    def _follow_camera(self, detection: Detection, time: float) -> None:
        if (lost_since := self._movements.add(time, detection)) is not None:
            self._drop_artefacts(lost_since, time)
            self._end(self._tracker.end())
        last, self._pose = self._pose, detection.pose
        if last.homography != self._pose.homography:
            self._place_regions()
            size = self._regions.width, self._regions.height
            self._tracker.carry(move_between(last, self._pose, size))

    def _place_regions(self) -> None:
        size = self._regions.width, self._regions.height
        self._regions = Regions(self._settings, *size, self._pose)
        self._tracker.regions = self._events.regions = self._regions

    def _lose(self) -> None:
        if self._time > -inf and not self._is_lost:
            self._interrupt()
            self._news.changes.append(Change(self._time, "lost", 0.0))
            self._is_lost = True

    def _interrupt(self) -> None:
        self._end(self._tracker.interrupt())
        self._news.events += self._events.finish()
        self._movements.finish()

    def _take_change(self, change: SceneChange, time: float) -> None:
        began = round(max(time - change.ago, 0.0), 6)
        self._news.changes.append(Change(began, change.kind, float(change.distance)))
        if change.kind == "pattern" and change.box:
            x, y, width, height, _ = change.box
            tracks, is_scenery = self._tracker.distrust((x, y, x + width, y + height))
            if is_scenery:
                self._withdraw(tracks, as_unsure=True)
            else:
                self._end(tracks)
        elif change.kind not in ("absorbed", "pattern"):
            self._drop_artefacts(began, time, spare_travellers=change.kind == "light")
        if change.kind in _NEW_VIEW:
            self._end(self._tracker.end())

    def _drop_artefacts(self, began: float, time: float, *, spare_travellers: bool = False) -> None:
        """Take back the blobs that a change of the whole view has made."""
        since = max(began - _AROUND_CHANGE, time - _LONGEST_CHANGE)

        def is_artefact(track: Track) -> bool:
            return track.start >= since and not (spare_travellers and track.has_travelled)

        self._withdraw(self._tracker.end(is_artefact))
        self._events.reconsider(since)
        self._tracker.expect_artefacts(time + _AROUND_CHANGE)

    def _withdraw(self, tracks: list[Track], *, as_unsure: bool = False) -> None:
        for track in tracks:
            self._news.withdrawn += [track.id] if track.confirmed else []
            track.withdraw(as_unsure=as_unsure)
        self._end(tracks)
        self._events.reconsider()

    def _end(self, tracks: Iterable[Track]) -> None:
        lines = self._lines.values()
        for track in tracks:
            self._news.crossings += filter(None, [line.settle(track) for line in lines])
            self._news.visits += self._zones.end(track)
            self._forget(track.id)
            if track.confirmed:
                metres_per_pixel = self._settings.scene_width / self._regions.width
                self._news.tracks.append(track.summary(metres_per_pixel))
            elif track.confidence >= POSSIBLE:
                confidence = round(track.confidence, 3)
                self._news.unsure.append(Unsure(track.start, track.seen, track.id, confidence))

    def _forget(self, id: int) -> None:
        self._zones.forget(id)
        for line in self._lines.values():
            line.forget(id)

    def _tell(self, seen: list[Track], settled: float) -> Findings:
        objects = tuple([track.sighting() for track in seen])
        findings = Findings(objects, self._events.current, max(settled, 0.0))
        moved, self._news.unfollowed = self._movements.take()
        self._news.changes += moved
        if not any(vars(self._news).values()):
            return findings
        news, self._news = self._news, _News()
        complete: dict[str, Any] = {kind: tuple(records) for kind, records in vars(news).items()}
        return findings._replace(**complete)

    def _counters(self, settings: Settings) -> dict[tuple[Line, str], LineCounter]:
        """A line that stays keeps its counter, which may be in the middle of a crossing."""
        size = self._regions.width, self._regions.height
        named = zip(settings.line, names_of(settings.line), strict=True)
        return {key: self._lines.get(key) or LineCounter(*key, *size) for key in named}


class _News:
    """What has been completed since the last findings."""

    def __init__(self) -> None:
        self.events: list[Event] = []
        self.tracks: list[TrackSummary] = []
        self.crossings: list[Crossing] = []
        self.visits: list[Visit] = []
        self.changes: list[Change] = []
        self.unfollowed: list[Unfollowed] = []
        self.withdrawn: list[int] = []
        self.unsure: list[Unsure] = []
        self.renamed: list[tuple[int, int]] = []
