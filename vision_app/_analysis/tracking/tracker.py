"""Follows objects from frame to frame. It works from the shapes of blobs, and needs no picture."""

from collections import Counter
from collections.abc import Callable
from math import hypot, inf

from vision_app._analysis.regions import Regions
from vision_app._analysis.tracking.blobs import Blob, blobs_of, joined, size_of, strips_of
from vision_app._analysis.tracking.confirming import LARGE, LOOK_BACK, Confirmer
from vision_app._analysis.tracking.matching import match
from vision_app._analysis.tracking.sharing import divide
from vision_app._analysis.tracking.splitting import has_parted
from vision_app._analysis.tracking.track import COAST_SECONDS, Track
from vision_app._detection import Detection

_TENTATIVE_SECONDS = 0.2  # out of sight, before a track that has proved nothing ends
_COVERED_SECONDS = 3.0  # a track that adds nothing to another's blob for longer is part of it
_ROOM_FOR_TWO = 1.3  # a blob's box over that of the largest track in it

# An object that vanished in mid-picture may be at rest, or faint. It keeps its id if it turns up.
_MEMORY_SECONDS, _RESTING_MEMORY_SECONDS = 15.0, 600.0
_RESTING_SPEED = 1.0  # sides a second
_MOST_REMEMBERED = 32
_WANDERING = 1.0  # sides a second
_MOST_RESIZED = 3.0


class Tracker:
    """`regions` may be replaced between any two frames."""

    def __init__(self, regions: Regions) -> None:
        self.regions = regions
        self._confirmer = Confirmer(regions.width, regions.height)
        self._tracks: list[Track] = []
        self._remembered: list[Track] = []
        self._last_id = 0
        self._time: float | None = None

    def earliest_unproved(self, time: float) -> float:
        """The earliest start of any activity that is in doubt; infinite if there is none."""
        starts = [t.returned[0] if t.returned else t.start for t in self._tracks if not t.is_active]
        return max(min(starts, default=inf), time - LOOK_BACK)

    def update(self, detection: Detection, time: float) -> tuple[list[Track], list[Track]]:
        """The tracks in the next frame, and those that have ended. Times must rise."""
        interval, self._time = 0.0 if self._time is None else time - self._time, time
        ended = self._retire(time, interval) if self._tracks or self._remembered else []
        seen = self._follow(detection, time) if detection.objects else []
        self._confirmer.judge(seen, time, interval, detection.foreground)
        return seen, ended

    def end(self, chosen: Callable[[Track], bool] = lambda track: True) -> list[Track]:
        """End all tracks, or some, and return them."""
        ended = [track for track in (*self._remembered, *self._tracks) if chosen(track)]
        self._tracks = [track for track in self._tracks if track not in ended]
        self._remembered = [track for track in self._remembered if track not in ended]
        for track in ended:
            self._confirmer.dismiss(track)
        return ended

    def expect_artefacts(self, until: float) -> None:
        """Ask for more proof of what appears up to that time."""
        self._confirmer.doubt_until = until

    def interrupt(self) -> list[Track]:
        """End all tracks, as the next frame will not follow on from the last."""
        self._time = None
        self.expect_artefacts(-1.0)
        return self.end()

    def _follow(self, detection: Detection, time: float) -> list[Track]:
        tracks, blobs = self._tracks, blobs_of(detection)
        expected = [track.expected(time) for track in tracks]
        claims = match(tracks, expected, blobs, time)
        holders = Counter(claimed[0] for claimed in claims.values())
        free = set(range(len(blobs))) - holders.keys()
        for index, (main, *pieces) in claims.items():
            track = tracks[index]
            if holders[main] > 1:
                continue
            leaving = [b for b in pieces if has_parted(track, blobs[main], blobs[b], time)]
            if not pieces:
                track.whole = time
            free.difference_update(pieces)
            blob = joined([blobs[b] for b in (main, *pieces) if b not in leaving])
            if leaving:
                track.become(blob, time)
                tracks += [track.offshoot(self._new_id(), blobs[b]) for b in leaving]
            else:
                at_edge = self.regions.is_at_edge(blob.bounds)
                is_whole = at_edge or not track.confirmed
                track.see(blob if is_whole else track.completed(blob, time), time, at_edge=at_edge)
            track.apart = time
        for main in (b for b, count in holders.items() if count > 1):
            sharers = [index for index, claimed in claims.items() if claimed[0] == main]
            places = [expected[index] for index in sharers]
            parts = divide(blobs[main], strips_of(detection.strips, main), places)
            self._share([tracks[index] for index in sharers], parts, blobs[main], time)
        tracks += [self._begin(blobs[b], time) for b in sorted(free)]
        return [track for track in tracks if track.seen == time]

    def _share(self, tracks: list[Track], parts: list[Blob], blob: Blob, time: float) -> None:
        eldest = min(tracks, key=lambda track: track.id)
        largest = max(track.width * track.height for track in tracks)
        has_room = size_of(blob.bounds) > _ROOM_FOR_TWO * largest
        for track, part in zip(tracks, parts, strict=True):
            if has_room or track is eldest:
                track.apart = time
            if time - track.apart <= _COVERED_SECONDS:
                track.see(part, time, alone=False)

    def _begin(self, blob: Blob, time: float) -> Track:
        known = [track for track in self._remembered if _may_return(track, blob, time)]
        if known and not self.regions.is_at_edge(blob.bounds):
            track = min(known, key=lambda track: _distance(track, blob))
            self._remembered.remove(track)
            track.see(blob, time)
            track.velocity_x = track.velocity_y = 0.0
            track.whole = track.apart = time
            is_large = blob.area >= LARGE * self.regions.width * self.regions.height
            track.returned = None if is_large else (time, blob.centre)
            return track
        return Track(self._new_id(), blob, time)

    def _new_id(self) -> int:
        self._last_id += 1
        return self._last_id

    def _retire(self, time: float, interval: float) -> list[Track]:
        ended: list[Track] = []
        kept: list[Track] = []
        for track in self._tracks:
            missed = time - interval - track.seen  # up to the frame before this one
            is_covered = time - interval - track.apart > _COVERED_SECONDS
            if missed <= 0:
                kept.append(track)
            elif not track.confirmed or self.regions.is_at_edge(track.blob.bounds):
                (kept if missed <= _TENTATIVE_SECONDS else ended).append(track)
            elif missed <= COAST_SECONDS and not is_covered:
                kept.append(track)
            else:
                (ended if track.apart < track.seen else self._remembered).append(track)
        self._tracks = kept
        for track in list(self._remembered):
            is_resting = track.speed < _RESTING_SPEED * track.side
            memory = _RESTING_MEMORY_SECONDS if is_resting else _MEMORY_SECONDS
            if time - track.seen > memory or len(self._remembered) > _MOST_REMEMBERED:
                self._remembered.remove(track)
                ended.append(track)
        for track in ended:
            self._confirmer.dismiss(track)
        return ended


def _may_return(track: Track, blob: Blob, time: float) -> bool:
    away = time - track.seen
    reach = track.side * (1 + _WANDERING * away if away <= _MEMORY_SECONDS else 1)
    is_alike = 1 / _MOST_RESIZED < blob.area / track.bulk < _MOST_RESIZED
    return is_alike and _distance(track, blob) <= reach


def _distance(track: Track, blob: Blob) -> float:
    return hypot(blob.centre[0] - track.x, blob.centre[1] - track.y)
