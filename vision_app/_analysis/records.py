"""The answers, as plain values. Times are seconds of video, and places are the frame's pixels."""

from datetime import datetime
from typing import NamedTuple


class TrackedObject(NamedTuple):
    """One object in one frame."""

    id: int  # from 1, and the same from frame to frame
    x: int
    y: int
    width: int
    height: int
    area: int  # foreground pixels
    centre: tuple[float, float]  # of mass
    confirmed: bool  # it has proved to be more than rain, a leaf or a speck
    label: str = ""  # its kind, once a detector has named it
    confidence: float = 1.0  # that it is an object, from 0 to 1; it counts from 0.5

    @property
    def xyxy(self) -> tuple[int, int, int, int]:
        """Left, top, right and bottom; the last two are just outside the box."""
        return self.x, self.y, self.x + self.width, self.y + self.height


class TrackSummary(NamedTuple):
    """One confirmed object, from its first frame to its last."""

    id: int
    start: float
    end: float
    path_length: float
    speed: float  # path length for each second
    area: float  # the mean
    path_length_m: float | None = (
        None  # these three need `scene_width`; `ground` gives the first two
    )
    speed_m_s: float | None = None
    area_m2: float | None = None
    confidence: float | None = None  # these two are missing from older results
    immobile: float | None = None  # seconds
    label: str = ""
    label_score: float | None = None


class Unsure(NamedTuple):
    """What may have been an object, and was not counted."""

    start: float
    end: float
    id: int
    confidence: float


class Crossing(NamedTuple):
    time: float
    line: str
    id: int
    direction: str  # in the picture: left or right, or up or down for a line that is nearer level
    clock: datetime | None = None
    speed_m_s: float | None = None
    label: str = ""
    label_score: float | None = None


class Visit(NamedTuple):
    """An object's stay in a watched region."""

    region: str
    id: int
    enter: float
    leave: float


class Change(NamedTuple):
    time: float
    kind: str  # light, moved, covered, blurred, cut, lost or restored
    distance: float  # radians that the subspace moved
    end: float | None = None  # of a movement


class Unfollowed(NamedTuple):
    """A stretch in which the camera's motion could not be followed, so nothing was counted."""

    start: float
    end: float


class Event(NamedTuple):
    number: int  # from 1
    start: float  # time of the first frame with a confirmed object
    end: float  # time of the last one
    peak: float  # largest share of a frame that was foreground
    peak_time: float
    region: str  # the watched regions that it touched, joined by "; "
    first_frame: int
    last_frame: int
    objects: int  # the most in one frame
    clock: datetime | None = None  # time of day of the start
    label: str = ""  # those of its objects, joined by "; "
    label_score: float | None = None  # the highest of theirs

    @property
    def duration(self) -> float:
        return self.end - self.start


class Findings(NamedTuple):
    """What became known with one frame. Some of it is about earlier frames."""

    objects: tuple[TrackedObject, ...] = ()
    current: Event | None = None  # under way. A change of scene can take it back
    settled: float = 0.0  # no event that is yet to be told starts before this time
    events: tuple[Event, ...] = ()  # this and the rest: those that are now complete
    tracks: tuple[TrackSummary, ...] = ()
    crossings: tuple[Crossing, ...] = ()
    visits: tuple[Visit, ...] = ()
    changes: tuple[Change, ...] = ()
    unfollowed: tuple[Unfollowed, ...] = ()
    withdrawn: tuple[int, ...] = ()  # ids of objects that proved to be a change of scene
    unsure: tuple[Unsure, ...] = ()
    # Pairs of a passing id, which was never confirmed, and that of the object it proved to be.
    renamed: tuple[tuple[int, int], ...] = ()


class Skimmed(NamedTuple):
    """How much of a recording a skim has seen."""

    decoded: float  # the share of its length that was analysed frame by frame
    samples: int
    interval: float  # seconds; a shorter visit may lie unseen between two samples
