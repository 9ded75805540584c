"""Frames a few seconds apart, for as little decoding as the keyframes allow."""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from itertools import cycle
from typing import NamedTuple

import av

from vision_app._pictures import MAX_PIXELS
from vision_app._sources.files.demuxing import Demuxer, Stamped
from vision_app._sources.source import CLOSEST_SAMPLES

_MOST_DECODERS = 4  # each holds frames in memory
_RUNS_AHEAD = 3  # for each decoder


class Stored(NamedTuple):
    """The packets of one frame, with any that follow it and give no frame of their own."""

    number: int
    time: float
    is_key: bool
    packets: list[av.Packet]


class Sample(NamedTuple):
    number: int
    time: float
    image: av.VideoFrame


def sample(
    packets: Iterable[Stamped], interval: float, reopen: Callable[[], Demuxer], cores: int
) -> Generator[Sample, None, None]:
    """Frames at most `interval` apart, unless one is damaged or the recording has a hole.

    Keyframes need no other frame, so several decoders take them in turn.
    """
    with ExitStack() as cleanup:
        count = min(cores, _MOST_DECODERS)
        workers = [cleanup.enter_context(closing(_Worker(reopen(), cores))) for _ in range(count)]
        turns, worker = cycle(workers), workers[-1]
        waiting: deque[Future[list[Sample]]] = deque()
        for run in runs_to_decode(_frames_in(packets), interval):
            if run[0].is_key:
                waiting.append(worker.finish())
                worker = next(turns)
            waiting.append(worker.take(run))
            while len(waiting) > 2 * _RUNS_AHEAD * count:
                yield from waiting.popleft().result()
        for rest in (*waiting, worker.finish()):
            yield from rest.result()


def runs_to_decode(frames: Iterable[Stored], interval: float) -> Iterator[list[Stored]]:
    """Only each run's last frame is wanted. A run without a keyframe continues the one before."""
    pending: list[Stored] = []
    last: float | None = None
    for frame in frames:
        pending.append(frame)
        last = frame.time - interval / 2 if last is None else last
        while pending and (chosen := _due(pending, last, interval)) is not None:
            first = max((k for k in range(chosen + 1) if pending[k].is_key), default=0)
            yield pending[first : chosen + 1]
            last, pending = pending[chosen].time, pending[chosen + 1 :]


def _due(pending: list[Stored], last: float, interval: float) -> int | None:
    """The index of the frame to sample after the time `last`, or None until more have come."""
    newest = pending[-1]
    away = newest.time - last
    if away < CLOSEST_SAMPLES * interval or (away <= 2 * interval and not newest.is_key):
        return None
    if away <= interval:
        return len(pending) - 1
    near = [k for k, frame in enumerate(pending) if last < frame.time <= last + interval]
    if not near:
        return next(k for k, frame in enumerate(pending) if frame.time > last)
    # The earliest frame within `interval` of the next keyframe costs the least decoding.
    enough = [k for k in near if pending[k].time >= newest.time - interval]
    return enough[0] if enough else max(near, key=lambda k: pending[k].time)


def _frames_in(packets: Iterable[Stamped]) -> Iterator[Stored]:
    frame, leading = None, list[av.Packet]()
    for packet, number, time, _ in packets:
        # The decoder copies pts to the frame, so pts can tell which packet a frame came from.
        packet.pts, packet.dts = number, None
        if number is None:
            (frame.packets if frame else leading).append(packet)
            continue
        if frame:
            yield frame
        frame, leading = Stored(number, time, packet.is_keyframe, [*leading, packet]), []
    if frame:
        yield frame


class _Worker:
    """A decoder on a thread of its own. It owns `demuxer`, and uses only its codec."""

    def __init__(self, demuxer: Demuxer, threads: int) -> None:
        self._demuxer, self._codec = demuxer, demuxer.stream.codec_context
        self._codec.options = {"max_pixels": str(MAX_PIXELS)}
        self._codec.thread_type, self._codec.thread_count = "AUTO", threads
        self._thread = ThreadPoolExecutor(1, "vision-app-sample")
        self._wanted: dict[int | None, Stored] = {}

    def take(self, run: list[Stored]) -> Future[list[Sample]]:
        """The decoder may hold the frame back until the next run, or `finish`."""
        return self._thread.submit(self._take, run)

    def finish(self) -> Future[list[Sample]]:
        return self._thread.submit(self._finish)

    def close(self) -> None:
        self._thread.shutdown(cancel_futures=True)
        self._demuxer.container.close()

    def _take(self, run: list[Stored]) -> list[Sample]:
        wanted, found = run[-1], []
        self._wanted[wanted.number] = wanted
        for frame in run:
            self._codec.skip_frame = "DEFAULT" if frame is wanted else "NONREF"
            for packet in frame.packets:
                found += self._decode(packet)
        return found

    def _finish(self) -> list[Sample]:
        found = self._decode(None)
        self._codec.flush_buffers()
        self._wanted.clear()
        return found

    def _decode(self, packet: av.Packet | None) -> list[Sample]:
        with suppress(av.FFmpegError):
            return [
                Sample(stored.number, stored.time, image)
                for image in self._codec.decode(packet)
                if (stored := self._wanted.pop(image.pts, None)) and not image.is_corrupt
            ]
        return []
