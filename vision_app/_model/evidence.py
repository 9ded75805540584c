"""Weighs a patch's cues into evidence for each cell: above 0 an object, below it background.

A cell must have changed, and the change must be more than light.
"""

from typing import NamedTuple

import cv2
import numpy as np

from vision_app._jit import kernel
from vision_app._model.arrays import Cells, Floats
from vision_app._model.cues import Cues


class Weights(NamedTuple):
    """Evidence for one unit of each cue. docs/accuracy.md says how these were tuned."""

    # Has the cell changed?
    score: float = 0.93
    bias: float = 0.2
    followed: float = 0.4
    change_needed: float = 3.2
    # Is the change more than light?
    much_darker: float = 0.61
    brighter: float = 2.4
    hue: float = 0.021
    upright_edge: float = 0.75
    kept_texture: float = 4.4
    expected_texture: float = 0.65
    transparency: float = 5.7
    object_needed: float = -0.12
    # Is it plainly light?
    clear_from: float = 0.53
    clear: float = 10.0
    clear_floor: float = 2.6
    doubt: float = 0.073
    # Bounds, so that no one cell outvotes its neighbours.
    most: float = 7.9
    least: float = 0.72
    least_if_changed: float = 0.069


WEIGHTS = Weights()

_ZERO = np.float32(0)
_STRONG = np.float32(8)  # standard deviations, past which a cue says no more
_FAINT = np.float32(3)  # likewise, for the bias
_DEEP_SHADE = np.float32(0.7)  # −log-ratio; few shadows halve the light
_GLOW = np.float32(0.5)  # log-ratio
_HUE_NOISE = np.float32(3)  # standard deviations


def weigh(
    cues: Cues, score: Floats, changed: Cells, followed: Cells, transparency: Floats
) -> Floats:
    weights = Weights._make(np.float32(WEIGHTS))
    flat = (score, changed, cues.light, cues.edge_beside, cues.kept, cues.expected)
    local = _local_cues(weights, *(cue.ravel() for cue in flat)).reshape(4, *score.shape)
    bias, kept, expected = (cv2.blur(plane, (7, 7)) for plane in local[:3])
    structure = cv2.GaussianBlur(local[3], (5, 5), 0)
    flat = (score, followed, bias, structure, kept, expected, cues.light, cues.hue, cues.tint)
    return _evidence(weights, transparency, *(cue.ravel() for cue in flat)).reshape(score.shape)


@kernel
def _local_cues(
    weights: Weights, score: Floats, changed: Cells, light: Floats, beside: Floats, kept: Floats,
    expected: Floats,
) -> Floats:  # fmt: skip
    out = np.empty((4, len(score)), np.float32)
    for i in range(len(score)):
        out[0, i] = np.copysign(min(score[i], _FAINT), light[i])
    for i in range(len(score)):
        out[1, i] = kept[i] * np.float32(changed[i])
        out[2, i] = expected[i] * np.float32(changed[i])
    for i in range(len(score)):
        out[3, i] = (
            weights.upright_edge * min(beside[i], _STRONG)
            + weights.expected_texture * expected[i]
            - weights.kept_texture * kept[i]
        )
    return out


@kernel
def _evidence(
    weights: Weights, transparency: Floats, score: Floats, followed: Cells, bias: Floats, structure: Floats,
    kept: Floats, expected: Floats, light: Floats, hue: Floats, tint: np.ndarray,
) -> Floats:  # fmt: skip
    out = np.empty_like(score)
    for i in range(len(out)):
        out[i] = transparency[np.uint32(tint[i])]
    for i in range(len(out)):
        agreeing = max(bias[i] * np.copysign(np.float32(1), light[i]), _ZERO)
        change = weights.score * score[i] + weights.bias * agreeing - weights.change_needed
        change += weights.followed * np.float32(followed[i])
        clear = max(
            max(kept[i] / (expected[i] + abs(weights.doubt)), out[i]) - weights.clear_from, _ZERO
        )
        solid = (
            structure[i]
            + weights.much_darker * max(-light[i] - _DEEP_SHADE, _ZERO)
            + weights.brighter * min(max(light[i], _ZERO), _GLOW)
            + weights.hue * max(hue[i] - _HUE_NOISE, _ZERO)
            - weights.transparency * out[i]
            - weights.clear * clear
            - weights.object_needed
        )
        # A cell that might be shade is left almost undecided, for its neighbours to settle.
        both = min(change, max(solid, -weights.least_if_changed - weights.clear_floor * clear))
        out[i] = min(max(both, -weights.least), weights.most)
    return out
