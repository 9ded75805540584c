"""Weighs a patch's cues into evidence for each cell: above 0 an object, below it background.

A cell must have changed, and the change must be more than light.
"""

from typing import NamedTuple

from vision_app._compiled.jit import formula, lean_kernel
from vision_app._compiled.vector.lanes import (
    LANES,
    Lanes,
    any_lane,
    clip,
    fetch,
    gather,
    load,
    maximum,
    minimum,
    splat,
    store,
    where,
)
from vision_app._model.arrays import Floats, Windows
from vision_app._model.cues import (
    BIAS,
    EDGE_BESIDE,
    EXPECTED,
    HUE,
    KEPT,
    LIGHT,
    TINT,
    Cues,
    cue,
    fetch_cues,
)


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


_WEIGHTS = Weights()

POOLS = 4  # lines of scratch that `weigh` needs
_POOL_REACH = 3  # cells
_POOL_CELLS = (2 * _POOL_REACH + 1) ** 2
_BELL = (1 / 16, 4 / 16, 6 / 16, 4 / 16, 1 / 16)
_STRONG_EDGE = 8.0  # standard deviations, past which a cue says no more
_DEEP_SHADE = 0.7  # −log-ratio; few shadows halve the light
_HUE_NOISE = 3.0  # standard deviations
# Water matches an object's texture only by chance, so what was learned of its tint counts less and
# less, up to this bias. Where the variance is under 30, no bias is high enough to lower it.
_RESTLESS_BIAS = 1.5


@lean_kernel
def weigh(
    windows: Windows, score: Floats, cues: Cues, transparency: Floats, pools: Floats,
    evidence: Floats,
) -> None:  # fmt: skip
    """Cues are pooled over the cells around, repeating the window's border."""
    for top, bottom, left, right in windows:
        tall = pools[:, left:right]
        for y in range(top, bottom):
            for x in range(left, right, LANES):
                _pool_down(cues, BIAS, top, bottom, y, x, pools[0])
                _pool_down(cues, KEPT, top, bottom, y, x, pools[1])
                _pool_down(cues, EXPECTED, top, bottom, y, x, pools[2])
                store(_edges_down(cues, top, bottom, y, x), pools, 3, x)
            for x in range(left, right, LANES):
                fetch_cues(cues, y + _POOL_REACH + 1, x)
                fetch(score, y + 1, x)
                fetch(evidence, y + 1, x)
                light, at = cue(cues, LIGHT, y, x), x - left
                bias = _pool_across(tall, 0, at)
                verdict = _change(load(score, y, x), light, bias)
                if any_lane(verdict > -_WEIGHTS.least):
                    texture = _pool_across(tall, 1, at), _pool_across(tall, 2, at)
                    by_tint = gather(transparency, load(cues, TINT, y, x))
                    by_tint *= clip(_RESTLESS_BIAS - abs(bias), 0, 1)
                    hue, edge = cue(cues, HUE, y, x), _edges_across(tall, 3, at)
                    verdict = minimum(verdict, _solidity(light, hue, edge, texture, by_tint))
                store(clip(verdict, -_WEIGHTS.least, _WEIGHTS.most), evidence, y, x)


@formula
def _change(score: Lanes, light: Lanes, bias: Lanes) -> Lanes:
    agreeing = maximum(where(light < 0, -bias, bias), 0)
    return _WEIGHTS.score * score + _WEIGHTS.bias * agreeing - _WEIGHTS.change_needed


@formula
def _solidity(
    light: Lanes, hue: Lanes, upright_edge: Lanes, texture: tuple[Lanes, Lanes], by_tint: Lanes
) -> Lanes:
    weights, (kept, expected) = _WEIGHTS, texture
    clear = (kept + weights.faint_texture * by_tint) / (expected + weights.faint_texture)
    plain = weights.plain_shade * maximum(clear - weights.plain_from, 0)
    solid = (
        weights.benefit_of_doubt
        + weights.upright_edge * upright_edge
        + weights.blackness * maximum(-light - _DEEP_SHADE, 0)
        + weights.hue * maximum(hue - _HUE_NOISE, 0)
        + weights.lost_texture * (expected - kept)
        - weights.transparency * clear
        - 4 * plain
    )
    # A cell that might be shade is left almost undecided, for its neighbours to settle.
    return maximum(solid, -weights.least_if_changed - plain)


@formula
def _pool_down(cues: Cues, plane: int, top: int, bottom: int, y: int, x: int, line: Floats) -> None:
    """Move the sums in `line` down to row `y`. Cues are in fixed point, so no error builds up."""
    if y == top:
        pooled = splat(0)
        for step in range(-_POOL_REACH, _POOL_REACH + 1):
            pooled += cue(cues, plane, min(max(y + step, top), bottom - 1), x)
    else:
        entering, leaving = min(y + _POOL_REACH, bottom - 1), max(y - _POOL_REACH - 1, top)
        pooled = load(line, x) + cue(cues, plane, entering, x) - cue(cues, plane, leaving, x)
    store(pooled, line, x)


@formula
def _pool_across(tall: Floats, line: int, x: int) -> Lanes:
    pooled = splat(0)
    for step in range(-_POOL_REACH, _POOL_REACH + 1):
        pooled += load(tall, line, x + step)
    return pooled / _POOL_CELLS


@formula
def _edges_down(cues: Cues, top: int, bottom: int, y: int, x: int) -> Lanes:
    pooled = splat(0)
    for k in range(len(_BELL)):
        edge = cue(cues, EDGE_BESIDE, min(max(y + k - len(_BELL) // 2, top), bottom - 1), x)
        pooled += _BELL[k] * minimum(edge, _STRONG_EDGE)
    return pooled


@formula
def _edges_across(tall: Floats, line: int, x: int) -> Lanes:
    pooled = splat(0)
    for k in range(len(_BELL)):
        pooled += _BELL[k] * load(tall, line, x + k - len(_BELL) // 2)
    return pooled
