"""Video whose bytes Python reads and hands to FFmpeg: a pipe, or a web server's answer."""

import shutil
from collections.abc import Callable
from contextlib import ExitStack
from io import BytesIO
from tempfile import TemporaryFile
from typing import BinaryIO

import av

from vision_app._errors import SourceError
from vision_app._sources.files.demuxing import BRIEF_PROBE, Demuxer, open_container
from vision_app._sources.files.diagnosis import HEAD_BYTES, index_comes_last, why_unreadable


class ByteStream:
    """PyAV prints what a read raises, so an error of `receive` looks like the end: see `fault`."""

    def __init__(self, receive: Callable[[int], bytes], stopped: Callable[[], bool]) -> None:
        self._receive, self._stopped = receive, stopped
        self.fault: SourceError | None = None
        self.head = b""
        while len(self.head) < HEAD_BYTES and (more := self._next(HEAD_BYTES)):
            self.head += more
        self._unread = BytesIO(self.head)

    def read(self, size: int = HEAD_BYTES, /) -> bytes:
        return self._unread.read(size) or self._next(size)

    def demuxer(
        self, fps: float | None, resources: ExitStack, format: str | None = None
    ) -> Demuxer:
        """An MP4 whose index comes last is first copied to a file, which `resources` closes."""
        copy: BinaryIO | None = None
        if index_comes_last(self.head):
            copy = resources.enter_context(TemporaryFile())  # noqa: SIM115
            shutil.copyfileobj(self, copy)
            copy.seek(0)
        try:
            # The list lets an SDP description work, and keeps FFmpeg from opening local files.
            options = {"protocol_whitelist": "rtp,udp", **BRIEF_PROBE}
            return Demuxer(open_container(copy or self, options, format=format), fps)
        except av.FFmpegError:
            evidence = copy or BytesIO(self.head)
            evidence.seek(0)
            raise self.fault or SourceError(why_unreadable(evidence)) from None

    def _next(self, size: int) -> bytes:
        try:
            return b"" if self.fault or self._stopped() else self._receive(size)
        except SourceError as error:
            self.fault = error
            return b""
