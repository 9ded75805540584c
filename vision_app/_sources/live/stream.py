"""A stream or a recording at a network address."""

import errno
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from itertools import takewhile
from tempfile import TemporaryFile
from time import monotonic

import av
from av.container import InputContainer

from vision_app._errors import SourceError
from vision_app._sources.files.demuxing import BRIEF_PROBE, Demuxer, open_container
from vision_app._sources.files.diagnosis import (
    BROKEN,
    HEAD_BYTES,
    TIMED_OUT,
    NoFrames,
    index_comes_last,
    why_unreachable,
)
from vision_app._sources.live import tls
from vision_app._sources.live.addresses import escaped, why_unsupported
from vision_app._sources.live.one_pass import OnePass
from vision_app._sources.live.playlists import CheckedFetcher, is_playlist

TIMEOUT = 10.0  # seconds of silence, in opening or reading
STALL_TIMEOUT = 60.0  # seconds that a web server may keep answering without sending a frame

_OPTIONS = {
    "rtsp_flags": "prefer_tcp",  # UDP loses packets, and firewalls lose all of them
    **BRIEF_PROBE,
}
_SEGMENTED = ("hls", "dash")
_REMEMBERED_PACKETS = 4000  # over three long segments
_SMALLEST_INDEX = 300  # bytes; an MP4 whose media start before that has its index after them


class Stream:
    """Makes each connection to one address."""

    def __init__(self, address: str, fps: float | None, verify_tls: bool, sound: bool) -> None:
        self._target, self._fps, self._verify_tls = escaped(address), fps, verify_tls
        self._scheme = self._target.partition(":")[0]
        self._tls = tls.ffmpeg_options() if verify_tls else {}
        self._options = {**_OPTIONS, "allowed_media_types": "video+audio" if sound else "video"}
        self._fetcher: CheckedFetcher | None = None
        self._recent: deque[int] = deque(maxlen=_REMEMBERED_PACKETS)

    def connect(self, stopped: Callable[[], bool]) -> OnePass:
        target, scheme = self._target, self._scheme
        if cause := why_unsupported(target):
            raise SourceError(cause)
        began, self._fetcher = monotonic(), None
        try:
            demuxer = Demuxer(self._open(), self._fps)
            if not _needs_going_back(demuxer):
                packets = self._unseen(demuxer) if demuxer.kind in _SEGMENTED else None
                return OnePass(demuxer, endless=not _is_recording(demuxer), packets=packets)
            demuxer.container.close()
            cause, may_need_index = BROKEN, True
        except av.FFmpegError as error:
            timed_out = monotonic() - began >= TIMEOUT
            cause = TIMED_OUT if timed_out else why_unreachable(error)
            is_garbled = isinstance(error, av.InvalidDataError) or error.errno == errno.EIO
            may_need_index = is_garbled and not timed_out
            if may_need_index and self._verify_tls and (distrust := tls.why_distrusted(target)):
                cause, may_need_index = distrust, False
        except NoFrames as error:
            cause, may_need_index = str(error), monotonic() - began < TIMEOUT
        if self._fetcher:
            cause, may_need_index = self._fetcher.fault or cause, False
        if may_need_index and scheme.startswith("http"):
            with suppress(av.FFmpegError):
                if downloaded := _download_mp4(target, self._tls, stopped):
                    return downloaded
        raise SourceError(cause)  # out here, since FFmpeg's own message quotes the password

    def _open(self) -> InputContainer:
        """PyAV's time-out covers a whole read, which in HLS includes the wait for a segment.

        So over HTTP, FFmpeg's own time-outs watch for silence, and PyAV's for a stalled playlist.
        """
        options = self._options | self._tls
        if not self._scheme.startswith("http"):
            return open_container(self._target, TIMEOUT, **options)
        options["rw_timeout"] = str(round(TIMEOUT * 1e6))
        if self._verify_tls and self._scheme == "https" and self._is_playlist():
            self._fetcher = CheckedFetcher(self._target, TIMEOUT)
            options["http_persistent"] = "0"
        return open_container(self._target, STALL_TIMEOUT, self._fetcher, **options)

    def _is_playlist(self) -> bool:
        with av.open(self._target, "r", "data", self._tls, timeout=TIMEOUT) as download:
            return is_playlist(bytes(next(download.demux())))

    def _unseen(self, demuxer: Demuxer) -> Iterator[av.Packet]:
        """A playlist is joined some segments before its end, which the last connection has read."""
        seen = set(self._recent)
        for packet in demuxer.packets(with_sound=True):
            if packet.stream_index == demuxer.stream.index:
                if (mark := hash((packet.pts, bytes(packet)))) in seen:
                    continue
                seen.clear()
                self._recent.append(mark)
            yield packet


def _needs_going_back(demuxer: Demuxer) -> bool:
    """Many servers cannot, and FFmpeg does not tell until frames go missing."""
    indices = (stream.index_entries for stream in demuxer.container.streams)
    return demuxer.kind == "mov" and any(
        len(index) and index[0].pos < _SMALLEST_INDEX for index in indices
    )


def _download_mp4(
    target: str, options: dict[str, str], stopped: Callable[[], bool]
) -> OnePass | None:
    """Read from a temporary copy, if this is an MP4 whose index comes last."""
    with ExitStack() as resources:
        copy = resources.enter_context(TemporaryFile())
        with av.open(target, "r", "data", options, timeout=TIMEOUT) as download:
            chunks = map(bytes, download.demux())
            head = b""
            while len(head) < HEAD_BYTES and (chunk := next(chunks, b"")):
                head += chunk
            if not index_comes_last(head):
                return None
            copy.write(head)
            with suppress(av.FFmpegError):  # with no length given, the end looks like a fault
                copy.writelines(takewhile(lambda chunk: not stopped(), chunks))
        copy.seek(0)
        return OnePass(Demuxer(open_container(copy)), endless=False, resources=resources)


def _is_recording(demuxer: Demuxer) -> bool:
    """Whether the server says how long the video is, in bytes or in seconds."""
    if demuxer.kind == "mpjpeg":  # some cameras claim a huge length
        return False
    if demuxer.kind not in _SEGMENTED and demuxer.container.size:
        return True
    is_fragment = demuxer.kind == "mov" and not demuxer.stream.frames
    return bool(demuxer.container.duration) and not is_fragment
