"""Puts a stretch of a source's packets into a file of their own."""

import io
from collections.abc import Iterable, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import av

from vision_app._results.muxing import Sink

_OWN_KINDS = {
    "mov": {".mov": "mov", ".mp4": "mp4", ".m4v": "mp4"},
    "matroska": {".mkv": "matroska", ".webm": "webm"},
    "avi": {".avi": "avi"},
}
_HOLE = 5.0  # seconds without a picture, which a lead-in leaves out


class Timed(NamedTuple):
    packet: av.Packet
    time: float  # at which it is shown or heard
    is_video: bool

    @property
    def is_key(self) -> bool:
        return self.is_video and self.packet.is_keyframe


class Container(NamedTuple):
    suffix: str
    format: str


def choose_container(kind: str, suffix: str, streams: Sequence[Any]) -> Container:
    """The source's own where that can be written with these streams, or the commonest that can."""
    own = _OWN_KINDS.get(kind, {}).get(suffix.lower())
    choices = [Container(suffix.lower(), own)] if own else []
    if kind in ("h264", "hevc"):  # a bare stream has no times by which to order its frames
        return Container(f".{kind}", kind)
    choices += [Container(".ts", "mpegts")] if kind == "mpegts" else []
    choices += [Container(".mkv", "matroska"), Container(".mov", "mov"), Container(".avi", "avi")]
    for choice in choices:
        try:
            with av.open(io.BytesIO(), "w", choice.format) as trial:
                for stream in streams:
                    trial.add_stream_from_template(stream, opaque=True)
                trial.start_encoding()
        except (ValueError, av.FFmpegError):
            continue
        return choice
    raise ValueError(f"no file type holds {' with '.join(s.codec_context.name for s in streams)}")


class ExcerptFile:
    """Shows `start` to `end`. It begins at a key frame; MP4 and MOV hide the lead-in."""

    def __init__(
        self, path: Path, kind: Container, streams: Sequence[Any], start: float, end: float
    ) -> None:
        self._start, self.end = start, end
        self._format = kind.format
        self._sink = Sink(path)
        self._container = av.open(self._sink, "w", kind.format)
        self._streams = {
            stream.index: self._container.add_stream_from_template(stream, opaque=True)
            for stream in streams
        }
        self._origin = 0.0
        self._last_ticks: dict[int, int] = {}
        self._beyond: list[Timed] = []  # pictures after the end, which one before it may refer to

    def begin(self, held: Iterable[Timed]) -> None:
        """Write the packets so far, of which the first picture is a key frame."""
        packets = self._without_holes(list(held))
        times = [timed.time for timed in packets if timed.is_video]
        shown = min(time for time in times if time >= min(self._start, max(times)))
        self._origin = max(shown, times[0]) if self._format in ("mp4", "mov") else times[0]
        if self._format == "avi":  # it stores only when a picture is decoded
            key = next(timed.packet for timed in packets if timed.is_video)
            self._origin -= float(_delay(key) * key.time_base)
        for timed in packets:
            is_needless = timed.is_video and timed.time < times[0]  # it refers to an earlier group
            if not is_needless:
                self.add(timed)

    def add(self, timed: Timed) -> None:
        if not timed.is_video:
            if self._origin <= timed.time <= self.end:
                self._write(timed)
        elif timed.time > self.end:
            self._beyond.append(timed)
        else:
            for each in (*self._beyond, timed):
                self._write(each)
            self._beyond.clear()

    def close(self) -> None:
        with self._sink.file:
            self._container.close()
        self._sink.check()

    def _without_holes(self, packets: list[Timed]) -> list[Timed]:
        """A key frame from before a pause in the recording is moved up to the pause's end."""
        times = sorted(timed.time for timed in packets if timed.is_video)
        holes = [(a, b) for a, b in pairwise(times) if b - a > _HOLE and a < self._start]
        if len(holes) > len(times) / 2:  # a time-lapse
            return packets
        for before, after in holes:
            shift = after - before - min(b - a for a, b in pairwise(times))
            self._start = max(self._start, after)
            packets = [
                timed._replace(time=timed.time + shift) if timed.time <= before else timed
                for timed in packets
                if timed.is_video or timed.time >= after
            ]
        return packets

    def _write(self, timed: Timed) -> None:
        old = timed.packet
        shown = round((timed.time - self._origin) / old.time_base)
        # Muxing takes a packet's data away, and excerpts that overlap need it again.
        packet = av.Packet(bytes(old))
        packet.stream, packet.time_base = self._streams[old.stream_index], old.time_base
        packet.duration, packet.is_keyframe = old.duration, old.is_keyframe
        if old.pts is not None and old.dts is None:  # the muxer can tell it from those that follow
            packet.pts = shown
        else:
            decoded = max(shown - _delay(old), self._last_ticks.get(old.stream_index, -(2**62)) + 1)
            packet.dts = self._last_ticks[old.stream_index] = decoded
            packet.pts = max(shown, decoded)
        self._container.mux(packet)
        self._sink.check()


def _delay(packet: av.Packet) -> int:
    """Ticks from its decoding to its showing."""
    return 0 if packet.pts is None or packet.dts is None else packet.pts - packet.dts
