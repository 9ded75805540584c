"""What tells an object from a change of light: new edges, lost texture, and colour.

Light multiplies the background, so it keeps its texture and hue and draws few sharp edges.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vision_app._jit import finite_kernel
from vision_app._model.arrays import Floats
from vision_app._model.patches import Patch

_GLARE = np.float32(8)  # levels added to both sides of a ratio, which steadies it near black
_CHROMA_WEIGHT = np.float32(6)  # on squares: chroma spans a narrower range than luma
_EDGE_FLOOR = np.float32(4)  # squared levels
_EDGE_SLACK = np.float32(0.05)  # of the residual: the ripple that any strong change brings
_TEXTURE_FLOOR = np.float32(0.1)  # of the variance: fainter texture is taken to be noise
_RESTLESS = np.float32(25)  # variance from which the fit's texture is less and less to be trusted
_TEXTURE_REACH = 2  # cells; compression wipes out finer texture in the dark
_HUE_SLACK = np.float32(0.04)  # of the luma residual: shade is never quite neutral

_LIGHT_BINS, _LIGHT_BIN = 20, np.float32(0.125)  # steps of log-ratio, from 0.6 downwards
_HUE_BINS, _HUE_BIN = 5, np.float32(4)  # levels
TINTS = _LIGHT_BINS * _HUE_BINS**2

_ZERO, _ONE = np.float32(0), np.float32(1)


@dataclass(frozen=True)
class Cues:
    edge_below: Floats  # strength of the new edge towards the next row, in standard deviations
    edge_beside: Floats  # and towards the next column
    kept: Floats  # the frame's texture times the fit's, −½ to ½
    expected: Floats  # the fit's texture squared, 0 to 1. Under mere light, the two are equal
    light: Floats  # about log(frame / fit) of luma
    hue: Floats  # the change of chroma that the light does not explain, in standard deviations
    tint: NDArray[np.int32]  # `light` and the change of hue, as one of `TINTS` bins


def read_cues(patch: Patch) -> Cues:
    frame, fit, variance = patch.frame, patch.fit, patch.variance
    below, beside = (_new_edges(frame, fit, variance[0], *step) for step in ((1, 0), (0, 1)))
    kept, expected = _texture(frame[0], fit[0], variance[0])
    light, hue, tint = _colour(frame, fit, variance)
    return Cues(below, beside, kept, expected, light, hue, tint)


@finite_kernel
def _new_edges(frame: Floats, fit: Floats, variance: Floats, down: int, across: int) -> Floats:
    """The step between neighbours, less as much of the fit's own step as helps to explain it."""
    edges = np.zeros(variance.shape, np.float32)
    offset = down * variance.shape[1] + across
    # As flat vectors, narrow patches fill the processor's lanes as well as wide ones.
    seen, known = frame.reshape(3, -1), fit.reshape(3, -1)
    seen_y, seen_b, seen_r = seen[0, offset:], seen[1, offset:], seen[2, offset:]
    known_y, known_b, known_r = known[0, offset:], known[1, offset:], known[2, offset:]
    noise, out = variance.ravel(), edges.ravel()
    for i in range(len(seen_y)):
        y, b, r = seen_y[i] - seen[0, i], seen_b[i] - seen[1, i], seen_r[i] - seen[2, i]
        old_y, old_b = known_y[i] - known[0, i], known_b[i] - known[1, i]
        old_r = known_r[i] - known[2, i]
        along = y * old_y + _CHROMA_WEIGHT * (b * old_b + r * old_r)
        length = old_y * old_y + _CHROMA_WEIGHT * (old_b * old_b + old_r * old_r)
        share = min(max(along / (length + np.float32(1e-3)), _ZERO), _ONE)
        y, b, r = y - share * old_y, b - share * old_b, r - share * old_r
        residual = max(abs(seen[0, i] - known[0, i]), abs(seen_y[i] - known_y[i]))
        slack = np.sqrt(noise[i] + _EDGE_FLOOR) + _EDGE_SLACK * residual
        out[i] = np.sqrt(y * y + _CHROMA_WEIGHT * (b * b + r * r)) / slack
    if across:
        edges[:, -1] = 0  # the next entry there is the start of another row
    return edges


@finite_kernel
def _texture(frame: Floats, fit: Floats, variance: Floats) -> tuple[Floats, Floats]:
    kept, expected = np.zeros_like(frame), np.zeros_like(frame)
    near, far, quarter = _TEXTURE_REACH, 2 * _TEXTURE_REACH, np.float32(0.25)
    for top in range(frame.shape[0] - far):
        for left in range(frame.shape[1] - far):
            y, x, bottom, right = top + near, left + near, top + far, left + far
            around = (frame[top, x] + frame[bottom, x] + frame[y, left] + frame[y, right]) * quarter
            before = (fit[top, x] + fit[bottom, x] + fit[y, left] + fit[y, right]) * quarter
            gain = (around + _GLARE) / (max(before, _ZERO) + _GLARE)
            seen, known = frame[y, x] - around, (fit[y, x] - before) * gain
            floor = _TEXTURE_FLOOR * variance[y, x] * (_ONE + variance[y, x] / _RESTLESS)
            scale = known / (seen * seen + known * known + floor)
            kept[y, x], expected[y, x] = seen * scale, known * scale
    return kept, expected


@finite_kernel
def _colour(
    frame: Floats, fit: Floats, variance: Floats
) -> tuple[Floats, Floats, NDArray[np.int32]]:
    shape = frame.shape[1:]
    seen, known, noise = frame.reshape(3, -1), fit.reshape(3, -1), variance.reshape(3, -1)
    light, hue = np.empty_like(seen[0]), np.empty_like(seen[0])
    tint = np.empty(len(light), np.int32)
    for i in range(len(light)):
        now, before = max(seen[0, i], _ZERO) + _GLARE, max(known[0, i], _ZERO) + _GLARE
        light[i] = np.float32(2) * (now - before) / (now + before)
        blue = seen[1, i] - now / before * known[1, i]
        red = seen[2, i] - now / before * known[2, i]
        slack = (_HUE_SLACK * (now - before)) ** 2
        hue[i] = np.sqrt(blue * blue / (noise[1, i] + slack) + red * red / (noise[2, i] + slack))
        middle = np.float32(_HUE_BINS / 2)
        shade = _bin((np.float32(0.6) - light[i]) / _LIGHT_BIN, _LIGHT_BINS)
        shade = shade * _HUE_BINS + _bin(blue / _HUE_BIN + middle, _HUE_BINS)
        tint[i] = shade * _HUE_BINS + _bin(red / _HUE_BIN + middle, _HUE_BINS)
    return light.reshape(shape), hue.reshape(shape), tint.reshape(shape)


@finite_kernel
def _bin(position: np.float32, count: int) -> np.int32:
    return np.int32(min(max(position, _ZERO), np.float32(count - 1)))
