"""Gives each frame its position and time from the packets alone.

Nothing here needs a decoded picture, so a seek can skim packets and still land on the same
numbers as reading from the start. It also shows which packets never became a frame, whether or
not the decoder said so.
"""

import heapq
import math
from dataclasses import dataclass

REORDER_DEPTH = 16  # H.264 and HEVC never hold back more frames than this
_JITTER = 1.0  # seconds; a larger step back means that the recorder's clock was reset
_RESOLUTION = 2e-6  # seconds; closer times could be equal once they are rounded
_LEAST_STEP = 0.001  # seconds; Matroska cannot keep closer frames apart


@dataclass
class PacketClock:
    """Repairs timestamps in the order of decoding. A copy of it can resume after a seek."""

    step: float  # nominal seconds a frame
    reorders: bool  # the codec may show frames in another order than it stores them
    guessed: bool = False  # FFmpeg fills in most timestamps, and may pin them on the wrong frame
    count: int = 0  # frames so far
    latest: float = -math.inf
    offset: float = 0.0
    shuffled: bool = False  # timestamps have stepped back, so they are in display order
    _recent: tuple[float, ...] = ()

    def stamp(self, timestamp: float | None, keyframe: bool) -> float:
        """The next packet's time: its own, unless that is missing or runs backwards."""
        expected = self.latest + self.step if self.count else 0.0
        time = expected if timestamp is None else timestamp + self.offset
        if time <= self._floor(keyframe) or time in self._recent:
            if (self.reorders and keyframe) or expected - time > _JITTER:
                self.offset += expected - time
            time = expected
        self.shuffled |= time < self.latest
        self.latest = max(self.latest, time)
        self.count += 1
        if self.reorders:
            self._recent = (*self._recent[-REORDER_DEPTH:], time)
        return time

    @property
    def in_display_order(self) -> bool:
        """Whether a frame's own timestamp says when it is shown. In AVI, for one, it does not."""
        return not self.reorders or (self.shuffled and not self.guessed)

    def _floor(self, keyframe: bool) -> float:
        """The latest time that is too early for the next packet, even with reordering."""
        if keyframe or not self._recent:
            return self.latest
        return min(self._recent) - REORDER_DEPTH * self.step


class PacketMatcher:
    """Pairs the frames that leave a decoder with the packets that went in."""

    def __init__(self, position: int, step: float) -> None:
        self.position = position  # of the next frame
        self._step = step
        self._awaited: dict[int, float] = {}  # packet number to time
        self._times: list[tuple[float, int]] = []  # a heap of (time, frames lost before it)
        self._last = -math.inf

    @property
    def awaited(self) -> int:
        return sum(1 + missing_before for _, missing_before in self._times)

    def expect(self, number: int, time: float, missing_before: int = 0) -> None:
        self._awaited[number] = time
        heapq.heappush(self._times, (time, missing_before))

    def place(self, number: int | None, in_display_order: bool) -> tuple[int, float]:
        """The position and time of packet `number`'s frame. Lost frames leave a gap before it."""
        if number in self._awaited:
            own = self._awaited.pop(number)
            for other, time in list(self._awaited.items()):
                overdue = other < number - 2 * REORDER_DEPTH
                if overdue or (in_display_order and time < own):
                    del self._awaited[other]
                    self.position += 1 + heapq.heappop(self._times)[1]
            time, missing_before = heapq.heappop(self._times)
            self.position += missing_before
        else:  # a second frame from one packet, or one that was counted as lost
            time = self._last + self._step if math.isfinite(self._last) else 0.0
        self._last = time if time > self._last + _RESOLUTION else self._last + _LEAST_STEP
        self.position += 1
        return self.position - 1, self._last
