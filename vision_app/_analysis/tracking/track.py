"""One object's history: where it is going, how large it is, and how it looks."""

from math import dist, exp, hypot, sqrt
from typing import NamedTuple

from vision_app._analysis.records import TrackedObject, TrackSummary
from vision_app._analysis.tracking.blobs import Blob
from vision_app._analysis.tracking.boxes import Bounds, Move, moved
from vision_app._analysis.tracking.depth import Depth
from vision_app._analysis.tracking.evidence import Evidence
from vision_app._analysis.tracking.judgement import PROBABLE
from vision_app._analysis.tracking.path import Path
from vision_app._analysis.tracking.sharing import Part

# Time constants, in seconds.
_VELOCITY_SECONDS = 0.25
_SIZE_SECONDS = 0.4
_COLOUR_SECONDS = 1.0
COAST_SECONDS = 1.5  # how long an object that is out of sight is taken to keep going

_PARTLY_HIDDEN, _PARTLY_HIDDEN_SECONDS = 0.5, 1.0  # less of its area shows, for at most so long
_RESIZED = 0.25  # of its box: ends that move more unlike than this do not both show its motion
_LEAP = 0.1  # of its side; if its centre goes so far while nothing stirs, only its mask has changed
_PIECE_SECONDS = 2.0
_LEAST_INTERVAL = 0.004  # seconds; frames that seem closer have bad timestamps


class Gap(NamedTuple):
    """Where an object was first seen to be cut in two."""

    axis: int
    start: float
    end: float
    time: float


