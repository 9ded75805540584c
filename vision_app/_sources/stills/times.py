"""The times of a sequence of stills, from the moments at which they say that they were taken."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import groupby, pairwise
from statistics import median

import numpy as np

from vision_app._sources.source import TIME_DIGITS

_LEAST_STEP = 1e-5  # seconds


def times_of(moments: Sequence[datetime | None], rate: float) -> list[float]:
    """Strictly rising seconds from 0. `rate` serves unless there are two different moments."""
    known = {index: moment for index, moment in enumerate(moments) if moment}
    if not all(moment.tzinfo for moment in known.values()):
        known = {index: moment.replace(tzinfo=None) for index, moment in known.items()}
    seconds = [(moment - next(iter(known.values()))).total_seconds() for moment in known.values()]
    times = np.arange(len(moments)) / rate
    if any(seconds):
        marks = zip(known, _spread_bursts(seconds), strict=True)
        steps = np.full(len(moments) - 1, np.nan)
        for (start, earlier), (end, later) in pairwise(marks):
            steps[start:end] = (later - earlier) / (end - start)
        # Where the clock was set back, or before and after all moments, time runs on as usual.
        forward = steps > 0
        steps[~forward] = median(steps[forward]) if forward.any() else 1 / rate
        times = np.concatenate([[0], np.maximum(steps, _LEAST_STEP).cumsum()])
    return times.round(TIME_DIGITS).tolist()


def clocks_of(
    moments: Sequence[datetime | None], times: Sequence[float]
) -> list[tuple[float, datetime]]:
    """The time of day at time 0, and at each still before which the clock or its zone changed."""
    clocks: list[tuple[float, datetime]] = []
    for time, moment in zip(times, moments, strict=True):
        if moment and not clocks:
            clocks.append((0.0, moment - timedelta(seconds=time)))
        elif moment:
            since, clock = clocks[-1]
            error = clock + timedelta(seconds=time - since) - moment.replace(tzinfo=clock.tzinfo)
            if abs(error.total_seconds()) >= 1 or moment.utcoffset() != clock.utcoffset():
                clocks.append((time, moment))
    return clocks


def _spread_bursts(seconds: list[float]) -> list[float]:
    """Most cameras note whole seconds. Stills that share one are spaced evenly within it."""
    bursts = [(second, len(list(burst))) for second, burst in groupby(seconds)]
    spread = []
    for (second, count), (following, _) in pairwise([*bursts, (np.inf, 0)]):
        room = following - second if 0 < following - second < 1 else 1
        spread += [second + room * place / count for place in range(count)]
    return spread
