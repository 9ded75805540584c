"""MRF smoothing: neighbouring cells agree on a label, as far as their pairwise weight demands.

This is min-sum belief propagation on a two-label Markov random field, in three sweeps. It drops
specks, fills an object's camouflaged parts, and hands soft-edged shade to the background.
"""

import numpy as np

from vision_app._compiled.jit import finite_kernel, formula
from vision_app._compiled.vector.lanes import (
    LANES,
    Lanes,
    clip,
    lane_numbers,
    load,
    pick,
    splat,
    store,
    where,
)
from vision_app._model.arrays import Floats

EVIDENCE, PAIRWISE_BELOW, PAIRWISE_BESIDE = range(3)  # the planes of a field

Relay = tuple[Lanes, Lanes, Lanes]  # passes a message m on as clip(m + shift, low, high)


@finite_kernel
def smooth(field: Floats) -> Floats:
    """Each cell's belief: its evidence, with what its neighbours pass on. Above 0 is an object."""
    evidence = field[EVIDENCE]
    belief, across = np.empty_like(evidence), np.empty_like(evidence)
    _sweep_columns(evidence, field[PAIRWISE_BELOW], belief)
    _sweep_rows(belief, field[PAIRWISE_BESIDE], evidence, across)
    _sweep_columns(across, field[PAIRWISE_BELOW], belief)
    return belief


@formula
def _sweep_columns(votes: Floats, pairwise: Floats, out: Floats) -> None:
    """out = votes + what reaches each cell from above and below"""
    for x in range(0, votes.shape[1], LANES):
        message = splat(0)
        for y in range(len(votes)):
            held, limit = message + load(votes, y, x), load(pairwise, y, x)
            store(held, out, y, x)
            message = clip(held, -limit, limit)
        message = splat(0)
        for y in range(len(votes) - 1, -1, -1):
            held, limit = message + load(votes, y, x), load(pairwise, y - 1, x)
            store(load(out, y, x) + message, out, y, x)
            message = clip(held, -limit, limit)


@formula
def _sweep_rows(votes: Floats, pairwise: Floats, own: Floats, out: Floats) -> None:
    """out = own + what reaches each cell of the votes to its left and right"""
    last = votes.shape[1] - 1
    for y in range(len(votes)):
        messages = splat(0)
        for x in range(0, last + 1, LANES):
            limit = where(lane_numbers() > -x, load(pairwise, y, x - 1), 0)
            entering = pick(messages, splat(LANES - 1))
            messages = _pass_along(entering, (load(votes, y, x - 1), -limit, limit), 1)
            store(load(own, y, x) + messages, out, y, x)
        for x in range(last - last % LANES, -1, -LANES):
            limit = where(lane_numbers() < last - x, load(pairwise, y, x), 0)
            entering = pick(messages, splat(0))
            messages = _pass_along(entering, (load(votes, y, x + 1), -limit, limit), -1)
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
