"""Standard input, or a named pipe. A piped file waits for the reader, and a camera is live."""

import os
import select
import sys
from collections.abc import Callable
from contextlib import ExitStack
from time import monotonic

from vision_app._errors import SourceError
from vision_app._sources.live.byte_stream import ByteStream
from vision_app._sources.live.one_pass import OnePass
from vision_app._sources.specs import STANDARD_INPUT

TIMEOUT = 30.0  # seconds of silence; the writer may have a connection of its own to make first
_POLL = 0.05  # seconds
_SHORTEST_WAIT = 0.005  # seconds; a writer with data at hand refills the pipe sooner
_CAN_WAIT = sys.platform != "win32"  # there, a read simply blocks


def connect_to_pipe(spec: str, fps: float | None, stopped: Callable[[], bool]) -> OnePass:
    waits = 0  # times that the pipe ran dry

    def is_ready(within: float) -> bool:
        return not _CAN_WAIT or bool(select.select([descriptor], [], [], within)[0])

    def receive(size: int) -> bytes:
        nonlocal waits
        give_up_at = monotonic() + TIMEOUT
        waits += not is_ready(_SHORTEST_WAIT)
        while not is_ready(_POLL):
            if stopped():
                return b""
            if monotonic() > give_up_at:
                raise SourceError(f"timed out: nothing arrived in {TIMEOUT:g} s")
        return os.read(descriptor, size)

    with ExitStack() as resources:
        descriptor = _descriptor(spec, resources)
        pipe = ByteStream(receive, stopped)
        demuxer = pipe.demuxer(fps, resources)
        may_be_live = _CAN_WAIT and not demuxer.duration
        return OnePass(
            demuxer, endless=False, resources=resources, fault=lambda: pipe.fault,
            waits=(lambda: waits) if may_be_live else None,
        )  # fmt: skip


def _descriptor(spec: str, resources: ExitStack) -> int:
    if spec != STANDARD_INPUT:
        descriptor = os.open(spec, os.O_RDONLY | os.O_NONBLOCK)  # or it would await a writer
        resources.callback(os.close, descriptor)
        return descriptor
    if sys.stdin is None or sys.stdin.isatty():
        raise SourceError("nothing is piped in")
    return sys.stdin.fileno()
