"""What tells an object from a change of light: new edges, lost texture, and colour.

Light multiplies the background, so it keeps its texture and hue and draws few sharp edges.
"""

import numpy as np
from numpy.typing import NDArray

from vision_app._compiled.jit import formula, lean_kernel
from vision_app._compiled.vector.lanes import (
    LANES,
    Lanes,
    any_lane,
    clip,
    fetch,
    floor,
    load,
    maximum,
    minimum,
    splat,
    sqrt,
    store,
    where,
)
from vision_app._model.arrays import Cells, Floats, Windows
from vision_app._model.noise import FLOORS
from vision_app._model.pixels import GLARE, SPOTS, Colour, colour_at, spot

# Planes in fixed point, since on a large grid their bytes are the cost.
Cues = NDArray[np.int16]
CUE_STEP, _MOST = 1 / 256, 127.0
EDGE_BELOW = 0  # strength of the new edge towards the next row, in standard deviations
EDGE_BESIDE = 1  # and towards the next column
KEPT = 2  # the frame's texture times the fit's, −½ to ½. This and the next are 0 without change
EXPECTED = 3  # the fit's texture squared, 0 to 1. Under mere light, the two are equal
LIGHT = 4  # about log(frame / fit) of luma
HUE = 5  # the change of chroma that the light does not explain, in standard deviations
BIAS = 6  # the score with the sign of LIGHT, as far as the cell's noise is random
TINT = 7  # LIGHT and the change of hue, as one of `TINTS` bins; a whole number

_CHANGED = 5.0  # standard deviations, averaged over a cell and its neighbours
_MOST_CHANGED = 8.0  # so that one cell cannot speak for its neighbours
_CHROMA_WEIGHT = 6.0  # on squares: chroma spans a narrower range than luma
_EDGE_FLOOR = 4.0  # squared levels
_CALM_CHROMA = FLOORS[1] ** 2 + FLOORS[2] ** 2  # variance that is no speckle
_MOST_CHROMA = 30.0  # more is something that moves
_EDGE_SLACK = 0.05  # of the residual: the ripple that any strong change brings
_TEXTURE_FLOOR = 0.1  # of the variance: fainter texture is taken to be noise
_SHIFTING_TEXTURE = 25.0  # variance from which the fit's texture is less and less to be trusted
_TEXTURE_REACH = 2  # cells; compression wipes out finer texture in the dark
_HUE_SLACK = 0.04  # of the luma residual: shade is never quite neutral
_RANDOM_NOISE = 150.0  # variance from which noise is random, so that averaging helps
_STRONG_BIAS = 3.0  # standard deviations

_BRIGHTEST, _LIGHT_BINS, _LIGHT_BIN = 0.6, 20, 0.125  # in steps of log-ratio, downwards
_HUE_BINS, _HUE_BIN = 5, 4.0  # levels
TINTS = _LIGHT_BINS * _HUE_BINS**2


def blank_cues(rows: int, columns: int) -> Cues:
    # Row by row rather than plane by plane, so that one cell's cues lie close together.
    return np.zeros((rows, TINT + 1, columns), np.int16).transpose(1, 0, 2)


@formula
def cue(cues: Cues, plane: int, y: int, x: int) -> Lanes:
    return load(cues, plane, y, x) * CUE_STEP


@formula
def fetch_cues(cues: Cues, y: int, x: int) -> None:
    for plane in range(TINT + 1):
        fetch(cues, plane, y, x)


@formula
def _note(value: Lanes, cues: Cues, plane: int, y: int, x: int) -> None:
    store(floor(minimum(value, _MOST) / CUE_STEP + 0.5), cues, plane, y, x)


@lean_kernel
def read_cues(
    windows: Windows, frame: Floats, fit: Floats, variance: Floats, score: Floats, cues: Cues,
    changed: Cells, darkened: Cells,
) -> None:  # fmt: skip
    speckle = _speckle(variance)
    for top, bottom, left, right in windows:
        for y in range(top, bottom):
            for x in range(left, right, LANES):
                _fetch_below(frame, fit, variance, score, y, x)
                _read_edges(frame, fit, load(variance, 0, y, x) + speckle, y, x, cues)
            for x in range(left, right, LANES):
                has_changed = _has_changed(score, y, x)
                _read_texture(frame, fit, variance, has_changed, y, x, cues)
                store(has_changed, changed, y, x)
                store(has_changed & (load(frame, 0, y, x) < load(fit, 0, y, x)), darkened, y, x)
            for x in range(left, right, LANES):
                fetch_cues(cues, y + 1, x)
                _read_colour(frame, fit, variance, score, y, x, cues)


@formula
def _fetch_below(
    frame: Floats, fit: Floats, variance: Floats, score: Floats, y: int, x: int
) -> None:
    row = y + _TEXTURE_REACH + 1
    fetch(score, row, x)
    for channel in range(3):
        fetch(frame, channel, row, x)
        fetch(fit, channel, row, x)
        fetch(variance, channel, row, x)


