"""What every source offers, whatever lies behind it."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Callable, Generator, Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING, Self, cast

if TYPE_CHECKING:
    from vision_app._pictures import Image, Picture
    from vision_app._sources.live.packet_buffer import PacketBuffer

ASSUMED_RATE = 25.0  # frames a second, where a source does not say
CLOSEST_SAMPLES = 1 / 3  # the least spacing of `samples`, as a share of the interval asked for
TIME_DIGITS = 6  # times are rounded to microseconds, so that 2.4 s is 2.4 however it was reached

# Each time at which a camera's clock was changed, as for summer time, with what it showed then.
ClockChanges = tuple[tuple[float, datetime], ...]


@dataclass(frozen=True)
class SourceInfo:
    name: str  # safe as a folder name
    label: str  # for people; never holds a password
    width: int  # as shown, after rotation
    height: int
    rate: float  # nominal frames a second; take times from Frame.time
    frame_count: int | None = None
    duration: float | None = None  # seconds
    live: bool = False  # frames that are not taken in time are dropped
    seekable: bool = False  # `frames` may be called again, at any start
    # The time of day at time 0, if the source tells. A live source's time 0 is the first frame
    # that is taken, so read this from `Source.info` after that frame.
    clock: datetime | None = None
    pixel_aspect: float = 1.0  # a pixel's width over its height, when it is shown
    clock_changes: ClockChanges = ()
    warnings: tuple[str, ...] = ()

    def clock_at(self, time: float) -> datetime | None:
        """The time of day at one of the source's times, as the camera's own clock showed it."""
        return time_of_day(time, self.clock, self.clock_changes)


def time_of_day(time: float, clock: datetime | None, changes: ClockChanges) -> datetime | None:
    passed = bisect_right(changes, time, key=lambda change: change[0])
    since, clock = changes[passed - 1] if passed else (0.0, clock)
    return clock and clock + timedelta(seconds=time - since)


@dataclass
class Frame:
    index: int  # position in the source: a frame that is lost or dropped leaves a gap
    time: float  # seconds from the first frame; rises strictly
    picture: Picture  # Planes or BGR. Read it only: the decoder may still refer to it
    make_bgr: Callable[[int], Image] | None = field(default=None, repr=False)  # given a divisor
    after_gap: bool = False  # a hole in the recording, or an outage, lies just before this frame
    buffer: PacketBuffer | None = field(default=None, repr=False)  # a stream's, for excerpts
    buffer_time: float = 0.0  # this frame's time among the buffer's packets
    _bgr: Image | None = field(default=None, init=False, repr=False)

    def bgr(self) -> Image:
        """The picture in BGR, built on first use. Copy it before drawing on it."""
        if self._bgr is None:
            self._bgr = self.make_bgr(1) if self.make_bgr else cast("Image", self.picture)
        return self._bgr

    def small_bgr(self, shrink: int) -> Image:
        """In BGR, with its sides divided by `shrink`. A picture that is BGR keeps its size."""
        return self.make_bgr(shrink) if self.make_bgr and shrink > 1 else self.bgr()


@dataclass(frozen=True)
class Damage:
    skipped: int = 0  # frames that could not be read
    ends_early: bool = False
    dropped: int = 0  # live frames that were stale before they were taken
    reconnects: int = 0
    patched: int = 0  # frames whose broken parts the decoder filled in
    lost: bool = False  # a live source is down

    def since(self, before: Damage) -> Damage:
        counts = ("skipped", "dropped", "reconnects", "patched")
        news = {name: getattr(self, name) - getattr(before, name) for name in counts}
        return replace(self, **news)

    def warnings(self) -> list[str]:
        lines = [
            (self.skipped, f"skipped {_count(self.skipped, 'damaged frame')}"),
            (self.patched, f"the decoder patched {_count(self.patched, 'damaged frame')}"),
            (self.ends_early, "the recording ends early: it was cut off"),
            (self.dropped, f"dropped {_count(self.dropped, 'frame')} to keep up"),
            (self.reconnects, f"reconnected {_count(self.reconnects, 'time')}"),
            (self.lost, "the source was lost, and had not come back by the end"),
        ]
        return [line for applies, line in lines if applies]


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


class Source(ABC):
    """An open source. Setting `cancel`, or calling `close`, from any thread ends `frames`."""

    info: SourceInfo
    video_path: Path | None = None  # if it is a video on disk
    status = ""  # what a live source is waiting for, if anything
    give_up_at = math.inf  # set this to end `frames` if a live source is down at that time
    slack = 0.0  # set this to let a stream fall so many seconds behind before frames are dropped
    # Set this to be called from `frames`, several times a second, while a live source is down.
    while_lost: Callable[[], object] | None = None

    def __init__(self, cancel: Event | None) -> None:
        self._cancel = cancel or Event()
        self._closed = Event()

    @abstractmethod
    def frames(self, start: float = 0.0) -> Iterator[Frame]:
        """The frames whose time is `start` or later."""

    def previews(self, times: Iterable[float]) -> Iterator[Picture]:
        """Pictures from about these rising times, none twice. A source that cannot seek has none.

        This is cheap, counts no damage, and leaves a running `frames` undisturbed.
        """
        return iter(())

    def samples(self, start: float, interval: float) -> Generator[Frame, None, None]:
        """Frames from about `start` on, at most `interval` apart where there are any to be read.

        Only a source that can seek has them. Like `previews`, this counts no damage.
        """
        yield from ()

    @property
    @abstractmethod
    def damage(self) -> Damage:
        """What has gone wrong so far. A frame that is read twice counts once."""

    def close(self) -> None:
        self._closed.set()

    def _stopped(self) -> bool:
        return self._closed.is_set() or self._cancel.is_set()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
