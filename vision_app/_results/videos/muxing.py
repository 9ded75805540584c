"""Puts encoded pictures into a video file, at their own times."""

from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import av

TICKS = 1000  # in a second: Matroska's unit, and it lets MP4 bridge an outage of weeks
TIME_BASE = Fraction(1, TICKS)
KEY_FRAME_SECONDS = 2  # between key frames, from which a player must decode to seek

# A plain MP4 suits most players, but its index stays in memory until the end.
PLAIN = "frag_keyframe+hybrid_fragmented+delay_moov"  # readable even if it is never closed
FRAGMENTED = "frag_keyframe+delay_moov+default_base_moof"

_FORMATS = {".mkv": "matroska", ".mp4": "mp4"}


def live_options(format: str) -> dict[str, str]:
    """A file that is written with these plays up to its last second, even if it is never closed."""
    common = {"flush_packets": "1", "max_interleave_delta": "500000"}
    if format == "matroska":
        return common | {"cluster_time_limit": "500"}
    if format == "mpegts":
        return common
    return common | {"movflags": PLAIN, "frag_duration": "500000"}


class Encoded(NamedTuple):
    data: bytes
    tick: int
    is_key: bool


@dataclass(frozen=True)
class VideoShape:
    width: int
    height: int
    rate: float  # nominal; each frame has a time of its own
    pixel_aspect: float = 1.0
    live: bool = False  # it cannot be made again, so it must survive a kill

    @property
    def fraction(self) -> Fraction:
        return Fraction(min(max(self.rate, 1 / TICKS), TICKS)).limit_denominator(1001)

    @property
    def key_interval(self) -> int:
        return max(round(self.fraction * KEY_FRAME_SECONDS), 10)


class Ticks:
    """Gives each frame a tick of its own, as containers demand, even if their times are equal."""

    def __init__(self) -> None:
        self._last = -1

    def tick(self, time: float) -> int:
        self._last = max(round(time * TICKS), self._last + 1)
        return self._last


class _CheckedFile:
    """Takes FFmpeg's bytes and keeps any failure, which FFmpeg can miss as it closes a file."""

    def __init__(self, path: Path) -> None:
        self.file = path.open("wb", buffering=0)
        self.seek, self.tell = self.file.seek, self.file.tell
        self._failure: OSError | None = None

    def write(self, data: bytes) -> int:
        rest = memoryview(data)
        try:
            while rest and not self._failure:
                rest = rest[self.file.write(rest) :]
        except OSError as error:
            self._failure = error
        return len(data)

    def check(self) -> None:
        if self._failure:
            raise self._failure


class Muxer:
    """A container that is being written. Every failure of the disk is raised."""

    def __init__(self, path: Path, format: str, options: dict[str, str]) -> None:
        self._sink = _CheckedFile(path)
        self._container = av.open(self._sink, "w", format, container_options=options)

    def close(self) -> None:
        with self._sink.file:
            self._container.close()
        self._sink.check()

    def _mux(self, packet: av.Packet) -> None:
        self._container.mux(packet)
        self._sink.check()


class VideoFile(Muxer):
    """Frames before `origin` serve only to decode later ones: MP4 players do not show them."""

    def __init__(
        self, path: Path, codec: str, shape: VideoShape, origin: int = 0, **options: str
    ) -> None:
        self._origin = origin
        self._frame_ticks = max(round(TICKS / shape.fraction), 1)
        format = _FORMATS[path.suffix]
        super().__init__(path, format, (live_options(format) if shape.live else {}) | options)
        self._stream = self._container.add_mux_stream(
            codec, shape.fraction, width=shape.width, height=shape.height, time_base=TIME_BASE
        )

    def add(self, picture: Encoded) -> None:
        packet = av.Packet(picture.data)
        packet.stream = self._stream
        packet.time_base = TIME_BASE
        packet.pts = packet.dts = picture.tick - self._origin
        packet.duration = self._frame_ticks
        packet.is_keyframe = picture.is_key
        self._mux(packet)