@formula
def _speckle(variance: Floats) -> float:
    """What the sensor's colour noise adds to the square of an edge, and at least a floor.

    It is one figure for the picture, since a cell's own grows where an object is missed.
    """
    chroma = 0.0
    for number in range(SPOTS):
        y, x = spot(number, variance)
        chroma += min(variance[1, y, x] + variance[2, y, x], _MOST_CHROMA)
    return max(_CHROMA_WEIGHT * (chroma / SPOTS - _CALM_CHROMA), _EDGE_FLOOR)


@formula
def _read_edges(frame: Floats, fit: Floats, variance: Lanes, y: int, x: int, cues: Cues) -> None:
    seen, known, noise = colour_at(frame, y, x), colour_at(fit, y, x), sqrt(variance)
    below = _new_edge(seen, known, colour_at(frame, y + 1, x), colour_at(fit, y + 1, x), noise)
    beside = _new_edge(seen, known, colour_at(frame, y, x + 1), colour_at(fit, y, x + 1), noise)
    _note(below, cues, EDGE_BELOW, y, x)
    _note(beside, cues, EDGE_BESIDE, y, x)


@formula
def _new_edge(
    seen: Colour, known: Colour, next_seen: Colour, next_known: Colour, noise: Lanes
) -> Lanes:
    """The step between neighbours, less as much of the fit's own step as helps to explain it."""
    step, old = _less(next_seen, 1.0, seen), _less(next_known, 1.0, known)
    new = _less(step, clip(_dot(step, old) / (_dot(old, old) + 1e-3), 0, 1), old)
    residual = maximum(abs(seen[0] - known[0]), abs(next_seen[0] - next_known[0]))
    return sqrt(_dot(new, new)) / (noise + _EDGE_SLACK * residual)


@formula
def _less(colour: Colour, share: Lanes | float, other: Colour) -> Colour:
    return colour[0] - share * other[0], colour[1] - share * other[1], colour[2] - share * other[2]


@formula
def _dot(first: Colour, second: Colour) -> Lanes:
    return first[0] * second[0] + _CHROMA_WEIGHT * (first[1] * second[1] + first[2] * second[2])


@formula
def _read_texture(
    frame: Floats, fit: Floats, variance: Floats, changed: Lanes, y: int, x: int, cues: Cues
) -> None:
    kept = expected = splat(0)
    if any_lane(changed):
        around, before, noise = _ring(frame, y, x), _ring(fit, y, x), load(variance, 0, y, x)
        seen = load(frame, 0, y, x) - around
        known = (load(fit, 0, y, x) - before) * (around + GLARE) / (maximum(before, 0) + GLARE)
        faintest = _TEXTURE_FLOOR * noise * (1 + noise / _SHIFTING_TEXTURE)
        scale = where(changed, known / (seen * seen + known * known + faintest), 0)
        kept, expected = seen * scale, known * scale
    _note(kept, cues, KEPT, y, x)
    _note(expected, cues, EXPECTED, y, x)


@formula
def _has_changed(score: Floats, y: int, x: int) -> Lanes:
    nearby = _along_row(score, y - 1, x) + 2 * _along_row(score, y, x) + _along_row(score, y + 1, x)
    return nearby > 16 * _CHANGED


@formula
def _along_row(score: Floats, y: int, x: int) -> Lanes:
    before, after = load(score, y, x - 1), load(score, y, x + 1)
    sides = minimum(before, _MOST_CHANGED) + minimum(after, _MOST_CHANGED)
    return sides + 2 * minimum(load(score, y, x), _MOST_CHANGED)


@formula
def _ring(picture: Floats, y: int, x: int) -> Lanes:
    """The mean luma of the four cells at texture's reach."""
    upright = load(picture, 0, y - _TEXTURE_REACH, x) + load(picture, 0, y + _TEXTURE_REACH, x)
    level = load(picture, 0, y, x - _TEXTURE_REACH) + load(picture, 0, y, x + _TEXTURE_REACH)
    return (upright + level) / 4


@formula
def _read_colour(
    frame: Floats, fit: Floats, variance: Floats, score: Floats, y: int, x: int, cues: Cues
) -> None:
    seen, known, noise = colour_at(frame, y, x), colour_at(fit, y, x), colour_at(variance, y, x)
    now, before = maximum(seen[0], 0) + GLARE, maximum(known[0], 0) + GLARE
    light = 2 * (now - before) / (now + before)
    _, blue, red = _less(seen, now / before, known)
    slack = _HUE_SLACK**2 * (now - before) * (now - before)
    hue = sqrt(blue * blue / (noise[1] + slack) + red * red / (noise[2] + slack))
    tint = _bin((_BRIGHTEST - light) / _LIGHT_BIN, _LIGHT_BINS)
    tint = tint * _HUE_BINS + _bin(blue / _HUE_BIN + _HUE_BINS / 2, _HUE_BINS)
    tint = tint * _HUE_BINS + _bin(red / _HUE_BIN + _HUE_BINS / 2, _HUE_BINS)
    bias = minimum(load(score, y, x), _STRONG_BIAS) * noise[0] / (noise[0] + _RANDOM_NOISE)
    _note(light, cues, LIGHT, y, x)
    _note(hue, cues, HUE, y, x)
    store(tint, cues, TINT, y, x)
    _note(where(light < 0, -bias, bias), cues, BIAS, y, x)


@formula
def _bin(position: Lanes, count: int) -> Lanes:
    return floor(clip(position, 0, count - 1))
