"""Reads a container's video packets, with repaired times, as far as they can be read."""

import math
import re
from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import Any, NamedTuple, cast

import av
from av.container import InputContainer
from av.format import Flags
from av.stream import Disposition
from av.video.stream import VideoStream

from vision_app._errors import SourceError
from vision_app._pictures import MAX_PIXELS, check_frame_size
from vision_app._sources.files.placeholders import Placeholders
from vision_app._sources.files.timeline import PacketClock
from vision_app._sources.source import ASSUMED_RATE
from vision_app._sources.tag_clock import video_clock

BRIEF_PROBE = {"analyzeduration": "500000"}  # microseconds; the default keeps a viewer waiting 5 s

# Tags need not be UTF-8. From version 19, PyAV allows for that unasked.
_LENIENT_TAGS: dict[str, Any] = {"metadata_errors": "replace"} if av.__version__ < "19" else {}
_STILLS = Disposition.attached_pic | Disposition.timed_thumbnails
_TEXT_FORMATS = ("tty", "bin", "xbin", "adf", "idf")  # FFmpeg would draw these as ANSI art
_STATE_THEIR_LENGTH = ("mov", "matroska", "avi", "flv", "asf", "rtsp")  # others only estimate it
_PROGRESSIVE = 1  # FFmpeg's field order; the higher ones are interlaced
_RETRIES = 100  # faults in a row, before a container is given up
_BLOCK_OVERHEAD = 64  # bytes; more than Matroska spends on wrapping one packet
_LONGEST_HOLE = 10_000  # lost frames; a longer jump is taken for a broken timestamp


class Stamped(NamedTuple):
    """A video packet, with its repaired time."""

    packet: av.Packet
    number: int | None  # counts frames in the order of decoding; None if it gives no frame
    time: float = math.nan
    missing_before: int = 0  # frames just before it whose packets were lost


def open_container(
    target: Any, options: Mapping[str, str] | None = None, **arguments: Any
) -> InputContainer:
    """`options` are FFmpeg's, and `arguments` are those of `av.open`."""
    usual = {"max_pixels": str(MAX_PIXELS), "pattern_type": "none"}  # `%d` is just a name
    return av.open(target, "r", options=usual | dict(options or {}), **arguments, **_LENIENT_TAGS)


def _has(container: InputContainer, flag: Flags) -> bool:
    return bool(container.format.flags & cast(int, flag.value))


