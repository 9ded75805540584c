"""Lets neighbouring cells agree on a label, except across an edge that the background lacks.

This is min-sum belief propagation on a two-label Markov random field, in three sweeps. It drops
specks, fills an object's camouflaged parts, and hands soft-edged shade to the background.
"""

from typing import NamedTuple

from vision_app._compiled.jit import formula, lean_kernel
from vision_app._compiled.vector.lanes import (
    LANES,
    Lanes,
    clip,
    fetch,
    lane_numbers,
    load,
    pick,
    splat,
    store,
    where,
)
from vision_app._model.arrays import Cells, Floats, Windows
from vision_app._model.cues import EDGE_BELOW, EDGE_BESIDE, Cues, cue


class _Bond(NamedTuple):
    """The evidence that it takes to part two neighbours."""

    at_edge: float
    extra_without_edge: float


# Things stand upright, and shadows lie foreshortened on the ground: a column holds tighter.
_VERTICAL, _HORIZONTAL = _Bond(1.1, 16.0), _Bond(0.13, 20.0)
_HALVING_EDGE = 0.41  # standard deviations of new edge that halve the extra
_AHEAD = 3  # rows

Relay = tuple[Lanes, Lanes, Lanes]  # passes a message m on as clip(m + shift, low, high)


@lean_kernel
def settle(
    windows: Windows, evidence: Floats, cues: Cues, planes: Floats, lines: Floats, objects: Cells
) -> None:
    """Mark the cells whose evidence, with what their neighbours pass on, is above 0.

    Columns are swept, then rows, then columns again. `planes` and `lines` are scratch.
    """
    swept, belief, first, second = planes[0], planes[1], lines[0], lines[1]
    for top, bottom, left, right in windows:
        for y in range(top, bottom):
            for x in range(left, right, LANES):
                fetch(evidence, y + _AHEAD, x)
                fetch(cues, EDGE_BELOW, y + _AHEAD, x)
                fetch(swept, y + _AHEAD, x)
                bond, own = _bond_below(cues, y - 1, x, y > top), load(evidence, y, x)
                store(_received(own, bond, first, x) + own, swept, y, x)
        for y in range(bottom - 1, top - 1, -1):
            for x in range(left, right, LANES):
                fetch(cues, EDGE_BESIDE, y - _AHEAD, x)
                fetch(belief, y - _AHEAD, x)
                bond, own = _bond_below(cues, y, x, y < bottom - 1), load(evidence, y, x)
                store(_received(own, bond, first, x) + load(swept, y, x), swept, y, x)
            _sweep_row(y, left, right, swept, evidence, cues, belief)
            for x in range(left, right, LANES):
                bond, own = _bond_below(cues, y, x, y < bottom - 1), load(belief, y, x)
                store(_received(own, bond, second, x) + own, swept, y, x)
        for y in range(top, bottom):
            for x in range(left, right, LANES):
                bond, own = _bond_below(cues, y - 1, x, y > top), load(belief, y, x)
                store(_received(own, bond, first, x) + load(swept, y, x) > 0, objects, y, x)


@formula
def _received(own: Lanes, bond: Lanes, carried: Floats, x: int) -> Lanes:
    """What the last row passes on. `carried` holds its belief, and is given this row's."""
    message = clip(load(carried, x), -bond, bond)
    store(message + own, carried, x)
    return message


@formula
def _bond_below(cues: Cues, y: int, x: int, exists: bool) -> Lanes:
    return _strength(_VERTICAL, cue(cues, EDGE_BELOW, y, x)) if exists else splat(0)


@formula
def _strength(bond: _Bond, edge: Lanes) -> Lanes:
    """A bond passes on no more than this."""
    halving = _HALVING_EDGE * _HALVING_EDGE
    return bond.at_edge + bond.extra_without_edge * halving / (halving + edge * edge)


@formula
def _sweep_row(
    y: int, left: int, right: int, votes: Floats, own: Floats, cues: Cues, out: Floats
) -> None:
    """out = own + what reaches each cell of the votes to its left and right"""
    messages = splat(0)
    for x in range(left, right, LANES):
        bond = _strength(_HORIZONTAL, cue(cues, EDGE_BESIDE, y, x - 1))
        bond = where(lane_numbers() > left - x, bond, 0)
        entering = pick(messages, splat(LANES - 1))
        messages = _pass_along(entering, (load(votes, y, x - 1), -bond, bond), 1)
        store(load(own, y, x) + messages, out, y, x)
    for x in range(right - 1 - (right - 1 - left) % LANES, left - 1, -LANES):
        bond = _strength(_HORIZONTAL, cue(cues, EDGE_BESIDE, y, x))
        bond = where(lane_numbers() < right - 1 - x, bond, 0)
        entering = pick(messages, splat(0))
        messages = _pass_along(entering, (load(votes, y, x + 1), -bond, bond), -1)
        store(load(out, y, x) + messages, out, y, x)


@formula
def _pass_along(entering: Lanes, relay: Relay, way: int) -> Lanes:
    """What each lane receives. Two relays in a row act as one, so four doublings reach all."""
    relay = _joined(_joined(relay, way), 2 * way)
    shift, low, high = _joined(_joined(relay, 4 * way), 8 * way)
    return clip(entering + shift, low, high)


@formula
def _joined(relay: Relay, reach: int) -> Relay:
    """Each lane's relay, after that of the lane `reach` before it."""
    shift, low, high = relay
    before = lane_numbers() - reach
    exists = (before > -1) & (before < LANES)
    return (
        shift + where(exists, pick(shift, before), 0),
        where(exists, clip(pick(low, before) + shift, low, high), low),
        where(exists, clip(pick(high, before) + shift, low, high), high),
    )
