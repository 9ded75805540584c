"""Follows objects from frame to frame. It works from blobs, and needs no picture."""

from collections import defaultdict
from collections.abc import Callable
from math import hypot, inf

from vision_app._analysis.regions import Regions
from vision_app._analysis.tracking import kinship
from vision_app._analysis.tracking.blobs import Blob, blobs_of, joined
from vision_app._analysis.tracking.boxes import Bounds, Move
from vision_app._analysis.tracking.confirming import LOOK_BACK, Confirmer
from vision_app._analysis.tracking.grouping import cut_at_necks, is_compact
from vision_app._analysis.tracking.judgement import Judgement, fitted
from vision_app._analysis.tracking.matching import match
from vision_app._analysis.tracking.returning import Memory, heading_of, mismatch
from vision_app._analysis.tracking.sharing import divide
from vision_app._analysis.tracking.track import COAST_SECONDS, Track, Update
from vision_app._detection import Detection

_TENTATIVE_SECONDS = 0.2  # out of sight, before a track that has proved nothing ends
_SHOWING = 0.3  # of an object's area; with less outside the others' boxes, they cover it
_GLIMPSE_SECONDS = 0.3  # for which a covered object still counts as seen,
_COVERED_SECONDS = 3.0  # and for which it is carried along
_BRIEF_SECONDS = 1.0  # a piece that was apart for less is taken back
_OFFSHOOT = 0.15  # of the area of the rest; a smaller piece has no share in its past
_ROUNDING = 1e-6  # seconds


