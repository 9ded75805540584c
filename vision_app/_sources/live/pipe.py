"""Standard input, or a named pipe. A file waits for the reader, while a camera is live."""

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
from vision_app._sources.files.demuxing import BRIEF_PROBE, Demuxer, open_container
from vision_app._sources.files.diagnosis import HEAD_BYTES, index_comes_last, why_unreadable
from vision_app._sources.live.one_pass import OnePass
from vision_app._sources.specs import STANDARD_INPUT

TIMEOUT = 30.0  # seconds of silence; the writer may have a connection of its own to make first
_POLL, _BREATH = 0.05, 0.005  # seconds
_CAN_WAIT = sys.platform != "win32"  # there, a read simply blocks


class _Pipe:
    """A reader that can be stopped and that times out, both of which look like the end."""

    def __init__(self, descriptor: int, stopped: Callable[[], bool]) -> None:
        self._descriptor = descriptor
        self._stopped = stopped
        self.timed_out = False
        self.waits = 0  # times that it stayed empty for longer than a busy writer leaves it
        self.head = b""
        while len(self.head) < HEAD_BYTES and (more := self._receive(HEAD_BYTES)):
            self.head += more
        self._unread = BytesIO(self.head)

    def read(self, size: int = HEAD_BYTES, /) -> bytes:
        return self._unread.read(size) or self._receive(size)

    def _receive(self, size: int) -> bytes:
        give_up_at = monotonic() + TIMEOUT
        self.waits += not self._is_ready(_BREATH)
        while not (self._stopped() or self.timed_out):
            if self._is_ready(_POLL):
                return os.read(self._descriptor, size)
            self.timed_out = monotonic() > give_up_at
        return b""

    def _is_ready(self, within: float) -> bool:
        return not _CAN_WAIT or bool(select.select([self._descriptor], [], [], within)[0])


def connect_to_pipe(spec: str, stopped: Callable[[], bool], fps: float | None) -> OnePass:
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
            demuxer = Demuxer(open_container(copy or pipe, None, **BRIEF_PROBE), fps)
        except av.FFmpegError:
            evidence = copy or BytesIO(pipe.head)
            evidence.seek(0)
            raise SourceError(why_unreadable(evidence)) from None
        may_be_live = _CAN_WAIT and not demuxer.duration
        return OnePass(
            demuxer, endless=False, resources=resources, stalled=lambda: pipe.timed_out,
            waits=(lambda: pipe.waits) if may_be_live else None,
        )  # fmt: skip


def _descriptor(spec: str, resources: ExitStack) -> int:
    if spec != STANDARD_INPUT:
        descriptor = os.open(spec, os.O_RDONLY | os.O_NONBLOCK)  # or it would await a writer
        resources.callback(os.close, descriptor)
        return descriptor
    if sys.stdin is None or sys.stdin.isatty():
        raise SourceError("nothing is piped in")
    return sys.stdin.fileno()
