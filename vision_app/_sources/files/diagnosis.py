"""Says why bytes that FFmpeg refuses are no video, or why an address gives none."""

import errno
from collections.abc import Iterator
from io import SEEK_END
from typing import BinaryIO

import av

from vision_app._errors import SourceError

HEAD_BYTES = 4096
NO_FRAMES = "no frame of its video can be decoded: it is damaged, encrypted or too large"
TIMED_OUT = "timed out: no video is arriving"
BROKEN = "the host cannot be found, or the connection broke"

_NETWORK_CAUSES: tuple[tuple[type[Exception], str], ...] = (
    (av.error.HTTPUnauthorizedError, "the user name or password was refused (401)"),
    (av.error.HTTPForbiddenError, "access is forbidden (403)"),
    (av.error.HTTPNotFoundError, "the server has no such stream (404)"),
    (av.error.ExitError, TIMED_OUT),
    (TimeoutError, TIMED_OUT),
    (ConnectionRefusedError, "connection refused: nothing is listening there"),
    (av.error.InvalidDataError, "the server's answer is not a video"),
    (EOFError, "the server closed the connection"),
)
_MP4_OPENINGS = (b"ftyp", b"mdat", b"moov", b"free", b"wide", b"skip")
_MOST_BOXES = 1000


class NoFrames(SourceError):
    """A video opened, and gave no frame."""


def why_unreadable(file: BinaryIO, otherwise: str = "not a video, or damaged at its start") -> str:
    head = file.read(HEAD_BYTES)
    words = head.lstrip(b"\xef\xbb\xbf \t\r\n").lower()
    if not head:
        return "it is empty (0 bytes)"
    if head[4:8] in _MP4_OPENINGS and b"moov" not in _whole_boxes(file):
        return "the recording is unfinished: it stops before its index (moov) was written"
    if words.startswith((b"<!doctype html", b"<html", b"<head", b"<body")):
        return "not a video: it is a web page"
    return otherwise


def why_unreachable(error: av.FFmpegError) -> str:
    for kind, cause in _NETWORK_CAUSES:
        if isinstance(error, kind):
            return cause
    return BROKEN if error.errno == errno.EIO else str(error.strerror).lower()


def index_comes_last(head: bytes) -> bool:
    """Whether these are the first bytes of an MP4 that cannot be played in one pass."""
    media, index = head.find(b"mdat"), head.find(b"moov")
    return head[4:8] in _MP4_OPENINGS and (index < 0 or 0 <= media < index)


def is_whole_avi(file: BinaryIO) -> bool:
    """Whether the file ends just where its RIFF chunks say."""
    position, length = 0, file.seek(0, SEEK_END)
    while position < length:
        file.seek(position)
        header = file.read(8)
        if header[:4] != b"RIFF":
            return False
        position += 8 + int.from_bytes(header[4:], "little")
    return position == length


def _whole_boxes(file: BinaryIO) -> Iterator[bytes]:
    """The types of an MP4's top-level boxes, as far as they are complete."""
    position, length = 0, file.seek(0, SEEK_END)
    for _ in range(_MOST_BOXES):
        file.seek(position)
        header = file.read(16)
        size = int.from_bytes(header[:4])
        size = int.from_bytes(header[8:]) if size == 1 else size
        position += size
        if size < 8 or position > length:
            return
        yield header[4:8]
