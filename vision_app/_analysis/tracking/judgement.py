"""Tells objects from rain, snow, insects, leaves, light and a clock's digits.

A small network turns a track's evidence into a confidence. `python -m fitting tracks` fits it.
"""

import json
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

PROBABLE, POSSIBLE = 0.5, 0.2  # confidences from which a track counts, and is listed as unsure

FITTED_FILE = Path(__file__).with_name("judgement.json")


class Judgement(NamedTuple):
    weights: np.ndarray  # features × hidden units
    biases: np.ndarray
    votes: np.ndarray  # of the hidden units
    offset: np.ndarray

    def confidences(self, features: Sequence[Sequence[float]]) -> list[float]:
        odds = np.tanh(np.array(features) @ self.weights + self.biases) @ self.votes + self.offset
        return (0.5 + 0.5 * np.tanh(odds / 2)).tolist()


@cache
def fitted() -> Judgement:
    stored = json.loads(FITTED_FILE.read_bytes())
    return Judgement(**{name: np.array(values) for name, values in stored.items()})
