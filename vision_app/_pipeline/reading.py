"""Feeds a model from a source: the selected frames, a start from the first, and read-ahead."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager
from itertools import chain, islice
from typing import TYPE_CHECKING

from vision_app._choices import Selection
from vision_app._detection import START_FRAMES, Detection, State
from vision_app._pipeline.overlap import in_batches, on_thread, released

if TYPE_CHECKING:
    from vision_app._model import BackgroundModel
    from vision_app._sources import Frame, Source

Frames = Generator["Frame", None, None]

_LEAST_QUEUED, _MOST_QUEUED = 4, 10  # frames: to ride out a slow key frame
_MOST_FOR_TABLES = 48  # frames: with no encoder, a core idles whenever the queue is full
_MOST_IN_BATCH = 8  # frames that each stage takes in a row, or the others push it out of the caches
_HELD_PIXELS = 40_000_000  # read-ahead that is kept in memory: 60 MB as 4:2:0, 120 MB as BGR
_SPARE_PIXELS = 90_000_000  # with no encoder beside it: a 1080p start need not be decoded twice
_LONGEST_REST = 3600.0  # seconds, of a known animal at the start
_PREVIEWS = 12  # later frames that may show what lies behind resting objects
_ROUNDING = 1e-6  # seconds by which a timestamp may miss the time that the user typed


@contextmanager
def decoding_early(source: Source, selection: Selection) -> Iterator[Frames]:
    """A first pass for `detections`. The start's frames are decoded from now on, on a thread."""
    count = min(_room(source, _SPARE_PIXELS), START_FRAMES)
    with closing(_select(source, selection)) as unread:
        early = on_thread((frame for frame in islice(unread, count)), count)
        with closing(early):
            yield _joined(early, unread)


def detections(
    source: Source,
    model: BackgroundModel,
    detect: Callable[[Frame], Detection],
    selection: Selection,
    *,
    for_tables: bool = False,
    first_pass: Frames | None = None,
    look_ahead: bool = True,
) -> Generator[tuple[Frame, Detection], None, None]:
    """Each selected frame, with what `detect` says of it. A new model is started first.

    Closing the generator ends the decoding thread. `for_tables` promises that no encoder runs
    beside it, and lets the model run some frames ahead. Otherwise the model is used only for
    the frame that is asked for, so the caller may configure it between any two.
    """
    room = _room(source, _SPARE_PIXELS if for_tables else _HELD_PIXELS)
    with closing(first_pass or _select(source, selection)) as frames:
        if model.state is State.STARTING and not source.info.live:
            frames = _after_start(source, model, selection, frames, room)
            if look_ahead and model.settings.look_ahead and is_file(source):
                model.look_ahead(source.previews(_times_ahead(source, model, selection.start)))
        # A queue would make a live source lag, and a thread that waits on a pipe cannot be ended.
        ahead, batch = _queue_and_batch(room, for_tables) if is_file(source) else (0, 1)
        if ahead:
            frames = on_thread(frames, ahead, batch)
        with closing(frames):
            yield from in_batches(((frame, detect(frame)) for frame in frames), batch)


def is_file(source: Source) -> bool:
    return source.info.seekable and not source.info.live


def _room(source: Source, pixels: int) -> int:
    return max(pixels // (source.info.width * source.info.height), 1)


def _after_start(
    source: Source, model: BackgroundModel, selection: Selection, frames: Frames, room: int
) -> Frames:
    """Start the model from the first of `frames`, and return them all.

    Held frames pass through the queue too, so that it cannot fill up on top of them.
    """
    held: deque[Frame] = deque()
    if room >= START_FRAMES or not source.info.seekable:
        _start(model, _noted_in(held, islice(frames, room)))
        return _joined(released(held), frames)
    with closing(frames):  # the first is kept, to be tracked while the file is opened again
        _start(model, chain(_noted_in(held, islice(frames, 1)), frames))
    return _joined(released(held), _but_first(_select(source, selection)))


def _start(model: BackgroundModel, frames: Iterator[Frame]) -> None:
    model.start_from((frame.picture, frame.time) for frame in frames)


def _times_ahead(source: Source, model: BackgroundModel, start: float) -> list[float]:
    """What rests for longer than `absorb_after` is background in any case, but for animals."""
    longest = _LONGEST_REST if model.settings.animals else model.settings.absorb_after
    reach = min(longest, (source.info.duration or math.inf) - start)
    return [start + reach * (number + 0.5) / _PREVIEWS for number in range(_PREVIEWS)]


def _noted_in(held: deque[Frame], frames: Iterator[Frame]) -> Iterator[Frame]:
    """The start takes each frame as it comes, while it is in the cache and the decoder is busy."""
    for frame in frames:
        held.append(frame)
        yield frame


def _but_first(frames: Frames) -> Frames:
    with closing(frames):
        yield from islice(frames, 1, None)


def _joined(first: Frames, second: Frames) -> Frames:
    with closing(second):
        yield from first
        yield from second


def _queue_and_batch(room: int, for_tables: bool) -> tuple[int, int]:
    """How many frames wait for the model, and how many are handed to it at a time."""
    if not for_tables:
        return min(max(room // 4, _LEAST_QUEUED), _MOST_QUEUED), 1
    batch = min(max(room // 4, 1), _MOST_IN_BATCH)
    # One more batch is being gathered, and one tracked.
    return max(min(room, _MOST_FOR_TABLES) - 2 * batch, _LEAST_QUEUED), batch


def _select(source: Source, selection: Selection) -> Frames:
    end = math.inf if selection.end is None else selection.end
    source.give_up_at = end  # a camera that dies for good sends no frame to show the time
    frames = source.frames(selection.start if source.info.seekable else 0.0)
    position, after_gap = 0, False
    try:
        for frame in frames:
            if frame.time >= end - _ROUNDING:
                return
            if frame.time >= selection.start - _ROUNDING:
                after_gap |= frame.after_gap  # a gap before a frame that is left out still counts
                if position % selection.every == 0:
                    frame.after_gap, after_gap = after_gap, False
                    yield frame
                position += 1
    finally:
        if isinstance(frames, Generator):
            frames.close()