class Track:
    """Lengths are in pixels. The motion is that of the box's middle, at a steady velocity."""

    def __init__(self, id: int, blob: Blob, time: float, *, from_edge: bool = False) -> None:
        self.id = id
        self.blob = blob  # as last seen
        self.start = self.born = self.seen = time  # it starts before it is born if it came back
        self.active_from = time  # the start of its event; infinite while it is parked
        self.stirred = 0.0  # seconds, while it is parked
        self.sightings = 1
        self.evidence = Evidence(blob, time, from_edge=from_edge)
        self.belief = 0.0  # the highest confidence that its evidence has earned
        self.steady_belief = 0.0  # the mean of late
        self.confirmed = False
        self.held_until = -1.0  # it may come of a change of scene, and is not confirmed before
        self.kin: Track | None = None  # an older track that it may yet prove to be a piece of
        self.distinct = 0.0  # 1 once it has looked like that one's neighbour for long enough
        self.parent = 0  # the id of the track that it parted from, if any,
        self.together_since = time  # and since when it may have been a part of that
        self.met = -1.0  # when it last had another track in its blob
        self.depth = Depth()
        self.whole = time  # when it last was one blob
        self.gap: Gap | None = None
        self.in_full = time  # when most of it last showed
        self.alone = time  # when it last had a blob to itself
        self.apart = time  # when it last filled a place that no other track did
        left, top, right, bottom = blob.bounds
        self.x, self.y = (left + right) / 2, (top + bottom) / 2
        self.width, self.height = right - left, bottom - top
        self.velocity_x = self.velocity_y = 0.0
        self.miss = 0.0  # how far from its expected place it last turned up
        self.colours = blob.colours
        self.bulk = blob.area  # its largest area, which it forgets only by moving
        self.total_area = blob.area
        self.path = Path(blob.centre, time)

    @property
    def confidence(self) -> float:
        """What is held back is not yet probable, and a brief piece is hardly an object."""
        if self.confirmed:
            return self.belief
        is_piece = self.kin and self.seen - self.born < _PIECE_SECONDS
        return min(self.belief, PROBABLE - 0.01) / (3 if is_piece else 1)

    @property
    def side(self) -> float:
        """Of a square with its area."""
        return sqrt(self.bulk)

    @property
    def speed(self) -> float:
        return hypot(self.velocity_x, self.velocity_y)

    @property
    def has_travelled(self) -> bool:
        """As an object that has proved itself, and not as a patch of light that spreads."""
        return self.confirmed and hypot(*self.evidence.shift) > self.side / 2

    def expected(self, time: float) -> Bounds:
        elapsed = time - self.seen
        elapsed = elapsed if elapsed < COAST_SECONDS else COAST_SECONDS
        left = self.x + self.velocity_x * elapsed - self.width / 2
        top = self.y + self.velocity_y * elapsed - self.height / 2
        return left, top, left + self.width, top + self.height

    def see(self, blob: Blob, time: float, *, alone: bool = True, at_edge: bool = False) -> None:
        """In a blob that it shares, an object keeps its size. At an edge, that changes fast."""
        elapsed = time - self.seen
        (left, top, right, bottom), before = blob.bounds, self.blob.bounds
        across, down = self.velocity_x * elapsed, self.velocity_y * elapsed
        miss_x = _miss(left - before[0] - across, right - before[2] - across, self.width, at_edge)
        miss_y = _miss(top - before[1] - down, bottom - before[3] - down, self.height, at_edge)
        gain = 1 - exp(-elapsed / _VELOCITY_SECONDS)
        gain = max(gain, 1 / self.sightings) if elapsed >= _LEAST_INTERVAL else gain
        gain = gain if alone else gain / 2
        self.velocity_x += gain * miss_x / elapsed
        self.velocity_y += gain * miss_y / elapsed
        self.miss = hypot(miss_x, miss_y)
        if not alone or not 0.5 < blob.area / self.blob.area < 2 or self.miss > self.side / 2:
            self.depth.mix_up()
        if alone:
            self._learn(blob, elapsed, at_edge)
            self.alone = time
        self.x, self.y, self.blob, self.seen = (left + right) / 2, (top + bottom) / 2, blob, time
        self.sightings += 1
        self.total_area += self.path.scale**2 * blob.area
        if blob.look.stir < 1 and dist(blob.centre, self.path.place) > _LEAP * self.side:
            self.path.jump(blob.centre)
        if step := self.path.extend(blob.centre, time, self.side):
            self.bulk = max(self.bulk * exp(-step / self.side), blob.area) if alone else self.bulk

    def share(self, part: Part, time: float) -> None:
        """Take its part of a blob. That tells its size only if most of it shows."""
        self.see(part.blob, time, alone=False)
        self.met = time
        if part.is_clear:
            left, top, right, bottom = part.blob.bounds
            self.width, self.height = right - left, bottom - top
            self.bulk = (4 * self.bulk + part.blob.area) / 5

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
        """Go on as this blob, whose size and place are those of a part, or of a new whole."""
        left, top, right, bottom = blob.bounds
        self.x, self.y = (left + right) / 2, (top + bottom) / 2
        self.width, self.height = right - left, bottom - top
        self.blob, self.bulk, self.colours, self.gap = blob, blob.area, blob.colours, None
        self.path.jump(blob.centre)
        self.seen = self.whole = self.alone = time
        self.depth.mix_up()

    def resume(self, earlier: "Track") -> None:
        """Prove to be an object that was out of sight."""
        self.id, self.start = earlier.id, earlier.start
        self.sightings += earlier.sightings
        self.total_area += earlier.total_area
        self.belief = max(self.belief, earlier.belief)
        self.evidence.from_edge = earlier.evidence.from_edge
        self.path.follow(earlier.path)

    def withdraw(self, *, as_unsure: bool = False) -> None:
        """Prove to be no object after all, or perhaps none."""
        self.confirmed, self.belief = False, self.belief * (as_unsure and self.confirmed)

    def carry(self, move: Move) -> None:
        """Follow the camera, so that only the object's own motion counts."""
        left, top, right, bottom = moved(self.expected(self.seen), move)
        here, ahead = move(
            [(self.x, self.y), (self.x + self.velocity_x / 10, self.y + self.velocity_y / 10)]
        )
        self.velocity_x, self.velocity_y = 10 * (ahead[0] - here[0]), 10 * (ahead[1] - here[1])
        (self.x, self.y), self.width, self.height = here, right - left, bottom - top
        self.blob, self.gap = self.blob.carried(move), None
        self.path.carry(move)
        self.evidence.carry(move)

    def sighting(self) -> TrackedObject:
        (left, top, right, bottom), area, centre = self.blob[:3]
        x, y = round(left), round(top)
        box = x, y, round(right) - x or 1, round(bottom) - y or 1
        return TrackedObject(
            self.id, *box, round(area), centre, self.confirmed, confidence=self.confidence
        )

    def summary(self, metres_per_pixel: float) -> TrackSummary:
        length, area = self.path.length, self.total_area / self.sightings
        speed = length / (self.seen - self.start) if self.seen > self.start else 0.0
        scale = metres_per_pixel
        sure, immobile = round(self.confidence, 3), round(self.path.immobile, 6)
        summary = TrackSummary(
            self.id, self.start, self.seen, length, speed, area, confidence=sure, immobile=immobile
        )
        if not scale:
            return summary
        return summary._replace(
            path_length_m=length * scale, speed_m_s=speed * scale, area_m2=area * scale**2
        )

    def _learn(self, blob: Blob, elapsed: float, at_edge: bool) -> None:
        left, top, right, bottom = blob.bounds
        gain = 1.0 if at_edge else max(1 - exp(-elapsed / _SIZE_SECONDS), 1 / self.sightings)
        self.width += gain * (right - left - self.width)
        self.height += gain * (bottom - top - self.height)
        self.bulk = max(self.bulk, blob.area)
        if not at_edge:
            self.depth.add(self.width, self.height, elapsed)
        # A sliver says little about the colours of the whole.
        gain = max(1 - exp(-elapsed / _COLOUR_SECONDS), 1 / self.sightings) * blob.area / self.bulk
        pairs = zip(self.colours, blob.colours, strict=True)
        self.colours = [known + gain * (seen - known) for known, seen in pairs]


class Update(NamedTuple):
    """What a tracker has learned from one frame."""

    seen: list[Track]
    ended: list[Track]
    renamed: list[tuple[int, int]]  # as in `Findings`
    withdrawn: list[int]


def _miss(low: float, high: float, length: float, at_edge: bool) -> float:
    """Along one axis, given that of each end of the box. An end jumps if a piece comes or goes."""
    steadier = low if abs(low) < abs(high) else high
    has_jumped = abs(low - high) > _RESIZED * length > abs(steadier)
    return steadier if has_jumped and not at_edge else (low + high) / 2
