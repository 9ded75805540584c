"""Weighs a patch's cues into evidence for each cell: above 0 an object, below it background.

A cell must have changed, and the change must be more than light.
"""

from typing import NamedTuple

import cv2
import numpy as np

from vision_app._jit import finite_kernel
from vision_app._model.arrays import Cells, Floats
from vision_app._model.cues import Cues
from vision_app._model.patches import Patch


class Weights(NamedTuple):
    """Evidence for one unit of each cue. docs/accuracy.md says how these were tuned."""

    # Has the cell changed?
    score: float = 0.73
    bias: float = 1.2  # on water, residuals of one sign all around add up to a change
    change_needed: float = 3.4
    # Is the change more than light?
    benefit_of_doubt: float = 0.14
    upright_edge: float = 0.73
    blackness: float = 0.93
    hue: float = 0.05
    lost_texture: float = 0.92
    transparency: float = 4.2  # against
    plain_shade: float = 2.5  # against, and it may outvote neighbours
    # Bounds, so that no one cell outvotes many.
    most: float = 8.9
    least: float = 0.61
    least_if_changed: float = 0.023
    # Texture's own scales.
    plain_from: float = 0.42  # transparency
    faint_texture: float = 0.24  # with less than this nearby, a cell is judged by its tint


_WEIGHTS = Weights._make(np.float32(weight) for weight in Weights())

_ZERO = np.float32(0)
_CLOSE = (5, 5)  # cells
_STRONG_EDGE = np.float32(8)  # standard deviations, past which a cue says no more
_STRONG_BIAS = np.float32(3)
_RESTLESS = np.float32(150)  # variance from which noise is random, so that averaging helps
_DEEP_SHADE = np.float32(0.7)  # −log-ratio; few shadows halve the light
_HUE_NOISE = np.float32(3)  # standard deviations


def weigh(patch: Patch, cues: Cues, changed: Cells, transparency: Floats) -> Floats:
    shape, score = changed.shape, patch.score
    own = score, patch.variance[0], changed, cues.light, cues.edge_beside, cues.kept, cues.expected
    local = _local_cues(*_flat(*own)).reshape(4, *shape)
    pooled = *map(_pool, local[:3]), cv2.GaussianBlur(local[3], _CLOSE, 0)
    flat = _flat(score, cues.light, cues.hue, cues.tint, *pooled)
    return _evidence(transparency, *flat).reshape(shape)


def _flat(*planes: np.ndarray) -> list[np.ndarray]:
    # One long loop fills the processor's lanes, however narrow the patch is.
    return [plane.ravel() for plane in planes]


@finite_kernel
def _local_cues(
    score: Floats, variance: Floats, changed: Cells, light: Floats, beside: Floats, kept: Floats,
    expected: Floats,
) -> Floats:  # fmt: skip
    """Each cell's part in the bias, the kept and expected texture, and the upright edges."""
    out = np.empty((4, len(score)), np.float32)
    for i in range(len(score)):
        random_share = variance[i] / (variance[i] + _RESTLESS)
        out[0, i] = np.copysign(min(score[i], _STRONG_BIAS) * random_share, light[i])
    for i in range(len(score)):
        out[1, i] = kept[i] * np.float32(changed[i])
        out[2, i] = expected[i] * np.float32(changed[i])
    for i in range(len(score)):
        out[3, i] = min(beside[i], _STRONG_EDGE)
    return out


@finite_kernel
def _pool(plane: Floats) -> Floats:
    """The mean of the 7 × 7 cells around each, repeating the border. OpenCV's is slower."""
    rows, columns = plane.shape
    out, tall = np.empty_like(plane), np.zeros(columns + 6, np.float32)
    for y in range(-6, rows):
        entering, leaving = min(max(y + 3, 0), rows - 1), max(y - 4, 0)
        is_full = np.float32(y > 0)
        for x in range(columns):
            tall[x + 3] += plane[entering, x] - is_full * plane[leaving, x]
        if y >= 0:
            tall[:3], tall[-3:] = tall[3], tall[-4]
            for x in range(columns):
                total = np.float32(0)
                for k in range(7):
                    total += tall[x + k]
                out[y, x] = total * np.float32(1 / 49)
    return out


@finite_kernel
def _evidence(
    transparency: Floats, score: Floats, light: Floats, hue: Floats,
    tint: np.ndarray, bias: Floats, kept: Floats, expected: Floats, upright_edge: Floats,
) -> Floats:  # fmt: skip
    weights, out = _WEIGHTS, np.empty_like(score)
    for i in range(len(out)):  # looked up apart, so that the next loop vectorizes
        out[i] = transparency[np.uint32(tint[i])]
    for i in range(len(out)):
        agreeing = max(bias[i] * np.copysign(np.float32(1), light[i]), _ZERO)
        change = weights.score * score[i] + weights.bias * agreeing - weights.change_needed
        clear = (kept[i] + weights.faint_texture * out[i]) / (expected[i] + weights.faint_texture)
        plain = weights.plain_shade * max(clear - weights.plain_from, _ZERO)
        solid = (
            weights.benefit_of_doubt
            + weights.upright_edge * upright_edge[i]
            + weights.blackness * max(-light[i] - _DEEP_SHADE, _ZERO)
            + weights.hue * max(hue[i] - _HUE_NOISE, _ZERO)
            + weights.lost_texture * (expected[i] - kept[i])
            - weights.transparency * clear
            - np.float32(4) * plain
        )
        # A cell that might be shade is left almost undecided, for its neighbours to settle.
        both = min(change, max(solid, -weights.least_if_changed - plain))
        out[i] = min(max(both, -weights.least), weights.most)
    return out
