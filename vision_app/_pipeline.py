"""The one loop that both front ends run: frames from a source, through the model."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING

from vision_app._choices import Selection
from vision_app._model.detection import Detection, State
from vision_app._model.mask import Canvas
from vision_app._overlap import on_thread

if TYPE_CHECKING:
    from vision_app._model import Tracker
    from vision_app._sources import Frame, Source

_Frames = Generator["Frame", None, None]

_ALL_FRAMES = Selection()
_LEAST_QUEUED, _MOST_QUEUED = 4, 10  # frames: to ride out a slow key frame, and the start
_MOST_IN_BATCH = 8  # frames tracked in a row, or decoding pushes the model out of the caches
_HELD_PIXELS = 40_000_000  # read-ahead that is kept in memory: 60 MB as 4:2:0, 120 MB as BGR
_SPARE_PIXELS = 90_000_000  # with no encoder beside it: a 1080p start need not be decoded twice
_ROUNDING = 1e-6  # seconds by which a timestamp may miss the time that the user typed


@dataclass(frozen=True)
class Result:
    frame: Frame
    detection: Detection


def analyse(
    source: Source,
    tracker: Tracker,
    selection: Selection = _ALL_FRAMES,
    *,
    for_tables: bool = False,
) -> Generator[Result, None, None]:
    """Yield a result for each selected frame.

    The tracker is used only inside `next()`, so the caller may configure it between frames.
    Closing the generator ends the decoding thread. `for_tables` promises that no encoder runs
    beside it, and that each mask is done with before the next is asked for.
    """
    held_pixels, canvas = (_SPARE_PIXELS, Canvas()) if for_tables else (_HELD_PIXELS, None)
    room = max(held_pixels // (source.info.width * source.info.height), 1)  # frames
    read = partial(_read, source, selection, room, in_batches=for_tables)
    if tracker.state is State.STARTING and not source.info.live:
        frames = _after_reading_ahead(read, source.info.seekable, tracker, room)
    else:
        frames = read()
    with closing(frames):
        for frame in frames:
            yield Result(frame, tracker.track(frame.picture, frame.time, canvas=canvas))


def _after_reading_ahead(
    read: Callable[[], _Frames], seekable: bool, tracker: Tracker, room: int
) -> _Frames:
    """Start the model on the first frames, then yield those too, so that they get real masks."""
    if seekable and room < tracker.START_FRAMES:
        with closing(read()) as frames:
            _start(tracker, frames)
        yield from read()
        return
    with closing(read()) as frames:
        held: deque[Frame] = deque()
        _start(tracker, _noted_in(held, islice(frames, room)))
        while held:
            yield held.popleft()
        yield from frames


def _start(tracker: Tracker, frames: Iterator[Frame]) -> None:
    tracker.start_from((frame.picture, frame.time) for frame in frames)


def _noted_in(held: deque[Frame], frames: Iterator[Frame]) -> Iterator[Frame]:
    """The start takes each frame as it comes, while it is in the cache and the decoder is busy."""
    for frame in frames:
        held.append(frame)
        yield frame


def _read(source: Source, selection: Selection, room: int, *, in_batches: bool) -> _Frames:
    frames = _select(source, selection)
    # A queue would make a live source lag, and a thread that waits on a pipe cannot be ended.
    if source.info.live or not source.info.seekable:
        return frames
    ahead = min(max(room // 4, _LEAST_QUEUED), _MOST_QUEUED)
    batch = min(max(room // 4, 1), _MOST_IN_BATCH) if in_batches else 1
    return on_thread(frames, ahead, batch)


def _select(source: Source, selection: Selection) -> _Frames:
    end = math.inf if selection.end is None else selection.end
    source.give_up_at = end  # a camera that dies for good sends no frame to show the time
    frames = source.frames(selection.start if source.info.seekable else 0.0)
    position = 0
    try:
        for frame in frames:
            if frame.time >= end - _ROUNDING:
                return
            if frame.time >= selection.start - _ROUNDING:
                if position % selection.every == 0:
                    yield frame
                position += 1
    finally:
        if isinstance(frames, Generator):
            frames.close()
