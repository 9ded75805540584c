"""Paths and speeds in metres, measured where each object meets the ground."""

from collections import deque
from math import dist, sqrt
from statistics import median

import numpy as np

from vision_app._analysis.per_track import PerTrack
from vision_app._analysis.records import Crossing, Findings, TrackSummary
from vision_app._analysis.regions import Regions
from vision_app._detection import Pose
from vision_app._ground import fit_ground, parse_ground
from vision_app._settings import Settings

Point = tuple[float, float]

_STEP = 0.3  # of the object's side; a shorter move may be jitter, and adds nothing to the path
_SMOOTHING = 0.2  # seconds of places whose median is taken: legs, shadows and neighbours flicker
_AROUND_CROSSING = 0.6  # seconds before and after it, over which a crossing's speed is measured
_REMEMBERED = 300  # places, for a crossing that is told late


class _Path:
    """One object's way over the ground."""

    def __init__(self) -> None:
        self.places: deque[tuple[float, Point, bool]] = deque(maxlen=_REMEMBERED)
        self.length = 0.0
        # The time and the length at the first and the last waypoint at which it showed whole.
        self.whole: list[tuple[float, float]] = []
        self._recent: deque[tuple[float, ...]] = deque()
        self._waypoint: tuple[Point, Point] | None = None  # in pixels, and in metres
        self._rest = 0.0  # metres since the waypoint

    def add(self, time: float, pixel: Point, place: Point, side: float, is_whole: bool) -> None:
        self.places.append((time, place, is_whole))
        self._recent.append((time, *pixel, *place, is_whole))
        while self._recent[0][0] < time - _SMOOTHING:
            self._recent.popleft()
        columns = list(zip(*self._recent, strict=True))
        time, x, y, east, north = map(median, columns[:5])
        self._waypoint = self._waypoint or ((x, y), (east, north))
        rest = dist(self._waypoint[1], (east, north))
        self.length += rest - self._rest
        self._rest = rest
        if dist(self._waypoint[0], (x, y)) >= _STEP * side:
            self._waypoint, self._rest = ((x, y), (east, north)), 0.0
        if all(columns[5]):
            self.whole[1:] = [(time, self.length)]

    def measured(self, track: TrackSummary) -> TrackSummary:
        """An object that is coming into view seems to stand still, so that time is left out."""
        (began, before), (ended, after) = (self.whole * 2 or [(0.0, 0.0)] * 2)[:2]
        if ended <= began:
            began, before, ended, after = track.start, 0.0, track.end, self.length
        speed = (after - before) / (ended - began) if ended > began else 0.0
        return track._replace(path_length_m=self.length, speed_m_s=speed, area_m2=None)

    def speed_at(self, time: float) -> float | None:
        """The median over chords, which one wrong box does not move."""
        whole = [each for each in self.places if each[2]]
        by_nearness = sorted(
            whole if len(whole) > 1 else self.places, key=lambda each: abs(each[0] - time)
        )
        count = sum(abs(each[0] - time) <= _AROUND_CROSSING for each in by_nearness)
        near = sorted(by_nearness[: max(count, 2)])
        chords = zip(near, near[max(len(near) // 2, 1) :], strict=False)
        speeds = [dist(a[1], b[1]) / (b[0] - a[0]) for a, b in chords if b[0] > a[0]]
        return round(median(speeds), 6) if speeds else None


class GroundMeter:
    """Gives tracks and crossings their real speeds, if `ground` or `scene_width` is set."""

    def __init__(self, settings: Settings, width: int, height: int) -> None:
        self._size, self._scale = (width, height), ("", 0.0)
        self.configure(settings)

    def configure(self, settings: Settings) -> None:
        self._regions = Regions(settings, *self._size)
        if self._scale == (settings.ground, settings.scene_width):
            return
        self._scale = settings.ground, settings.scene_width
        self._paths = PerTrack(_Path)
        if settings.ground:
            self._plane = fit_ground(parse_ground(settings.ground)) / (*self._size, 1)
        else:
            self._plane = np.diag([settings.scene_width / self._size[0]] * 2 + [1])

    def add(self, findings: Findings, time: float = 0.0, pose: Pose = Pose()) -> Findings:
        if not any(self._scale):
            return findings
        is_slanted = bool(self._scale[0])
        for found, path in self._paths.follow(time, findings):
            left, right, bottom = found.x, found.x + found.width, found.y + found.height
            foot = ((left + right) / 2, bottom) if is_slanted else found.centre
            pixel = pose.to_first(foot, self._size).tolist()
            east, north, depth = (self._plane @ (*pixel, 1)).tolist()
            if depth > 0:  # what is above the horizon is not on the ground
                top = bottom if is_slanted else found.y
                is_whole = not self._regions.is_at_edge((left, top, right, bottom))
                path.add(time, pixel, (east / depth, north / depth), sqrt(found.area), is_whole)
        crossings = tuple(map(self._with_speed, findings.crossings))
        tracks = tuple(map(self._measured, findings.tracks)) if is_slanted else findings.tracks
        self._paths.forget_ended(findings)
        return findings._replace(crossings=crossings, tracks=tracks)

    def _with_speed(self, crossing: Crossing) -> Crossing:
        path = self._paths.kept.get(crossing.id)
        return crossing._replace(speed_m_s=path.speed_at(crossing.time) if path else None)

    def _measured(self, track: TrackSummary) -> TrackSummary:
        if (path := self._paths.kept.get(track.id)) and path.places:
            return path.measured(track)
        return track._replace(path_length_m=None, speed_m_s=None, area_m2=None)
