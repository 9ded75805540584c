"""Decides which blobs are which track's. Blobs merge and split, so it is not one to one."""

from collections.abc import Iterator, Sequence
from math import exp, hypot

import numpy as np

from vision_app._analysis.tracking.blobs import Blob, colour_distance
from vision_app._analysis.tracking.boxes import Bounds, overlap, size_of
from vision_app._analysis.tracking.track import Track

_REACH = 0.6  # of its box's diagonal: how far from its expected place an object may turn up,
_REACH_PER_SECOND = 1.0  # and how much further for each second out of sight,
_FIRST_SPEED = 4.0  # or for each second while its velocity is unknown
_FASTEST = 1.5  # of the frame's diagonal in a second, which a small thing may cross
_SWERVE = 0.5  # of its step
_COLOUR_LEVELS = 45.0  # a difference that leaves about a third of a match's worth
_MOST_GROWTH = 4.0  # in area, for a blob that does not overlap the expected place
_LEAST_REMNANT = 0.1  # of an object's area; a smaller blob is a speck that it left
_HIDDEN = 0.4  # a track with this share of its box in another's blob is in that blob
_PIECE = 0.6  # a blob with this share of its box in a track's box is a piece of it
_PIECE_MARGIN = 0.15  # of the box's sides
_FEW_PAIRS = 150  # up to here, looking at each is quicker than NumPy


def match(
    tracks: Sequence[Track],
    expected: Sequence[Bounds],
    blobs: Sequence[Blob],
    time: float,
    diagonal: float,
) -> dict[int, list[int]]:
    """The blobs of each track that has any, by position. The first is its main one.

    Only main blobs are shared between tracks.
    """
    reaches = [_reach(track, time, diagonal) for track in tracks]
    latest = max((track.seen for track in tracks), default=time)
    pairs = [
        (not tracks[t].confirmed or tracks[t].seen < latest, -score, t, b)
        for t, b in _near(expected, reaches, blobs)
        if (score := _likeness(tracks[t], expected[t], reaches[t], blobs[b])) > 0
        and (tracks[t].seen == latest or _may_reappear(tracks[t], blobs[b]))
    ]
    pairs.sort()
    claims: dict[int, list[int]] = {}
    taken: set[int] = set()

    def claim_best(tentative: bool) -> None:
        for kind, _, t, b in pairs:
            if kind == tentative and t not in claims and b not in taken:
                claims[t] = [b]
                taken.add(b)

    claim_best(tentative=False)
    claim_best(tentative=True)
    for _, _, t, b in pairs:
        if tracks[t].confirmed and t not in claims and _is_hidden(expected[t], blobs[b]):
            claims[t] = [b]
    established = [t for t in claims if tracks[t].confirmed]
    for b, blob in enumerate(blobs):
        if b not in taken:
            shares = [(_share_within(blob, expected[t]), t) for t in established]
            if shares and max(shares)[0] >= _PIECE:
                claims[max(shares)[1]].append(b)
    return claims


def _reach(track: Track, time: float, diagonal: float) -> float:
    size, elapsed = hypot(track.width, track.height), time - track.seen
    if track.sightings > 1:
        swerve = _SWERVE * track.speed * min(elapsed, 0.25)
        return size * min(_REACH + _REACH_PER_SECOND * elapsed, 3) + swerve
    dash = diagonal * min(_FASTEST * elapsed, 0.1)
    return max(size * min(_REACH + _FIRST_SPEED * elapsed, 3), dash)


def _near(
    expected: Sequence[Bounds], reaches: Sequence[float], blobs: Sequence[Blob]
) -> Iterator[tuple[int, int]]:
    """The pairs of a track and a blob that may belong together. Rain makes hundreds of each."""
    if len(expected) * len(blobs) <= _FEW_PAIRS:
        for t, ((left, top, right, bottom), reach) in enumerate(
            zip(expected, reaches, strict=True)
        ):
            for b, blob in enumerate(blobs):
                x0, y0, x1, y1 = blob.bounds
                if x0 - right < reach > left - x1 and y0 - bottom < reach > top - y1:
                    yield t, b
        return
    places, others = np.array(expected)[:, None], np.array([blob.bounds for blob in blobs])
    gaps = np.maximum(others[:, :2] - places[..., 2:], places[..., :2] - others[:, 2:]).max(axis=2)
    rows, columns = np.nonzero(gaps < np.array(reaches)[:, None])
    yield from zip(rows.tolist(), columns.tolist(), strict=True)


def _likeness(track: Track, place: Bounds, reach: float, blob: Blob) -> float:
    """Above 0 if the blob can be the track's. Overlap counts for more than nearness."""
    if blob.area < _LEAST_REMNANT * track.bulk:
        return 0.0
    if not track.confirmed and track.sightings > 2 and track.bulk < _LEAST_REMNANT * blob.area:
        return 0.0  # something has come in over a speck
    left, top, right, bottom = blob.bounds
    distance = hypot(left + right - place[0] - place[2], top + bottom - place[1] - place[3]) / 2
    worth, growth = max(1 - distance / reach, 0) / 4, blob.area / track.bulk
    if shared := overlap(place, blob.bounds):
        worth += shared / (size_of(place) + size_of(blob.bounds) - shared)
    elif not worth or not 1 / _MOST_GROWTH < growth < _MOST_GROWTH:
        return 0.0
    unlike = colour_distance(track.colours, blob.colours) / _COLOUR_LEVELS
    is_other = unlike > 2 and growth < 1 / _MOST_GROWTH  # no remnant of it, but a drop
    return 0.0 if is_other else worth * exp(-unlike)


def _may_reappear(track: Track, blob: Blob) -> bool:
    """What went out of sight on the move does not turn up behind the place where it did."""
    (x0, y0), (x1, y1) = track.blob.centre, blob.centre
    ahead = (x1 - x0) * track.velocity_x + (y1 - y0) * track.velocity_y
    return track.speed < track.side or ahead > -0.1 * track.side * track.speed


def _is_hidden(place: Bounds, blob: Blob) -> bool:
    return overlap(place, blob.bounds) >= _HIDDEN * size_of(place)


def _share_within(blob: Blob, place: Bounds) -> float:
    left, top, right, bottom = place
    across, down = (right - left) * _PIECE_MARGIN, (bottom - top) * _PIECE_MARGIN
    wider = left - across, top - down, right + across, bottom + down
    return overlap(wider, blob.bounds) / size_of(blob.bounds)
