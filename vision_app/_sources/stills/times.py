"""The times of a sequence of stills, from the moments at which they say that they were taken."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import groupby, pairwise
from statistics import median

import numpy as np

from vision_app._sources.source import TIME_DIGITS

_LEAST_STEP = 1e-5  # seconds


def times_of(
    moments: Sequence[datetime | None], rate: float
) -> tuple[list[float], datetime | None]:
    """Strictly rising seconds from 0, and the time of day at 0.

    `rate` serves unless there are two different moments.
    """
    known = {index: moment for index, moment in enumerate(moments) if moment}
    times = np.arange(len(moments)) / rate
    if not known:
        return times.round(TIME_DIGITS).tolist(), None
    first, clock = next(iter(known.items()))
    if not all(moment.tzinfo for moment in known.values()):
        known = {index: moment.replace(tzinfo=None) for index, moment in known.items()}
    seconds = [(moment - known[first]).total_seconds() for moment in known.values()]
    if any(seconds):
        marks = zip(known, _spread_bursts(seconds), strict=True)
        steps = np.full(len(moments) - 1, np.nan)
        for (start, earlier), (end, later) in pairwise(marks):
            steps[start:end] = (later - earlier) / (end - start)
        # Where the clock was set back, or before and after all moments, time runs on as usual.
        forward = steps > 0
        steps[~forward] = median(steps[forward]) if forward.any() else 1 / rate
        times = np.concatenate([[0], np.maximum(steps, _LEAST_STEP).cumsum()])
    return times.round(TIME_DIGITS).tolist(), clock - timedelta(seconds=times[first])


def _spread_bursts(seconds: list[float]) -> list[float]:
    """Most cameras note whole seconds. Stills that share one are spaced evenly within it."""
    bursts = [(second, len(list(burst))) for second, burst in groupby(seconds)]
    spread = []
    for (second, count), (following, _) in pairwise([*bursts, (np.inf, 0)]):
        room = following - second if 0 < following - second < 1 else 1
        spread += [second + room * place / count for place in range(count)]
    return spread
