"""Remembers objects that vanished in mid-picture, and knows them when they turn up again."""

from math import dist, hypot

from vision_app._analysis.tracking.blobs import colour_distance
from vision_app._analysis.tracking.boxes import Point
from vision_app._analysis.tracking.track import Track

_PASSING_SECONDS, _STAYING_SECONDS = 15.0, 600.0  # for which each kind is remembered
_MOST_REMEMBERED = 32
_WANDERING, _FARTHEST = 1.0, 6.0  # its own sides in a second, and in all, while out of sight
_OFF_COURSE = 0.35  # of the way that a passer has gone while out of sight
_LEAST_SHOWING, _MOST_GROWTH = 0.1, 4.0  # of its area; at first only a sliver may show
_FROM_AFAR = 15.0  # of its side
_STRAIGHT = 0.65  # of its path's length
_OTHER_COLOUR = 45.0  # levels


class Memory:
    def __init__(self) -> None:
        self.tracks: list[Track] = []

    def expire(self, time: float) -> list[Track]:
        """Forget those that have been away too long, and return them."""
        surplus = len(self.tracks) - _MOST_REMEMBERED
        ended = [
            track
            for index, track in enumerate(self.tracks)
            if index < surplus
            or time - track.seen > (_PASSING_SECONDS if is_passing(track) else _STAYING_SECONDS)
        ]
        for track in ended:
            self.tracks.remove(track)
        return ended


def heading_of(track: Track) -> Point | None:
    """The way that it was going, if it kept to one."""
    (x0, y0), (x1, y1) = track.path.origin, track.path.place
    gone = hypot(x1 - x0, y1 - y0)
    if gone > max(track.side, _STRAIGHT * track.path.length) and not track.path.resting_for:
        return (x1 - x0) / gone, (y1 - y0) / gone
    return None


def is_passing(track: Track) -> bool:
    """As a car is, which came from outside or from afar, and unlike a caged mouse."""
    has_come = track.evidence.from_edge or track.path.length > _FROM_AFAR * track.side
    return has_come and heading_of(track) is not None


def mismatch(lost: Track, new: Track) -> float:
    """Below 1 if the new track can be the lost one's object."""
    away = new.born - lost.apart
    area = max(lost.bulk, min(lost.total_area / lost.sightings, _MOST_GROWTH * lost.bulk))
    if away <= 0 or lost.depth.has_receded or not _LEAST_SHOWING < new.bulk / area < _MOST_GROWTH:
        return 1.0
    side, place, origin = area**0.5, lost.path.place, new.path.origin
    gone = away * max(lost.speed, lost.path.length / (lost.seen - lost.start + 0.1))
    distance = dist(place, origin)
    reach = min(1.5 * side + max(_WANDERING * side * away, 1.5 * gone), _FARTHEST * side)
    if heading := heading_of(lost):
        (across, down), x, y = heading, new.path.place[0] - origin[0], new.path.place[1] - origin[1]
        ahead = (origin[0] - place[0]) * across + (origin[1] - place[1]) * down
        has_turned = x * across + y * down < 0.3 * hypot(x, y)
        if ahead < -1.5 * side or (has_turned and is_passing(lost)):
            return 1.0
        if is_passing(lost):
            ahead = min(max(ahead, 0), 2 * gone)
            distance = dist((place[0] + ahead * across, place[1] + ahead * down), origin)
            reach = 1.5 * side + _OFF_COURSE * ahead
    return max(distance / reach, colour_distance(lost.colours, new.colours) / _OTHER_COLOUR)