class Demuxer:
    """Owns `container`, and closes it if it holds no video that can be decoded.

    `fps` is the rate of a stream that has no timestamps.
    """

    def __init__(self, container: InputContainer, fps: float | None = None) -> None:
        self.container = container
        self.kind = container.format.name.partition(",")[0]
        # FFmpeg makes timestamps up for bare streams, which have none.
        self.untimed = _has(container, Flags.no_timestamps) or self.kind.endswith("_pipe")
        self.lacks_index = self.untimed or _has(container, Flags.ts_discont)
        self.indexes_keyframes = not self.lacks_index and self.kind != "asf"  # ASF's is coarse
        try:
            self.stream = self._video_stream()
        except BaseException:
            container.close()
            raise
        codec = self.stream.codec_context
        rates = [codec.framerate] if self.untimed else []
        rates += filter(None, [self.stream.guessed_rate, self.stream.average_rate])
        self.rate = next((float(rate) for rate in rates if rate and rate < 1000), ASSUMED_RATE)
        if fps and self.untimed:
            self.rate = fps
        self.pixel_aspect = float(self.stream.sample_aspect_ratio or 1)
        guessed = self.kind in ("mpeg", "avi")
        self.clock = PacketClock(1 / self.rate, bool(codec.has_b_frames), guessed)
        self.packets_read = 0
        self.fault: av.FFmpegError | None = None  # what ended reading, if not the end
        self._tick = float(self.stream.time_base or 0)
        self._read_until = -math.inf  # where the packets so far end, on the container's clock
        self._last_byte = -1  # where the latest video packet starts
        self._next_byte: int | None = None
        self._placeholders = Placeholders(codec.name, self.kind)
        self._awaits_field = False
        self.may_split_fields = codec.name == "h264" and codec.field_order > _PROGRESSIVE

    @property
    def duration(self) -> float | None:
        if self.kind == "avi" and self.stream.frames:
            return self.stream.frames * self._tick
        if self.stream.duration:
            return self.stream.duration * self._tick
        whole = (self.container.duration or 0) / av.time_base
        if self.kind in ("matroska", "flv"):  # these state where they end
            whole = (self._tagged_end() or whole) - (self.stream.start_time or 0) * self._tick
        return whole if whole > 0 else None

    @property
    def frame_count(self) -> int | None:
        if self.kind == "mov" and self.stream.frames:  # an edit list may hide some
            return sum(not entry.is_discard for entry in self.stream.index_entries) or None
        return self.stream.frames or None

    @property
    def recorded_at(self) -> datetime | None:
        return video_clock(self.container.metadata) or video_clock(self.stream.metadata)

    def ends_early(self) -> bool:
        """Whether reading stopped short of the stated length. Ask after the last packet."""
        if self.fault:
            return True
        if self.kind not in _STATE_THEIR_LENGTH or not self.duration:
            return False
        index = self.stream.index_entries
        if self.kind == "mov" and len(index) and self._last_byte < index[-1].pos:
            return True
        promised = (self.stream.start_time or 0) * self._tick + self.duration
        leeway = (3.5 if self.clock.reorders else 1.5) * self.clock.step
        if self.kind == "mov":  # its index is exact, so this only catches a damaged index
            leeway = self.duration / 2
        elif self.kind == "rtsp":  # servers round the length, or give that of the sound
            leeway = max(leeway, 1.0)
        return promised - self._read_until > leeway

    def packets(self, *, with_sound: bool = False) -> Iterator[av.Packet]:
        """The video's packets as they are stored, and if wanted those of its sound."""
        own_length = self.kind in ("mov", "avi") or self._tagged_end()
        faults = 0
        while True:
            try:
                for packet in self.container.demux():
                    if not packet.size:
                        continue
                    faults = 0
                    is_video = packet.stream_index == self.stream.index
                    if packet.pts is not None and (is_video or not own_length):
                        ticks = packet.pts + (packet.duration or 0)
                        tick = self._tick if is_video else float(packet.time_base)
                        self._read_until = max(self._read_until, ticks * tick)
                    if is_video:
                        self._last_byte = packet.pos or 0
                        self.packets_read += 1
                        yield packet
                    elif self._next_byte is not None:
                        self._next_byte += packet.size + _BLOCK_OVERHEAD
                    if with_sound and packet.stream.type == "audio" and packet.stream.codec_context:
                        yield packet
                return
            except av.FFmpegError as error:
                faults += 1
                if faults > _RETRIES or not isinstance(error, av.InvalidDataError):
                    self.fault = error
                    return
            except IndexError:  # PyAV raises this for a stream that begins after the header
                return

    def stamp(self, packet: av.Packet) -> Stamped:
        is_placeholder = self._placeholders.gives_no_frame(packet)
        if is_placeholder or packet.is_discard or self._is_second_field(packet):
            return Stamped(packet, None)
        ticks = packet.dts if packet.pts is None else packet.pts
        timestamp = None if ticks is None or self.untimed else ticks * self._tick
        number, latest = self.clock.count, self.clock.latest
        time = self.clock.stamp(timestamp, packet.is_keyframe)
        missing = 0
        if self.kind == "matroska" and self._follows_hole(packet) and number:
            missing = min(max(round((time - latest) / self.clock.step) - 1, 0), _LONGEST_HOLE)
            self.clock.count += missing
        return Stamped(packet, number + missing, time, missing)

    def _follows_hole(self, packet: av.Packet) -> bool:
        """FFmpeg skips damaged Matroska without an error. A jump in the byte position shows it."""
        expected, start = self._next_byte, packet.pos or 0
        self._next_byte = start + packet.size
        return expected is not None and start - expected > 2 * _BLOCK_OVERHEAD

    def _is_second_field(self, packet: av.Packet) -> bool:
        """Interlaced H.264 may store each field in a packet of half a frame's length."""
        if self._awaits_field or not self.may_split_fields:
            was_awaited, self._awaits_field = self._awaits_field, False
            return was_awaited and not packet.is_keyframe
        frame_rate = float(self.stream.codec_context.framerate or 0)
        self._awaits_field = 0 < (packet.duration or 0) * self._tick * frame_rate < 0.75
        return False

    def _tagged_end(self) -> float | None:
        tag = re.fullmatch(r"(\d+):(\d+):(\d+\.?\d*)", self.stream.metadata.get("DURATION", ""))
        return 3600 * int(tag[1]) + 60 * int(tag[2]) + float(tag[3]) if tag else None

    def _video_stream(self) -> VideoStream:
        streams = self.container.streams
        if self.kind in _TEXT_FORMATS:
            raise SourceError("not a video: it is text")
        videos = [stream for stream in streams.video if not stream.disposition & _STILLS]
        if not videos:
            raise SourceError("has no video" + (", only audio" if streams.audio else ""))
        decodable = [stream for stream in videos if stream.codec_context is not None]
        if not decodable:
            raise SourceError("its video is in a format that cannot be decoded")
        stream = max(
            decodable, key=lambda stream: stream.codec_context.width * stream.codec_context.height
        )
        check_frame_size(stream.codec_context.width, stream.codec_context.height)
        return stream
