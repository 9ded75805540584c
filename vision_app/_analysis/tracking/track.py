"""One followed object: where it is, where it is expected next, and how far it has come."""

from math import dist, exp, hypot, sqrt

from vision_app._analysis.records import TrackedObject, TrackSummary
from vision_app._analysis.tracking.blobs import Blob, Bounds, Point

# Time constants, in seconds.
_VELOCITY_SECONDS = 0.25
_SIZE_SECONDS = 0.4
_PATH_SECONDS = 0.1
COAST_SECONDS = 1.5  # how long an object that is out of sight is taken to keep going

_PARTLY_HIDDEN, _PARTLY_HIDDEN_SECONDS = 0.5, 3.0  # less of its area shows, for at most so long
_LEAST_OFFSHOOT = 0.4  # of the area of the rest; a smaller part has to prove itself
_MOVED_ON = 1.5  # of the object's side
_LEAST_INTERVAL = 0.004  # seconds; frames that seem closer have bad timestamps
_PATH_STEP = 0.2  # of the object's side; a shorter move may be jitter, and adds nothing to the path


class Track:
    """Lengths are in pixels. The motion is that of the box's middle, at a steady velocity."""

    def __init__(self, id: int, blob: Blob, time: float) -> None:
        self.id = id
        self.blob = blob  # as last seen
        self.born = self.seen = time
        self.start = time  # of its activity: a speck may lie still for long before that
        self.sightings = 1
        self.confirmed = False
        self.returned: tuple[float, Point] | None = None  # when and where, until it moves on
        self.whole = time  # when it last was one blob
        self.gap: tuple[float, float] | None = None  # where and when it was last cut lengthwise
        self.in_full = time  # when most of it last showed
        self.apart = time  # when it last filled a place that no other track did
        left, top, right, bottom = blob.bounds
        self.x, self.y = (left + right) / 2, (top + bottom) / 2
        self.width, self.height = right - left, bottom - top
        self.velocity_x = self.velocity_y = 0.0
        self.bulk = blob.area  # its largest area, which it forgets only by moving
        self.total_area = blob.area
        self._smooth = self._waypoint = blob.centre
        self._length = 0.0

    @property
    def side(self) -> float:
        """Of a square with its area."""
        return sqrt(self.bulk)

    @property
    def is_active(self) -> bool:
        """Whether it makes an event. What was taken for a returning object may be a speck."""
        return self.confirmed and not self.returned

    @property
    def speed(self) -> float:
        return hypot(self.velocity_x, self.velocity_y)

    @property
    def path_length(self) -> float:
        (x, y), (last_x, last_y) = self._waypoint, self.blob.centre
        return self._length + hypot(last_x - x, last_y - y)

    def expected(self, time: float) -> Bounds:
        elapsed = time - self.seen
        elapsed = elapsed if elapsed < COAST_SECONDS else COAST_SECONDS
        left = self.x + self.velocity_x * elapsed - self.width / 2
        top = self.y + self.velocity_y * elapsed - self.height / 2
        return left, top, left + self.width, top + self.height

    def see(self, blob: Blob, time: float, *, alone: bool = True, at_edge: bool = False) -> None:
        """In a blob that it shares, an object keeps its size. At an edge, that changes fast."""
        elapsed = time - self.seen
        left, top, right, bottom = blob.bounds
        x, y = (left + right) / 2, (top + bottom) / 2
        gain = 1 - exp(-elapsed / _VELOCITY_SECONDS)
        gain = max(gain, 1 / self.sightings) if elapsed >= _LEAST_INTERVAL else gain
        gain = gain if alone else gain / 2
        self.velocity_x += gain * ((x - self.x) / elapsed - self.velocity_x)
        self.velocity_y += gain * ((y - self.y) / elapsed - self.velocity_y)
        if alone:
            gain = max(1 - exp(-elapsed / _SIZE_SECONDS), 1 / self.sightings)
            gain = 1.0 if at_edge else gain
            self.width += gain * (right - left - self.width)
            self.height += gain * (bottom - top - self.height)
            self.bulk = max(self.bulk, blob.area)
        self.x, self.y, self.blob, self.seen = x, y, blob, time
        self.sightings += 1
        self.total_area += blob.area
        self._extend_path(elapsed)
        if self.returned and dist(self.returned[1], blob.centre) > _MOVED_ON * self.side:
            self.returned = None

    def completed(self, blob: Blob, time: float) -> Blob:
        """With the box of the whole object, if it has just gone partly behind something."""
        if blob.area >= _PARTLY_HIDDEN * self.bulk:
            self.in_full = time
        if not 0 < time - self.in_full <= _PARTLY_HIDDEN_SECONDS:
            return blob
        left, top, right, bottom = blob.bounds
        width, height = max(self.width, right - left), max(self.height, bottom - top)
        x, y, _, _ = self.expected(time)
        x, y = min(max(x, right - width), left), min(max(y, bottom - height), top)
        return blob._replace(bounds=(x, y, x + width, y + height))

    def become(self, blob: Blob, time: float) -> None:
        """Go on as one part of what has proved to be several objects."""
        left, top, right, bottom = blob.bounds
        self.x, self.y = (left + right) / 2, (top + bottom) / 2
        self.width, self.height = right - left, bottom - top
        self.blob, self.bulk, self.gap = blob, blob.area, None
        self._smooth = self._waypoint = blob.centre
        self.seen = self.whole = time

    def offshoot(self, id: int, blob: Blob) -> "Track":
        """Another part. It moves as the whole did."""
        track = Track(id, blob, self.seen)
        track.velocity_x, track.velocity_y = self.velocity_x, self.velocity_y
        track.confirmed = self.confirmed and blob.area >= _LEAST_OFFSHOOT * self.bulk
        return track

    def sighting(self) -> TrackedObject:
        (left, top, right, bottom), area, centre = self.blob
        x, y = round(left), round(top)
        width, height = round(right) - x or 1, round(bottom) - y or 1
        return TrackedObject(self.id, x, y, width, height, round(area), centre, self.confirmed)

    def summary(self, metres_per_pixel: float) -> TrackSummary:
        length, area = self.path_length, self.total_area / self.sightings
        speed = length / (self.seen - self.start) if self.seen > self.start else 0.0
        scale = metres_per_pixel
        real = (length * scale, speed * scale, area * scale**2) if scale else (None, None, None)
        return TrackSummary(self.id, self.start, self.seen, length, speed, area, *real)

    def _extend_path(self, elapsed: float) -> None:
        gain = 1 - exp(-elapsed / _PATH_SECONDS)
        (x, y), (centre_x, centre_y) = self._smooth, self.blob.centre
        x, y = self._smooth = x + gain * (centre_x - x), y + gain * (centre_y - y)
        step, side = hypot(x - self._waypoint[0], y - self._waypoint[1]), self.side
        if step >= _PATH_STEP * side:
            self._length += step
            self._waypoint = x, y
            self.bulk = max(self.bulk * exp(-step / side), self.blob.area)
