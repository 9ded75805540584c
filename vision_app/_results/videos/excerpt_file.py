"""Puts a stretch of a source's packets into a file of their own."""

import io
from collections.abc import Iterable, Mapping
from itertools import islice, pairwise, product
from pathlib import Path
from typing import Any, NamedTuple

import av

from vision_app._results.videos.muxing import Muxer, live_options
from vision_app._sources.live.packet_buffer import BareVideo, Timed

Streams = Mapping[int, Any]  # by their packets' stream index, the video first

_OWN_KINDS = {
    "mov": {".mov": "mov", ".mp4": "mp4", ".m4v": "mp4"},
    "matroska": {".mkv": "matroska", ".webm": "webm"},
    "avi": {".avi": "avi"},
}
_HOLE = 5.0  # seconds without a picture; a longer pause before the start is cut out


class Container(NamedTuple):
    suffix: str
    format: str
    live: bool = False

    @property
    def options(self) -> dict[str, str]:
        return live_options(self.format) if self.live else {}


def choose_container(kind: str, suffix: str, streams: Streams) -> Container:
    """The source's own container if it can hold these streams, or else the commonest that can."""
    own = _OWN_KINDS.get(kind, {}).get(suffix.lower())
    choices = [Container(suffix.lower(), own)] if own else []
    if kind in ("h264", "hevc"):  # a bare stream has no times by which to order its frames
        return Container(f".{kind}", kind)
    choices += [Container(".ts", "mpegts")] if kind == "mpegts" else []
    choices += [Container(".mkv", "matroska"), Container(".mov", "mov"), Container(".avi", "avi")]
    for choice in choices:
        if _holds(choice, streams):
            return choice
    names = (stream.codec_context.name for stream in streams.values())
    raise ValueError(f"no file type holds {' with '.join(names)}")


def choose_live_container(streams: Streams) -> tuple[Container, Streams]:
    """A container that survives a kill, and the streams it can hold: at worst only the video."""
    video = dict(islice(streams.items(), 1))
    codecs = [s.codec_context for s in streams.values() if not isinstance(s, BareVideo)]
    kinds = [(".mp4", "mp4"), (".mov", "mov")]
    if any(codec.name == "mjpeg" for codec in codecs):  # few players take it in those
        kinds = []
    elif any(codec.name == "aac" and not codec.extradata for codec in codecs):
        kinds = [(".ts", "mpegts")]  # FFmpeg cannot repack a transport stream's AAC in fragments
    for wanted, (suffix, format) in product([streams, video], [*kinds, (".mkv", "matroska")]):
        if _holds(choice := Container(suffix, format, live=True), wanted):
            return choice, wanted
    raise ValueError("no file type holds this video")


def _holds(kind: Container, streams: Streams) -> bool:
    try:
        with av.open(io.BytesIO(), "w", kind.format, container_options=kind.options) as trial:
            for stream in streams.values():
                _add_stream(trial, stream)
            trial.start_encoding()
    except (ValueError, av.FFmpegError):
        return False
    return True


def _add_stream(container: av.container.OutputContainer, like: Any) -> Any:
    if isinstance(like, BareVideo):
        return container.add_mux_stream(like.codec, width=like.width, height=like.height)
    stream = container.add_stream_from_template(like, opaque=True)
    # Apple's players refuse FFmpeg's usual `hev1`. But with `hvc1`, FFmpeg strips the parameter
    # sets from a camera's Annex B packets, and those may differ from the ones in its description.
    codec = like.codec_context
    is_from_file = codec.name == "hevc" and (codec.extradata or b"").startswith(b"\1")
    if is_from_file and container.format.name in ("mp4", "mov"):
        stream.codec_context.codec_tag = "hvc1"
    return stream


class ExcerptFile(Muxer):
    """Shows `start` to `end`. It begins at a key frame; MP4 and MOV hide the lead-in."""

    def __init__(
        self, path: Path, kind: Container, streams: Streams, start: float, end: float
    ) -> None:
        self._start, self.end = start, end
        self._format = kind.format
        super().__init__(path, kind.format, kind.options)
        self._streams = {
            number: _add_stream(self._container, stream) for number, stream in streams.items()
        }
        self._origin = 0.0
        self._last_ticks: dict[int, int] = {}
        self._beyond: list[Timed] = []  # pictures past the end, which a B-frame may still need

    def begin(self, held: Iterable[Timed]) -> None:
        """Write the packets so far, of which the first picture is a key frame."""
        packets = self._without_holes(list(held))
        times = [timed.time for timed in packets if timed.is_video]
        shown = min(time for time in times if time >= min(self._start, max(times)))
        self._origin = max(shown, times[0]) if self._format in ("mp4", "mov") else times[0]
        if self._format == "avi":  # it stores only when a picture is decoded
            key = next(timed for timed in packets if timed.is_video)
            self._origin -= float((key.delay or 0) * key.time_base)
        for timed in packets:
            is_needless = timed.is_video and timed.time < times[0]  # it needs an earlier key frame
            if not is_needless:
                self.add(timed)

    def add(self, timed: Timed) -> None:
        if not timed.is_video:
            if timed.stream in self._streams and self._origin <= timed.time <= self.end:
                self._write(timed)
        elif timed.time > self.end:
            self._beyond.append(timed)
        else:
            for each in (*self._beyond, timed):
                self._write(each)
            self._beyond.clear()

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
        shown = round((timed.time - self._origin) / timed.time_base)
        packet = av.Packet(timed.data)
        packet.stream, packet.time_base = self._streams[timed.stream], timed.time_base
        packet.duration, packet.is_keyframe = timed.duration, timed.is_key or not timed.is_video
        if timed.delay is None:  # the muxer works out the decoding time
            packet.pts = shown
        else:
            decoded = max(shown - timed.delay, self._last_ticks.get(timed.stream, -(2**62)) + 1)
            packet.dts = self._last_ticks[timed.stream] = decoded
            packet.pts = max(shown, decoded)
        self._mux(packet)
