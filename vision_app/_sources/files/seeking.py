"""Finds the keyframe to decode from, and the exact position and time at which it lies.

A container's own index knows neither frame numbers nor repaired times. So packets are read
once, without decoding, and bookmarks keep the PacketClock's state at keyframes.
"""

from bisect import bisect_right
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from copy import copy
from dataclasses import dataclass
from itertools import chain, islice, takewhile
from threading import Lock

import av

from vision_app._sources.files.demuxing import Demuxer, Stamped
from vision_app._sources.files.timeline import REORDER_DEPTH, PacketClock

_SPACING = 25  # frames between bookmarks at least, as some codecs have nothing but keyframes
_RUN_UP = 4 * REORDER_DEPTH  # frames before the target, in which lost B-frames are accounted for


@dataclass(frozen=True)
class _Bookmark:
    time: float
    clock: PacketClock  # as it stood just before the keyframe
    packets_before: int
    byte: int
    size: int
    pts: int | None


class Seeker:
    def __init__(self, reopen: Callable[[], Demuxer], stopped: Callable[[], bool]) -> None:
        self._reopen = reopen
        self._stopped = stopped
        self._bookmarks: list[_Bookmark] = []
        self._indexing = Lock()
        self.final_clock: PacketClock | None = None  # known once the end has been reached

    def from_start(self) -> tuple[Demuxer, Iterator[Stamped]]:
        demuxer, packets = self._resume(None)
        return demuxer, map(demuxer.stamp, packets)

    def before(self, time: float) -> tuple[Demuxer, Iterator[Stamped]]:
        """A new demuxer, and its packets from a keyframe that leads up to `time`."""
        self.index_until(time)
        known = self._bookmarks[: bisect_right(self._bookmarks, time, key=lambda mark: mark.time)]
        usable = (
            mark
            for mark in reversed(known)
            if mark.clock.in_display_order or mark.time + _RUN_UP * mark.clock.step <= time
        )
        demuxer, packets = self._resume(next(usable, None))
        return demuxer, map(demuxer.stamp, packets)

    def index_until(self, until: float) -> None:
        with self._indexing:
            self._index_until(until)

    def _index_until(self, until: float) -> None:
        last = self._bookmarks[-1] if self._bookmarks else None
        if self.final_clock or (last and last.time > until):
            return
        demuxer, packets = self._resume(last)
        with closing(demuxer.container):
            for packet in packets:
                due = demuxer.clock.count >= _SPACING + (last.clock.count if last else 0)
                clock = copy(demuxer.clock) if due and packet.is_keyframe else None
                stamped = demuxer.stamp(packet)
                if clock and stamped.number == clock.count and packet.pos is not None:
                    before, pts = demuxer.packets_read - 1, None if demuxer.untimed else packet.pts
                    last = _Bookmark(stamped.time, clock, before, packet.pos, packet.size, pts)
                    if not self._bookmarks or last.time > self._bookmarks[-1].time:
                        self._bookmarks.append(last)
                    if last.time > until:
                        return
            if not self._stopped():
                self.final_clock = demuxer.clock

    def _resume(self, mark: _Bookmark | None) -> tuple[Demuxer, Iterator[av.Packet]]:
        demuxer = self._reopen()
        if mark is None:
            return demuxer, self._packets(demuxer)
        packets = self._jump(demuxer, mark)
        if packets is None:
            demuxer.container.close()
            demuxer = self._reopen()
            packets = islice(self._packets(demuxer), mark.packets_before, None)
        demuxer.clock = copy(mark.clock)
        return demuxer, packets

    def _jump(self, demuxer: Demuxer, mark: _Bookmark) -> Iterator[av.Packet] | None:
        """The packets from `mark` on, if the container's own seeking finds exactly that packet."""
        with suppress(av.FFmpegError):
            if mark.pts is None or demuxer.lacks_index:
                demuxer.container.seek(mark.byte, unsupported_byte_offset=True)
            else:
                demuxer.container.seek(mark.pts, stream=demuxer.stream)
            packets = self._packets(demuxer)
            for packet in takewhile(lambda packet: (packet.pos or 0) <= mark.byte, packets):
                in_place = (packet.pos, packet.size) == (mark.byte, mark.size)
                if in_place and mark.pts in (None, packet.pts):
                    demuxer.packets_read = mark.packets_before + 1
                    return chain([packet], packets)
        return None

    def _packets(self, demuxer: Demuxer) -> Iterator[av.Packet]:
        return takewhile(lambda packet: not self._stopped(), demuxer.packets())
