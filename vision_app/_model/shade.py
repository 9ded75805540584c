"""Learns which tints are shade in this scene: those through which the background still shows.

One cell's texture is too faint to tell. But all shadows under one sky have much the same tint,
and over thousands of cells the background's texture is plainly there, or plainly gone.
"""

from dataclasses import dataclass, field

import numpy as np

from vision_app._jit import finite_kernel
from vision_app._model.arrays import Cells, Floats
from vision_app._model.cues import TINTS, Cues

_FORGETTING = 0.01  # for each frame that shows a change
_DOUBT = 30.0  # cells of clear texture, taken to have been opaque, that a tint must outweigh


@dataclass
class Shade:
    kept: Floats = field(default_factory=lambda: np.zeros(TINTS, np.float32))
    expected: Floats = field(default_factory=lambda: np.zeros(TINTS, np.float32))

    def transparency(self) -> Floats:
        """For each tint, the share of the background's texture that shows through it."""
        return self.kept / (self.expected + np.float32(_DOUBT))

    def forget(self) -> None:
        self.kept *= 1 - _FORGETTING
        self.expected *= 1 - _FORGETTING

    def learn(self, cues: Cues, changed: Cells) -> None:
        _tally(cues.tint, changed, cues.kept, cues.expected, self.kept, self.expected)


@finite_kernel
def _tally(
    tint: np.ndarray, changed: Cells, kept: Floats, expected: Floats, all_kept: Floats,
    all_expected: Floats,
) -> None:  # fmt: skip
    for y in range(tint.shape[0]):
        for x in range(tint.shape[1]):
            if changed[y, x]:
                all_kept[tint[y, x]] += kept[y, x]
                all_expected[tint[y, x]] += expected[y, x]
