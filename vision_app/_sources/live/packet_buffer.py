"""The last seconds of a stream as they were sent, for excerpts to be copied from."""

import io
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import islice
from threading import Lock
from typing import Any, NamedTuple, Self

import av

from vision_app._sources.files.demuxing import Demuxer

_COPIED = ("h264", "hevc", "av1", "vp8", "vp9", "mjpeg", "mpeg4", "mpeg2video")
_USUAL_REACH = 10.0  # seconds
_MOST_BYTES, _MOST_PACKETS = 64_000_000, 20_000


class Timed(NamedTuple):
    """A copy of a packet, with its time. Decoding and muxing both change the packet itself."""

    data: bytes
    time: float  # at which it is shown or heard
    stream: int
    time_base: Fraction
    delay: int | None = 0  # ticks from its decoding to its showing, if known
    duration: int | None = None
    is_video: bool = True
    is_key: bool = False  # a picture at which decoding can start

    @classmethod
    def of(cls, packet: av.Packet, time: float, *, is_video: bool) -> Self:
        pts, dts = packet.pts, packet.dts
        delay = 0 if pts is None else None if dts is None else pts - dts
        return cls(
            bytes(packet), time, packet.stream_index, packet.time_base, delay, packet.duration,
            is_video, is_video and packet.is_keyframe,
        )  # fmt: skip


class BareVideo(NamedTuple):
    """Describes a stream without extradata: its parameter sets are in its packets."""

    codec: str
    width: int
    height: int


def own_time(packet: av.Packet) -> float | None:
    ticks = packet.dts if packet.pts is None else packet.pts
    return None if ticks is None else ticks * float(packet.time_base)


class PacketBuffer:
    """Keeps `reach` seconds, from the keyframe before them. One thread adds, and any may read.

    `streams` describe the packets by their stream's number, the video first. Each is one of
    PyAV's streams, or a `BareVideo`.
    """

    def __init__(self) -> None:
        self.streams: dict[int, Any] = {}
        self.reach = _USUAL_REACH
        # The descriptions are copies, so that they outlast the connection.
        self._holder = av.open(io.BytesIO(), "w", "nut")
        self._lock = Lock()
        self._packets: deque[Timed] = deque()
        self._keys: deque[tuple[int, float]] = deque()  # position and time
        self._first = self._bytes = 0  # the position of the oldest packet, and the size of all

    def describe_as(self, demuxer: Demuxer, width: int, height: int) -> None:
        """Fill `streams`. It stays empty for a codec that no common file type holds."""
        video, codec = demuxer.stream, demuxer.stream.codec_context.codec
        if codec.canonical_name not in _COPIED:
            return
        self._copy_description(video)
        if not (self.streams and self.streams[video.index].codec_context.width):
            # The stream was joined between keyframes, so FFmpeg's probe found no size.
            self.streams[video.index] = BareVideo(codec.canonical_name, width, height)
        for sound in demuxer.container.streams.audio[:1]:
            if sound.codec_context:
                self._copy_description(sound)

    def add(self, timed: Timed) -> None:
        with self._lock:
            packets, keys = self._packets, self._keys
            if timed.is_key:
                keys.append((self._first + len(packets), timed.time))
            packets.append(timed)
            self._bytes += len(timed.data)
            while timed.is_video and len(keys) > 1 and keys[1][1] <= timed.time - self.reach:
                keys.popleft()
            while len(packets) > 1 and (self._is_full() or (keys and self._first < keys[0][0])):
                self._bytes -= len(packets.popleft().data)
                self._first += 1
                if keys and keys[0][0] < self._first:
                    keys.popleft()

    def key_before(self, time: float) -> int | None:
        """The position of the last keyframe up to that time, or else of the first after it."""
        with self._lock:
            earlier = (position for position, shown in reversed(self._keys) if shown <= time)
            return next(earlier, self._keys[0][0] if self._keys else None)

    def since(self, position: int) -> Iterator[tuple[int, Timed]]:
        """The packets from a position on that are still held, each with its position."""
        with self._lock:
            position = max(position, self._first)
            count = self._first + len(self._packets) - position
            newest_first: Sequence[Timed] = list(islice(reversed(self._packets), count))
        return enumerate(reversed(newest_first), position)

    def _is_full(self) -> bool:
        return self._bytes > _MOST_BYTES or len(self._packets) > _MOST_PACKETS

    def _copy_description(self, stream: Any) -> None:
        with suppress(ValueError, av.FFmpegError):
            self.streams[stream.index] = self._holder.add_stream_from_template(stream, opaque=True)
