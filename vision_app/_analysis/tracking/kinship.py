"""Decides over time whether tracks that keep close are pieces of one object.

A track that begins beside another is that one's kin until they have been well apart. If kin touch
again they are one object, unless they look like two. Tracks that are not kin stay two.
"""

from collections.abc import Iterable

from vision_app._analysis.tracking.blobs import Blob
from vision_app._analysis.tracking.boxes import gaps
from vision_app._analysis.tracking.grouping import are_comparable, are_two
from vision_app._analysis.tracking.track import Gap, Track

_NEAR = 0.6  # of the larger one's side
_TWO_SECONDS = 0.2  # for which comparable blobs must be apart to be two, if they look like two,
_IN_PIECES_SECONDS = 2.0  # and if they do not
_GONE_SECONDS = 0.2
_GAP_SECONDS = 3.0  # for which the place of a gap is remembered
_GAP_MOVED = 0.1  # of the object's side
_MORE_THAN_BOTH = (
    1.5  # a blob that outweighs those that merged in it is the whole that they were of
)


def kin_of(blob: Blob, tracks: Iterable[Track]) -> Track | None:
    near = [(_gap(t.blob, blob), t.id, t) for t in tracks if t.blob.area > blob.area / 2]
    return min(near)[2] if near and min(near)[0] < _NEAR else None


def review(track: Track, tracks: Iterable[Track], interval: float) -> None:
    """After each sighting."""
    if not (kin := track.kin):
        return
    if kin.seen < track.seen - interval - _GONE_SECONDS or _gap(kin.blob, track.blob) >= _NEAR:
        # It may have been a piece of the second nearest.
        larger = (t for t in tracks if t.seen == track.seen and t.blob.area > 3 * track.blob.area)
        track.kin = None if track.confirmed else kin_of(track.blob, larger)
    elif are_comparable(kin.blob, track.blob):
        needed = _TWO_SECONDS if are_two(kin.blob, track.blob) else _IN_PIECES_SECONDS
        track.distinct += interval / needed


def pieces_among(sharers: list[Track], blob: Blob) -> list[Track]:
    """Those of the tracks in one blob that are no objects of their own."""
    whole, *others = sorted(sharers, key=lambda track: -track.bulk)
    have_just_met = all(track.alone == track.seen for track in sharers)
    if have_just_met and blob.area > _MORE_THAN_BOTH * sum(track.bulk for track in sharers):
        return others
    return [
        track
        for track in others
        if (track.kin or whole.kin is track)
        and not are_two(
            (track.kin if track.kin and track.kin in sharers else whole).blob, track.blob
        )
    ]


def has_parted(track: Track, main: Blob, piece: Blob, time: float) -> bool:
    """A post cuts an object at a fixed place, but the gap between neighbours moves with them."""
    if not are_two(main, piece):
        return are_comparable(main, piece) and time - track.whole > _IN_PIECES_SECONDS
    across, down = gaps(main.bounds, piece.bounds)
    axis = 0 if across > down else 1
    end = max(main.bounds[axis], piece.bounds[axis])
    start = end - max(across, down)
    if track.gap is None or track.gap.axis != axis or time - track.gap.time > _GAP_SECONDS:
        track.gap = Gap(axis, start, end, time)
    return abs(start - track.gap.start) + abs(end - track.gap.end) > 2 * _GAP_MOVED * track.side


def _gap(one: Blob, other: Blob) -> float:
    """A small piece, such as the tip of a shadow, may lie as far off as the object is long."""
    left, top, right, bottom = (larger := one if one.area > other.area else other).bounds
    size = larger.side if are_comparable(one, other) else max(right - left, bottom - top)
    return max(gaps(one.bounds, other.bounds)) / size
