"""Learns which tints are shade in this scene: those through which the background still shows.

One cell's texture is too faint to tell. But all shadows under one sky have much the same tint,
and over thousands of cells the background's texture is plainly there, or plainly gone.
"""

from dataclasses import dataclass, field

import numpy as np

from vision_app._compiled.jit import lean_kernel
from vision_app._model.arrays import Floats
from vision_app._model.foreground.features import EXPECTED, HUE_BINS, KEPT, LIGHT_BINS, TINTS
from vision_app._model.parameters import Parameters

_EVERY = 2  # one row and one column in this many speak for them all
# The outermost bins of hue hold all strong colours, and no sky tints a shadow so much.
_CAN_BE_SHADE = np.pad(
    np.ones((LIGHT_BINS, HUE_BINS - 2, HUE_BINS - 2), np.float32), ((0, 0), (1, 1), (1, 1))
).ravel()
Tally = Floats  # for each tint, the sums of the texture that was kept and that was expected


@dataclass
class Shade:
    tally: Tally = field(default_factory=lambda: np.zeros((2, TINTS), np.float32))

    def transparency(self, parameters: Parameters) -> Floats:
        """For each tint, the share of the background's texture that shows through it."""
        return _CAN_BE_SHADE * self.tally[0] / (self.tally[1] + np.float32(parameters.shade_prior))

    def learn(self, tally: Tally, parameters: Parameters) -> None:
        # The small term keeps a tint that never comes back from decaying into slow denormals.
        self.tally = np.float32(1 - parameters.shade_rate) * self.tally + tally + np.float32(1e-9)


@lean_kernel
def add_to_tally(features: Floats, tints: Floats, least_score: float, tally: Tally) -> None:
    """Count the cells whose first feature, the squeezed score, is above `least_score`."""
    for y in range(0, len(tints), _EVERY):
        for x in range(0, tints.shape[1], _EVERY):
            if features[y, 0, x] > least_score:
                tint = np.uint16(tints[y, x])
                tally[0, tint] += _EVERY**2 * features[y, KEPT, x] / 2
                tally[1, tint] += _EVERY**2 * features[y, EXPECTED, x]
