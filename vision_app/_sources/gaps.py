"""Tells a gap in a recording from a slow or changing frame rate."""

from collections import deque
from collections.abc import Iterable, Iterator
from itertools import islice, pairwise
from statistics import median

from vision_app._sources.source import Frame

_SHORTEST_GAP = 2.0  # seconds; an object can still be followed across less
_TIMES_USUAL = 5  # a gap is this many times as long as the steps on both sides of it
_STEPS_BEFORE, _STEPS_AFTER = 5, 2


def marking_gaps(frames: Iterable[Frame]) -> Iterator[Frame]:
    """The same frames, with `after_gap` set. It reads ahead only after a step that is long."""
    frames, ahead = iter(frames), deque[Frame]()
    steps = deque[float](maxlen=_STEPS_BEFORE)
    last_time: float | None = None
    while frame := ahead.popleft() if ahead else next(frames, None):
        if last_time is not None:
            step = frame.time - last_time
            if step >= _SHORTEST_GAP and (not steps or step > _TIMES_USUAL * median(steps)):
                ahead.extend(islice(frames, _STEPS_AFTER - len(ahead)))
                after = [later.time - earlier.time for earlier, later in pairwise([frame, *ahead])]
                frame.after_gap = step > _TIMES_USUAL * min(after) if after else bool(steps)
            steps.append(step)
        last_time = frame.time
        yield frame
