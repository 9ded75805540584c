"""Learns which tints are shade in this scene: those through which the background still shows.

One cell's texture is too faint to tell. But all shadows under one sky have much the same tint,
and over thousands of cells the background's texture is plainly there, or plainly gone.
"""

from dataclasses import dataclass, field

import numpy as np

from vision_app._compiled.jit import finite_kernel, lean_kernel
from vision_app._compiled.vector.lanes import LANES, first_lane, last_lane, load
from vision_app._model.arrays import Floats, Windows
from vision_app._model.cues import CUE_STEP, EXPECTED, KEPT, TINT, TINTS, Cues

_FORGETTING = 0.01  # for each frame that shows a change
_EVERY = 2  # one row in this many speaks for them all
_DOUBT = 30.0  # cells of clear texture, taken to have been opaque, that a tint must outweigh


@dataclass
class Shade:
    kept: Floats = field(default_factory=lambda: np.zeros(TINTS, np.float32))
    expected: Floats = field(default_factory=lambda: np.zeros(TINTS, np.float32))

    def transparency(self) -> Floats:
        """For each tint, the share of the background's texture that shows through it."""
        return _transparency(self.kept, self.expected)

    def learn(self, windows: Windows, cues: Cues) -> None:
        _tally(windows, cues, self.kept, self.expected)


@finite_kernel
def _transparency(kept: Floats, expected: Floats) -> Floats:
    shares = np.empty_like(kept)
    for tint in range(len(shares)):
        shares[tint] = kept[tint] / (expected[tint] + np.float32(_DOUBT))
    return shares


@lean_kernel
def _tally(windows: Windows, cues: Cues, kept: Floats, expected: Floats) -> None:
    for tint in range(TINTS):
        # The small term keeps a tint that never comes back from decaying into slow denormals.
        kept[tint] += np.float32(1e-9) - np.float32(_FORGETTING) * kept[tint]
        expected[tint] += np.float32(1e-9) - np.float32(_FORGETTING) * expected[tint]
    weight = np.float32(_EVERY * CUE_STEP)
    for top, bottom, left, right in windows:
        for y in range(top, bottom, _EVERY):
            for start in range(left, right, LANES):
                telling = load(cues, EXPECTED, y, start) | load(cues, KEPT, y, start)
                end = min(start + last_lane(telling) + 1, right)
                for x in range(start + first_lane(telling), end):
                    at = np.uint64(x)  # an unsigned index spares a test for negative ones
                    cell_tint = np.uint16(cues[TINT, y, at])
                    kept[cell_tint] += weight * cues[KEPT, y, at]
                    expected[cell_tint] += weight * cues[EXPECTED, y, at]
