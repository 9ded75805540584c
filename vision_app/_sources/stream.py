"""A stream or a recording at a network address."""

import errno
from collections.abc import Callable
from contextlib import ExitStack, suppress
from itertools import takewhile
from tempfile import TemporaryFile
from time import monotonic

import av
from av.container import InputContainer

from vision_app._errors import SourceError
from vision_app._sources.addresses import escaped
from vision_app._sources.demuxing import BRIEF_PROBE, Demuxer, open_container
from vision_app._sources.diagnosis import (
    BROKEN,
    HEAD_BYTES,
    TIMED_OUT,
    NoFrames,
    index_comes_last,
    why_unreachable,
)
from vision_app._sources.one_pass import OnePass

TIMEOUT = 10.0  # seconds of silence, in opening or reading
STALL_TIMEOUT = 60.0  # seconds that a web server may keep answering without sending a frame

_SCHEMES = ("rtsp", "rtsps", "http", "https", "rtmp", "rtmps", "rtp", "srt", "tcp", "udp")
_OPTIONS = {
    "rtsp_flags": "prefer_tcp",  # UDP loses packets, and firewalls lose all of them
    "allowed_media_types": "video",
    **BRIEF_PROBE,
}
_SMALLEST_INDEX = 300  # bytes; an MP4 whose media start before that has its index after them


def connect_to_address(address: str, stopped: Callable[[], bool], fps: float | None) -> OnePass:
    target = escaped(address)
    scheme = target.partition(":")[0]
    if scheme not in _SCHEMES:
        raise SourceError(f"{scheme}:// cannot be read; use one of {', '.join(_SCHEMES)}")
    began = monotonic()
    try:
        demuxer = Demuxer(_open(target, scheme), fps)
        if not _needs_going_back(demuxer):
            return OnePass(demuxer, endless=not _is_recording(demuxer))
        demuxer.container.close()
        cause, may_need_index = BROKEN, True
    except av.FFmpegError as error:
        timed_out = monotonic() - began >= TIMEOUT
        cause = TIMED_OUT if timed_out else why_unreachable(error)
        is_garbled = isinstance(error, av.InvalidDataError) or error.errno == errno.EIO
        may_need_index = is_garbled and not timed_out
    except NoFrames as error:
        cause, may_need_index = str(error), monotonic() - began < TIMEOUT
    if may_need_index and scheme.startswith("http"):
        with suppress(av.FFmpegError):
            if downloaded := _download_mp4(target, stopped):
                return downloaded
    raise SourceError(cause)  # out here, since FFmpeg's own message quotes the password


def _open(target: str, scheme: str) -> InputContainer:
    """PyAV's time-out covers a whole read, which in HLS includes the wait for the next segment.

    So over HTTP, FFmpeg's own time-outs watch for silence, and PyAV's for a playlist that stalls.
    """
    if not scheme.startswith("http"):
        return open_container(target, TIMEOUT, **_OPTIONS)
    silence = str(round(TIMEOUT * 1e6))
    return open_container(target, STALL_TIMEOUT, **_OPTIONS, rw_timeout=silence)


def _needs_going_back(demuxer: Demuxer) -> bool:
    """Many servers cannot, and FFmpeg does not tell until frames go missing."""
    indices = (stream.index_entries for stream in demuxer.container.streams)
    return demuxer.kind == "mov" and any(
        len(index) and index[0].pos < _SMALLEST_INDEX for index in indices
    )


def _download_mp4(target: str, stopped: Callable[[], bool]) -> OnePass | None:
    """Read from a temporary copy, if this is an MP4 whose index comes last."""
    with ExitStack() as resources:
        copy = resources.enter_context(TemporaryFile())
        with av.open(target, "r", "data", timeout=TIMEOUT) as download:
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
    if demuxer.kind not in ("hls", "dash") and demuxer.container.size:
        return True
    is_fragment = demuxer.kind == "mov" and not demuxer.stream.frames
    return bool(demuxer.container.duration) and not is_fragment
