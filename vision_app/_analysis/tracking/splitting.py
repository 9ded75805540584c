"""Decides whether two blobs in one track's box are pieces of an object, or two objects."""

from vision_app._analysis.tracking.blobs import Blob
from vision_app._analysis.tracking.track import Track

_IN_PIECES_SECONDS = 1.0  # pieces that stay apart for longer are separate objects
_LEAST_NEIGHBOUR = 0.4  # of the other's area
_LENGTHWISE = 1.3  # the length along which two blobs face each other, over the width of each
_GAP_SECONDS = 3.0  # for which the place of a gap is remembered
_GAP_MOVED = 0.1  # of the object's side


def has_parted(track: Track, main: Blob, piece: Blob, time: float) -> bool:
    """A post cuts an object at a fixed place, but the gap between neighbours moves with them."""
    place = _lengthwise_gap(main, piece)
    if place is None:
        return time - track.whole > _IN_PIECES_SECONDS
    if track.gap is None or time - track.gap[1] > _GAP_SECONDS:
        track.gap = place, time
    return abs(place - track.gap[0]) > _GAP_MOVED * track.side


def _lengthwise_gap(one: Blob, other: Blob) -> float | None:
    """Where two like blobs face each other with their long sides, if they do."""
    if min(one.area, other.area) < _LEAST_NEIGHBOUR * max(one.area, other.area):
        return None
    a, b = one.bounds, other.bounds
    for across, along in ((0, 1), (1, 0)):
        facing = min(a[along + 2], b[along + 2]) - max(a[along], b[along])
        if facing > _LENGTHWISE * max(a[across + 2] - a[across], b[across + 2] - b[across]):
            return (max(a[across], b[across]) + min(a[across + 2], b[across + 2])) / 2
    return None
