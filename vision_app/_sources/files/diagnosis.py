"""Says why bytes that FFmpeg refuses are no video, or why an address gives none."""

import errno
import socket
import ssl
from collections.abc import Iterator
from http.client import HTTPException
from io import SEEK_END
from typing import BinaryIO
from urllib.error import HTTPError

import av

HEAD_BYTES = 4096
NO_FRAMES = "no frame of its video can be decoded: it is damaged, encrypted or too large"
TIMED_OUT = "timed out: no video is arriving"
_BROKEN = "the host cannot be found, or the connection broke"

_CLOSED = "the server closed the connection"
_STATUS_CAUSES = {
    401: "the user name or password was refused (401)",
    403: "access is forbidden (403)",
    404: "the server has no such stream (404)",
}
_NETWORK_CAUSES: dict[type[Exception], str] = {
    av.error.HTTPUnauthorizedError: _STATUS_CAUSES[401],
    av.error.HTTPForbiddenError: _STATUS_CAUSES[403],
    av.error.HTTPNotFoundError: _STATUS_CAUSES[404],
    av.error.ExitError: TIMED_OUT,
    TimeoutError: TIMED_OUT,
    ConnectionRefusedError: "connection refused: nothing is listening there",
    av.error.InvalidDataError: "the server's answer is not a video",
    EOFError: _CLOSED,
    ConnectionResetError: _CLOSED,
    socket.gaierror: "the host cannot be found",
    ssl.SSLError: "no secure connection can be made; is it a plain http server?",
    HTTPException: "the server's answer is not HTTP, or broke off",
}
_MP4_OPENINGS = (b"ftyp", b"mdat", b"moov", b"free", b"wide", b"skip")
_MOST_BOXES = 1000


def why_unreadable(file: BinaryIO, otherwise: str = "not a video, or damaged at its start") -> str:
    head = file.read(HEAD_BYTES)
    words = head.lstrip(b"\xef\xbb\xbf \t\r\n").lower()
    if not head:
        return "it is empty (0 bytes)"
    if head[4:8] in _MP4_OPENINGS and b"moov" not in _whole_boxes(file):
        return "the recording is unfinished: it stops before its index (moov) was written"
    if words.startswith((b"<!doctype html", b"<html", b"<head", b"<body")):
        return "not a video: it is a web page"
    if b"<mpd" in words:
        return "DASH cannot be read; use the stream's HLS or RTSP address"
    return otherwise


def why_unreachable(error: Exception) -> str:
    """For FFmpeg's errors and urllib's. Their own text may quote a password."""
    if isinstance(error, HTTPError):
        return _STATUS_CAUSES.get(error.code, f"the server answered with error {error.code}")
    for kind, cause in _NETWORK_CAUSES.items():
        if isinstance(error, kind):
            return cause
    is_vague = getattr(error, "errno", None) in (None, errno.EIO)
    return _BROKEN if is_vague else str(getattr(error, "strerror", "")).lower()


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
