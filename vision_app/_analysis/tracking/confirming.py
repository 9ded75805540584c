"""Tells objects from clutter: rain, snow, insects, leaves, a clock's digits and specks.

A track is confirmed if it has travelled, or is too large to be any of those.
"""

from collections import deque
from dataclasses import dataclass
from math import hypot

from vision_app._analysis.tracking.blobs import Bounds, overlap, size_of
from vision_app._analysis.tracking.track import Track

LOOK_BACK = 5.0  # seconds: an object's activity is dated back at most this far from its proof

# Areas are shares of the frame.
LARGE = 0.01
_SMALL = 0.002  # what is smaller may be a drop, a flake or an insect
_LEAST_IN_STILL = 0.001
_FLOOD = 0.25  # so much foreground at once is more likely a change of scene

_LEAST_LARGE_PIXELS = 200  # in a tiny picture, any speck is a large share

_JOURNEY = 0.75  # of the object's own extent, but between these shares of the frame's diagonal:
_SHORTEST_JOURNEY, _LONGEST_JOURNEY = 0.02, 0.06
_LEAST_STEPS = 4  # a digit that changes jumps to its neighbour in one
_FASTEST_SMALL = 8.0  # its own sides in a second
_FASTEST_IN_CLUTTER, _FASTEST_FALLING = 3.0, 1.0  # likewise, for what is no larger than the clutter
_LEAST_SECONDS = 0.2
_LARGE_SECONDS = 1 / 3
_DOUBT_SECONDS = 2.0  # in a flood, or for what is no larger than the clutter around it
_STILLS_APART = 2.0  # seconds between frames, from which nothing can be followed
_CLUTTER_COUNT, _CLUTTER_SECONDS = 8, 2.0  # so many unconfirmed tracks within this time
_CLUTTER_MARGIN = 3.0  # times their usual area
_ROUNDING = 1e-6  # seconds


@dataclass
class _Trial:
    origin: Bounds
    doubted: bool
    area: float = 0.0
    reached: float = 0.0  # share of the journey
    steps: float = 0.0


class Confirmer:
    def __init__(self, width: int, height: int) -> None:
        self._width, self._height = width, height
        self._pixels, self._diagonal = width * height, hypot(width, height)
        self._large = max(LARGE, _LEAST_LARGE_PIXELS / self._pixels)
        self._trials: dict[int, _Trial] = {}
        self._clutter: deque[tuple[float, float]] = deque(maxlen=4 * _CLUTTER_COUNT)  # time, area
        self._foreground = 0.0
        self.doubt_until = -1.0  # what appears up to this time may come of a change of scene

    def judge(self, tracks: list[Track], time: float, interval: float, foreground: float) -> None:
        """Confirm those of a frame's tracks that have now proved to be objects."""
        if foreground - self._foreground > _FLOOD:
            self.doubt_until = time + _LARGE_SECONDS
        self._foreground = foreground
        for track in tracks:
            if track.confirmed:
                continue
            if track.id not in self._trials:
                self._trials[track.id] = _Trial(track.blob.bounds, time <= self.doubt_until)
            self._follow(track, self._trials[track.id], time, interval)
        for track in tracks:
            trial = self._trials.get(track.id)
            if trial and self._is_proved(track, trial, time, interval):
                track.confirmed = True
                del self._trials[track.id]

    def dismiss(self, track: Track) -> None:
        """Note a track that has ended."""
        if self._trials.pop(track.id, None):
            self._clutter.append((track.seen, track.bulk))

    def _follow(self, track: Track, trial: _Trial, time: float, interval: float) -> None:
        trial.area = track.blob.area
        bounds, origin = track.blob.bounds, trial.origin
        in_place = overlap(bounds, origin) > 0.5 * max(size_of(bounds), size_of(origin))
        if in_place and time - track.born > _DOUBT_SECONDS:
            track.start = time
        track.start = max(track.start, time - LOOK_BACK)
        reached = max(self._journey(origin, bounds, axis) for axis in (0, 1))
        if reached > trial.reached:
            # With few frames a second, a whole journey takes few of them.
            trial.steps += min((reached - trial.reached) * 20, max(1.0, interval * _LEAST_STEPS))
            trial.reached = reached

    def _journey(self, origin: Bounds, bounds: Bounds, axis: int) -> float:
        """Both ends must have moved the same way, as they do not when a blob only grows."""
        limit = (self._width, self._height)[axis]
        low, high = bounds[axis] - origin[axis], bounds[axis + 2] - origin[axis + 2]
        if bounds[axis] <= 0 and origin[axis] <= 0:  # the frame's edge hides that end
            low = high
        elif bounds[axis + 2] >= limit and origin[axis + 2] >= limit:
            high = low
        moved = min(abs(low), abs(high)) if low * high > 0 else 0.0
        needed = _JOURNEY * (bounds[axis + 2] - bounds[axis])
        shortest, longest = _SHORTEST_JOURNEY * self._diagonal, _LONGEST_JOURNEY * self._diagonal
        return moved / min(max(needed, shortest), longest)

    def _is_proved(self, track: Track, trial: _Trial, time: float, interval: float) -> bool:
        age, share = time - track.born + _ROUNDING, track.blob.area / self._pixels
        if interval >= _STILLS_APART and not (trial.doubted and track.sightings == 1):
            is_new = track.sightings == 1 and share >= _LEAST_IN_STILL
            if share >= LARGE or (is_new and not self._is_like_clutter(track, time, interval)):
                return True
        usual = track.total_area / track.sightings / self._pixels
        is_large = min(share, usual) >= self._large and age >= _LARGE_SECONDS
        has_travelled = trial.reached >= 1 and trial.steps >= _LEAST_STEPS and age >= _LEAST_SECONDS
        if not (is_large or has_travelled):
            return False
        pace = track.path_length / (track.side * age)
        if usual < _SMALL and pace > _FASTEST_SMALL:
            return False
        if usual < LARGE and self._is_like_clutter(track, time, interval):
            across, down = (track.blob.bounds[axis] - trial.origin[axis] for axis in (0, 1))
            fastest = _FASTEST_FALLING if down > abs(across) / 2 else _FASTEST_IN_CLUTTER
            return age >= _DOUBT_SECONDS and pace <= fastest
        return age >= _DOUBT_SECONDS or not trial.doubted

    def _is_like_clutter(self, track: Track, time: float, interval: float) -> bool:
        since = time - max(_CLUTTER_SECONDS, 2 * _CLUTTER_COUNT * interval)
        areas = [area for seen, area in self._clutter if seen >= since]
        areas = sorted(areas + [trial.area for trial in self._trials.values()])
        if len(areas) < _CLUTTER_COUNT:
            return False
        return track.total_area / track.sightings < _CLUTTER_MARGIN * areas[len(areas) * 3 // 4]
