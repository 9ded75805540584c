"""Tries a lower and a higher value of some parameters, and keeps those that clearly gain."""

import sys
from collections.abc import Callable, Sequence

import numpy as np

from fitting import trials
from fitting.cases import Case
from vision_app._model.parameters import Tuning

# Those that act after the rule. The others change its features, and need a new round after them.
USUAL = ("blob_belief", "doubt", "ghost_share", "part_slope", "outline_share", "light_share")
_FACTOR, _FINE_FACTOR = 1.6, 1.15  # the second is for a share that lies near a half
_CERTAINTY = 2.0  # standard errors of the gain, over the sequences


def improved(
    cases: list[Case], tunings: list[Tuning], names: Sequence[str], spread: Callable
) -> list[Tuning]:
    """Each fold's values are chosen by the other folds' scores, and the last ones by all."""
    cases = [case for case in cases if case.is_real]
    folds = np.array([case.fold for case in cases])

    def scores(**changes: float) -> np.ndarray:
        tried = [_with(tunings[case.fold], changes) for case in cases]
        return np.array(list(spread(trials.quick_score, cases, tried)))

    chosen: list[dict[str, float]] = [{} for _ in tunings]
    before = scores() if names else None
    for name in names:
        value = getattr(tunings[-1].parameters, name)
        factor = _FINE_FACTOR if 0.35 < value < 1 else _FACTOR
        for other in (round(value / factor, 4), round(value * factor, 4)):
            gains = scores(**{name: other}) - before
            print(f"{name} {value} → {other}: {gains.mean():+.4f}", file=sys.stderr)
            for fold, changes in enumerate(chosen):
                if is_clear(gains[folds != fold]):
                    changes[name] = other
    return [_with(tuning, changes) for tuning, changes in zip(tunings, chosen, strict=True)]


def is_clear(gains: np.ndarray) -> bool:
    """One sequence that happens to gain is not enough."""
    return len(gains) > 1 and gains.mean() > _CERTAINTY * gains.std(ddof=1) / len(gains) ** 0.5


def _with(tuning: Tuning, changes: dict[str, float]) -> Tuning:
    return tuning._replace(parameters=tuning.parameters._replace(**changes))
