"""How far an object has gone, and how long it has kept still."""

from math import dist, exp

from vision_app._analysis.tracking.boxes import Move, Point

_SMOOTHING = 0.1  # seconds
_STEP = 0.2  # of the object's side; a shorter move may be jitter, and adds nothing
_REST = 1.0  # seconds without a step, from which the object is immobile


class Path:
    def __init__(self, place: Point, time: float) -> None:
        self.origin = self.place = self._waypoint = self._smooth = place
        self._length = self._immobile = 0.0
        self._stepped = self._time = time
        self.scale = 1.0  # the first frame's pixels for each one here. Lengths are in those

    @property
    def length(self) -> float:
        return self._length + self.scale * dist(self._waypoint, self.place)

    @property
    def resting_for(self) -> float:
        """0 unless it is immobile."""
        seconds = self._time - self._stepped
        return seconds if seconds > _REST else 0.0

    @property
    def immobile(self) -> float:
        return self._immobile + self.resting_for

    def extend(self, place: Point, time: float, side: float) -> float:
        """Returns the length of the step that this completes, or 0."""
        gain = 1 - exp((self._time - time) / _SMOOTHING)
        (x, y), rested = self._smooth, self.resting_for
        self._smooth = x + gain * (place[0] - x), y + gain * (place[1] - y)
        self.place, self._time = place, time
        step = dist(self._smooth, self._waypoint)
        if step < _STEP * side:
            return 0.0
        self._length += self.scale * step
        self._immobile += rested
        self._waypoint, self._stepped = self._smooth, time
        return step

    def skip(self, seconds: float) -> None:
        """Time out of sight is not time spent immobile."""
        self._stepped += seconds
        self._time += seconds

    def jump(self, place: Point) -> None:
        """The object's centre has changed, but not by moving."""
        self._length = self.length
        self.place = self._waypoint = self._smooth = place

    def follow(self, earlier: "Path") -> None:
        """Go on from the path that the object took before it went out of sight."""
        self._length += earlier.length + self.scale * dist(earlier.place, self.origin)
        self._immobile += earlier.immobile
        self.origin = earlier.origin

    def carry(self, move: Move) -> None:
        places = move([self.origin, self.place, self._waypoint, self._smooth])
        self.origin, self.place, self._waypoint, self._smooth = places
