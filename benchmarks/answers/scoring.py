"""MOTA, by K. Bernardin and R. Stiefelhagen, and IDF1, by E. Ristani and others."""

from collections import Counter
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

_LEAST_OVERLAP = 0.5


class Errors(NamedTuple):
    """Numbers of boxes. Those of several clips add up."""

    true: int
    found: int
    missed: int
    false: int
    switches: int
    identified: int

    @property
    def mota(self) -> float:
        return 1 - (self.missed + self.false + self.switches) / max(self.true, 1)

    @property
    def idf1(self) -> float:
        return 2 * self.identified / max(self.true + self.found, 1)


def errors_of(rows: np.ndarray, truth: np.ndarray) -> Errors:
    """Both have rows of frame, id, x, y, width and height."""
    last: dict[float, float] = {}
    together: Counter = Counter()
    matched = switches = 0
    for frame in np.intersect1d(truth[:, 0], rows[:, 0]):
        true, found = truth[truth[:, 0] == frame], rows[rows[:, 0] == frame]
        overlaps = _overlaps(true[:, None, 2:6], found[None, :, 2:6])
        may_match = overlaps >= _LEAST_OVERLAP
        together.update((true[t, 1], found[f, 1]) for t, f in np.argwhere(may_match))
        goes_on = np.array([last.get(id, -1) for id in true[:, 1]])[:, None] == found[:, 1]
        worth = may_match * (1e3 * goes_on + 10 + overlaps)
        for t, f in zip(*linear_sum_assignment(worth, maximize=True), strict=True):
            if may_match[t, f]:
                matched += 1
                switches += last.get(true[t, 1], found[f, 1]) != found[f, 1]
                last[true[t, 1]] = found[f, 1]
    missed, false = len(truth) - matched, len(rows) - matched
    return Errors(len(truth), len(rows), missed, false, int(switches), _best_pairing(together))


def _overlaps(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    ends = np.minimum(one[..., :2] + one[..., 2:], other[..., :2] + other[..., 2:])
    shared = (ends - np.maximum(one[..., :2], other[..., :2])).clip(0).prod(axis=-1)
    return shared / (one[..., 2:].prod(axis=-1) + other[..., 2:].prod(axis=-1) - shared)


def _best_pairing(together: Counter) -> int:
    if not together:
        return 0
    true, found = (np.unique(ids, return_inverse=True)[1] for ids in zip(*together, strict=True))
    frames = np.zeros((true.max() + 1, found.max() + 1), int)
    frames[true, found] = list(together.values())
    return int(frames[linear_sum_assignment(frames, maximize=True)].sum())
