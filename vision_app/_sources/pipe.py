"""Standard input, or a named pipe. The writer waits for the reader, so no frame is lost."""

import os
import select
import shutil
import sys
from collections.abc import Callable
from contextlib import ExitStack
from io import BytesIO
from tempfile import TemporaryFile
from time import monotonic
from typing import BinaryIO

import av

from vision_app._errors import SourceError
from vision_app._sources.demuxing import Demuxer, open_container
from vision_app._sources.diagnosis import HEAD_BYTES, index_comes_last, why_unreadable
from vision_app._sources.one_pass import OnePass
from vision_app._sources.specs import STANDARD_INPUT

TIMEOUT = 30.0  # seconds of silence; the writer may have a connection of its own to make first
_POLL = 0.05  # seconds


class _Pipe:
    """A reader that can be stopped and that times out, both of which look like the end."""

    def __init__(self, descriptor: int, stopped: Callable[[], bool]) -> None:
        self._descriptor = descriptor
        self._stopped = stopped
        self.timed_out = False
        self.head = b""
        while len(self.head) < HEAD_BYTES and (more := self._receive(HEAD_BYTES)):
            self.head += more
        self._unread = BytesIO(self.head)

    def read(self, size: int = HEAD_BYTES, /) -> bytes:
        return self._unread.read(size) or self._receive(size)

    def _receive(self, size: int) -> bytes:
        give_up_at = monotonic() + TIMEOUT
        while not (self._stopped() or self.timed_out):
            # Windows cannot wait on a pipe, so there a read simply blocks.
            if sys.platform == "win32" or select.select([self._descriptor], [], [], _POLL)[0]:
                return os.read(self._descriptor, size)
            self.timed_out = monotonic() > give_up_at
        return b""


def connect_to_pipe(spec: str, stopped: Callable[[], bool]) -> OnePass:
    with ExitStack() as resources:
        pipe = _Pipe(_descriptor(spec, resources), stopped)
        if pipe.timed_out and not pipe.head:
            raise SourceError(f"timed out: nothing arrived in {TIMEOUT:g} s")
        copy: BinaryIO | None = None
        if index_comes_last(pipe.head):
            copy = resources.enter_context(TemporaryFile())
            shutil.copyfileobj(pipe, copy)
            copy.seek(0)
        try:
            demuxer = Demuxer(open_container(copy or pipe))
        except av.FFmpegError:
            evidence = copy or BytesIO(pipe.head)
            evidence.seek(0)
            raise SourceError(why_unreadable(evidence)) from None
        return OnePass(demuxer, live=False, resources=resources, stalled=lambda: pipe.timed_out)


def _descriptor(spec: str, resources: ExitStack) -> int:
    if spec != STANDARD_INPUT:
        descriptor = os.open(spec, os.O_RDONLY | os.O_NONBLOCK)  # or it would await a writer
        resources.callback(os.close, descriptor)
        return descriptor
    if sys.stdin is None or sys.stdin.isatty():
        raise SourceError("nothing is piped in")
    return sys.stdin.fileno()
