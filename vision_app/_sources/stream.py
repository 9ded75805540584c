"""Video that FFmpeg reads in one pass: a network stream, a download or a pipe."""

import errno
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, takewhile
from time import monotonic

import av
from av.container import InputContainer
from av.format import Flags

from vision_app._errors import SourceError
from vision_app._sources.addresses import escaped
from vision_app._sources.conversion import Converter
from vision_app._sources.decoding import Decoder
from vision_app._sources.demuxing import Demuxer, Stamped, open_container
from vision_app._sources.diagnosis import NO_FRAMES
from vision_app._sources.source import Damage, Frame

TIMEOUT = 10.0  # seconds of silence, in opening or reading
_KEYFRAME_TIMEOUTS = 3  # a camera may send for this many time-outs before a frame can be decoded
_LEAST_STEP = 0.001  # seconds

_SCHEMES = ("rtsp", "rtsps", "http", "https", "rtmp", "rtmps", "rtp", "srt", "tcp", "udp")
_OPTIONS = {
    "rtsp_flags": "prefer_tcp",  # UDP loses packets, and firewalls lose all of them
    "allowed_media_types": "video",
    "analyzeduration": "500000",  # microseconds; the default keeps a viewer waiting for 5 s
}
_MOTION_JPEG = ("mpjpeg", "mjpeg", "jpeg_pipe")

_CAUSES: tuple[tuple[type[Exception], str], ...] = (
    (av.error.HTTPUnauthorizedError, "the user name or password was refused (401)"),
    (av.error.HTTPForbiddenError, "access is forbidden (403)"),
    (av.error.HTTPNotFoundError, "the server has no such stream (404)"),
    (av.error.ExitError, "timed out: no video is arriving"),
    (TimeoutError, "timed out: no video is arriving"),
    (ConnectionRefusedError, "connection refused: nothing is listening there"),
    (av.error.InvalidDataError, "the server's answer is not a video"),
    (EOFError, "the server closed the connection"),
)


class StreamConnection:
    def __init__(self, container: InputContainer, *, may_be_live: bool) -> None:
        self._demuxer = demuxer = Demuxer(container)
        self.live = may_be_live and not _is_recording(demuxer)
        self.rate = demuxer.rate
        self.duration = None if self.live else demuxer.duration
        self._decoded_at = monotonic()
        packets = takewhile(self._is_getting_somewhere, map(demuxer.stamp, demuxer.packets()))
        self._decoder = Decoder(demuxer, packets)
        self._rest = iter(self._decoder)
        try:
            first = next(self._rest, None)
            if first is None:
                raise SourceError(_explain(demuxer.fault) if demuxer.fault else NO_FRAMES)
            self._converter = Converter(first.image)
        except BaseException:
            self.close()
            raise
        # Joining a live stream between two keyframes is no damage.
        self._first = first._replace(lost_before=0) if self.live else first
        self.size = self._converter.width, self._converter.height
        self.damage = Damage()

    def frames(self, size: tuple[int, int]) -> Iterator[Frame]:
        demuxer, first = self._demuxer, self._first
        self._converter.resize_to(*size)
        # FFmpeg makes up 25 frames a second for these, however fast they really come.
        untimed = demuxer.traits & Flags.no_timestamps
        timed_by_arrival = self.live and (untimed or demuxer.kind in _MOTION_JPEG)
        began, time = monotonic(), -_LEAST_STEP
        for decoded in chain([first], self._rest):
            self._decoded_at = monotonic()
            if timed_by_arrival:
                time = max(self._decoded_at - began, time + _LEAST_STEP)
            else:
                time = decoded.time - first.time
            if decoded.lost_before or decoded.patched:
                self._add_damage(decoded.lost_before, decoded.patched)
            yield self._converter.frame(decoded.position - first.position, time, decoded.image)
        if self.live:
            raise SourceError(_explain(demuxer.fault) if demuxer.fault else "the stream ended")
        self._add_damage(len(self._decoder.lost_at_end), 0)
        self.damage = replace(self.damage, ends_early=self._ends_early())

    def close(self) -> None:
        self._demuxer.container.close()

    def _ends_early(self) -> bool:
        return self._demuxer.ends_early()

    def _is_getting_somewhere(self, packet: Stamped) -> bool:
        return not self.live or monotonic() - self._decoded_at < _KEYFRAME_TIMEOUTS * TIMEOUT

    def _add_damage(self, skipped: int, patched: int) -> None:
        so_far = self.damage
        self.damage = Damage(skipped=so_far.skipped + skipped, patched=so_far.patched + patched)


def connect_to_address(address: str) -> StreamConnection:
    target = escaped(address)
    scheme = target.partition(":")[0]
    if scheme not in _SCHEMES:
        raise SourceError(f"{scheme}:// cannot be read; use one of {', '.join(_SCHEMES)}")
    try:
        container = open_container(target, TIMEOUT, **_OPTIONS)
        is_whole_mp4 = "mp4" in container.format.name and container.size
        try:
            return StreamConnection(container, may_be_live=True)
        except SourceError as error:
            if not is_whole_mp4 or "no video" in str(error):
                raise
        # Its index comes last and the server cannot go back, so FFmpeg must keep a copy.
        container = open_container(f"cache:{target}", TIMEOUT, read_ahead_limit="-1")
        return StreamConnection(container, may_be_live=False)
    except av.FFmpegError as error:
        cause = _explain(error)
    raise SourceError(cause)  # out here, since FFmpeg's own message quotes the password


def _is_recording(demuxer: Demuxer) -> bool:
    """Whether the server says how long the video is, in bytes or in seconds."""
    if demuxer.kind == "mpjpeg":  # some cameras claim a huge length
        return False
    if demuxer.kind not in ("hls", "dash") and demuxer.container.size:
        return True
    is_fragment = demuxer.kind == "mov" and not demuxer.stream.frames
    return bool(demuxer.container.duration) and not is_fragment


def _explain(error: av.FFmpegError) -> str:
    for kind, cause in _CAUSES:
        if isinstance(error, kind):
            return cause
    if error.errno == errno.EIO:
        return "the host cannot be found, or the connection broke"
    return str(error.strerror).lower()