class Tracker:
    """`regions` may be replaced between any two frames."""

    def __init__(self, regions: Regions, judgement: Judgement | None = None) -> None:
        self.regions = regions
        self.last_id = 0
        self.confirmer = Confirmer(judgement or fitted(), regions.width, regions.height)
        self._tracks: list[Track] = []
        self._memory = Memory()
        self._time: float | None = None

    def earliest_unproved(self, time: float) -> float:
        """The earliest start of any activity that is in doubt; infinite if there is none."""
        starts = [
            time - track.stirred if track.stirred else track.active_from
            for track in self._tracks
            if not track.confirmed
        ]
        return max(min(starts, default=inf), time - LOOK_BACK)

    def update(self, detection: Detection, time: float) -> Update:
        """Take the next frame. Times must rise."""
        interval, self._time = 0.0 if self._time is None else time - self._time, time
        self.confirmer.look_at(detection, time, interval)
        update = Update([], self._retire(time, interval), [], [])
        if detection.objects:
            blobs = cut_at_necks(blobs_of(detection), self.confirmer.around.cell)
            self._follow(list(blobs), time, update)
        for track in [track for track in self._tracks if track.depth.is_replaced]:
            self._tracks.remove(track)
            update.ended.append(track)
            self._begin(track.blob, time)
        for track in self._tracks:
            if track.seen == time and time - track.apart <= _GLIMPSE_SECONDS:
                kinship.review(track, self._tracks, interval)
                update.seen.append(track)
        for track in self.confirmer.judge(update.seen, time):
            self._confirm(track, update)
        return update

    def carry(self, move: Move) -> None:
        """The camera has moved since the last frame."""
        self.confirmer.carry(move)
        for track in (*self._tracks, *self._memory.tracks):
            track.carry(move)

    def end(self, chosen: Callable[[Track], bool] = lambda track: True) -> list[Track]:
        """End all tracks, or some, and return them."""
        ended = [track for track in (*self._memory.tracks, *self._tracks) if chosen(track)]
        self._tracks = [track for track in self._tracks if track not in ended]
        self._memory.tracks = [track for track in self._memory.tracks if track not in ended]
        return ended

    def expect_artefacts(self, until: float) -> None:
        """Ask for more proof of what appears up to that time."""
        self.confirmer.doubt_until = until

    def distrust(self, pattern: Bounds) -> tuple[list[Track], bool]:
        """The background moves in this box. Ends the tracks that it has made, and returns them,
        and whether they were never objects."""
        is_scenery = self.confirmer.distrust(pattern, self._time or 0.0)
        # One that does not count yet may be someone who is passing, and can still prove it.
        ended = self.end(lambda track: track.confirmed and self.confirmer.is_on_pattern(track))
        return ended, is_scenery

    def interrupt(self) -> list[Track]:
        """End all tracks, as the next frame will not follow on from the last."""
        self._time = None
        self.confirmer.interrupt()
        return self.end()

    finish = interrupt

    def _follow(self, blobs: list[Blob], time: float, update: Update) -> None:
        tracks = self._tracks
        expected = {track: track.expected(time) for track in tracks}
        diagonal = hypot(self.regions.width, self.regions.height)
        claims = match(tracks, list(expected.values()), blobs, time, diagonal)
        claimed = {tracks[index]: each for index, each in claims.items()}
        holders = defaultdict(list)
        for track, (main, *_) in claimed.items():
            holders[main].append(track)
        free = set(range(len(blobs))) - holders.keys()
        for main, sharers in holders.items():
            if len(sharers) == 1:
                free.difference_update(claimed[sharers[0]])
                self._see(sharers[0], [blobs[b] for b in claimed[sharers[0]]], time)
                continue
            for piece in kinship.pieces_among(sharers, blobs[main]):
                sharers.remove(piece)
                self._drop(piece, time, update)
                sharers[0].met = time if piece.confirmed else sharers[0].met
            self._share(sharers, [expected[track] for track in sharers], blobs[main], time)
        for b in sorted(free, key=lambda b: -blobs[b].area):
            self._begin(blobs[b], time)

    def _see(self, track: Track, blobs: list[Blob], time: float) -> None:
        """The first blob is the track's. The others are its pieces, unless they have parted."""
        staying, leaving = blobs[:1], list[Blob]()
        for piece in blobs[1:]:
            (leaving if kinship.has_parted(track, blobs[0], piece, time) else staying).append(piece)
        blob, track.apart = joined(staying), time
        if len(blobs) == 1:
            track.whole = time
        if not leaving:
            at_edge = self.regions.is_at_edge(blob.bounds)
            is_whole = at_edge or not track.confirmed
            track.see(blob if is_whole else track.completed(blob, time), time, at_edge=at_edge)
            return
        track.become(blob, time)
        for piece in leaving:
            offshoot = self._begin(piece, time)
            offshoot.velocity_x, offshoot.velocity_y = track.velocity_x, track.velocity_y
            if piece.area > _OFFSHOOT * blob.area:
                is_solid = is_compact(piece) and is_compact(blob)  # as no limb or shadow is
                offshoot.belief = track.belief if is_solid and heading_of(track) else 0.0
                offshoot.evidence.from_edge = track.evidence.from_edge
                offshoot.kin, offshoot.parent, offshoot.together_since = track, track.id, track.met

    def _share(self, tracks: list[Track], places: list[Bounds], blob: Blob, time: float) -> None:
        if len(tracks) == 1:  # the others were its pieces
            tracks[0].become(blob, time)
            tracks[0].apart = time
            return
        largest = max(tracks, key=lambda track: track.bulk)
        parts = divide(blob, places, self.confirmer.around.interval)
        for track, part in zip(tracks, parts, strict=True):
            if part.showing > _SHOWING * max(track.bulk, largest.bulk / 3) or track is largest:
                track.apart = time
            if time - track.apart <= _COVERED_SECONDS:
                track.share(part, time)

    def _drop(self, piece: Track, time: float, update: Update) -> None:
        self._tracks.remove(piece)
        update.ended.append(piece)
        if time - piece.start < _BRIEF_SECONDS or not piece.confirmed:
            update.withdrawn.extend([piece.id] * piece.confirmed)
            piece.withdraw()

    def _begin(self, blob: Blob, time: float) -> Track:
        self.last_id += 1
        track = Track(self.last_id, blob, time, from_edge=self.regions.is_at_edge(blob.bounds))
        track.kin = kinship.kin_of(blob, (other for other in self._tracks if other.seen == time))
        self._tracks.append(track)
        return track

    def _confirm(self, track: Track, update: Update) -> None:
        """Only now is enough known of it to tell whether it is an object that has come back."""
        track.confirmed = True
        if track.evidence.from_edge and not (self.regions.names or track.parent):
            return
        hidden = [other for other in self._tracks if other.confirmed and other.apart < track.born]
        remembered = [] if track.parent else self._memory.tracks  # it was in plain view
        lost = [(mismatch(other, track), other.id, other) for other in hidden + remembered]
        if lost and min(lost)[0] < 1:
            earlier = min(lost)[2]
            if earlier in update.seen:
                update.seen.remove(earlier)
            (self._tracks if earlier in hidden else self._memory.tracks).remove(earlier)
            update.renamed.append((track.id, earlier.id))
            track.resume(earlier)

    def _retire(self, time: float, interval: float) -> list[Track]:
        ended: list[Track] = []
        kept: list[Track] = []
        for track in self._tracks:
            missed = time - interval - track.seen - _ROUNDING  # up to the frame before this one
            is_covered = time - interval - track.apart > _COVERED_SECONDS
            if missed <= 0:
                kept.append(track)
            elif not track.confirmed or self.regions.is_at_edge(track.blob.bounds):
                (kept if missed <= _TENTATIVE_SECONDS else ended).append(track)
            elif missed <= COAST_SECONDS and not is_covered:
                kept.append(track)
            else:
                is_gone = track.apart < track.seen or track.depth.has_receded
                (ended if is_gone else self._memory.tracks).append(track)
        self._tracks = kept
        for track in ended:
            self.confirmer.note_end(track)
            track.belief, track.kin = track.confidence, None  # or kin would make endless chains
        return ended + self._memory.expire(time) if self._memory.tracks else ended
