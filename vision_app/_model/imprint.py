"""Says whether a blob's outline is in the frame, as an object's is, or in the fit."""

import numpy as np

from vision_app._compiled.jit import finite_kernel, formula, lean_kernel
from vision_app._compiled.vector.lanes import (
    LANES,
    Lanes,
    lane_numbers,
    load,
    minimum,
    splat,
    sqrt,
    store,
    total,
    where,
)
from vision_app._model.arrays import Cells, Floats

_BAND = 2  # cells on either side of the outline
_TONE_REACH = 3  # cells over which the residual's colour is averaged
_HALVINGS = 10  # of the range of levels, to find a median


@finite_kernel
def frames_share_of_outline(frame: Floats, fit: Floats, inside: Cells) -> float:
    """Near 1 if the frame has the edges along which the residual falls off, 0 if the fit has."""
    planes = np.empty((6, *inside.shape), np.float32)
    tone, relief, depth, scratch = planes[:3], planes[3], planes[4], planes[5]
    _describe_residual(frame, fit, inside, tone, relief, depth, scratch)
    seen = _edges_along(frame, relief, tone, depth)
    known = _edges_along(fit, relief, tone, depth)
    # Texture inflates strength, and edges that were there all along mislead the sign: use both.
    by_strength = seen[0] / max(seen[0] + known[0], 1e-6)
    by_sign = seen[1] / (seen[1] - known[1]) if seen[1] > known[1] else by_strength
    return (by_strength + min(max(by_sign, 0.0), 1.0)) / 2


@formula
def _describe_residual(
    frame: Floats, fit: Floats, inside: Cells, tone: Floats, relief: Floats, depth: Floats,
    scratch: Floats,
) -> None:  # fmt: skip
    """Its colour near each cell, its size, and how many cells near each are inside the blob."""
    rows, columns = inside.shape
    for y in range(rows):
        for x in range(0, columns, LANES):
            square = splat(0)
            for channel in range(3):
                residual = load(frame, channel, y, x) - load(fit, channel, y, x)
                store(residual * load(inside, y, x), tone, channel, y, x)
                square += residual * residual
            store(sqrt(square), relief, y, x)
            store(load(inside, y, x), depth, y, x)
    cap = _median(relief, inside)  # capping keeps the outline, and flattens the relief within
    for y in range(rows):
        for x in range(0, columns, LANES):
            store(minimum(load(relief, y, x), cap), relief, y, x)
    _sum_around(relief, 1, scratch)
    _sum_around(depth, _BAND, scratch)
    for channel in range(3):
        _sum_around(tone[channel], _TONE_REACH, scratch)


@formula
def _median(levels: Floats, inside: Cells) -> float:
    low, high = 0.0, 512.0
    for _ in range(_HALVINGS):
        middle, surplus = (low + high) / 2, splat(0)
        for y in range(len(levels)):
            for x in range(0, levels.shape[1], LANES):
                counted = load(inside, y, x) & (lane_numbers() < levels.shape[1] - x)
                surplus += where(load(levels, y, x) > middle, counted, -counted)
        low, high = (middle, high) if total(surplus) > 0 else (low, middle)
    return high


@lean_kernel
def _sum_around(plane: Floats, reach: int, scratch: Floats) -> None:
    """In place, the sum of the square around each cell, repeating the border."""
    for y in range(len(plane)):
        for x in range(0, plane.shape[1], LANES):
            column = splat(0)
            for row in range(y - reach, y + reach + 1):
                column += load(plane, row, x)
            store(column, scratch, y, x)
    for y in range(len(plane)):
        for x in range(0, plane.shape[1], LANES):
            square = splat(0)
            for start in range(x - reach, x + reach + 1):
                square += load(scratch, y, start)
            store(square, plane, y, x)


@lean_kernel
def _edges_along(
    picture: Floats, relief: Floats, tone: Floats, depth: Floats
) -> tuple[float, float]:
    """Two sums of s = ∇picture · ∇relief: of |s| in and near the blob, and of the part of s along
    the colour `tone` in the band around its outline."""
    strength = signed = splat(0)
    for y in range(1, len(relief) - 1):
        for x in range(1, relief.shape[1] - 1, LANES):
            down, across = _gradient(relief, y, x)
            square, along, tone_square = splat(0), splat(0), splat(1e-12)
            for channel in range(3):
                steps, colour = _gradient(picture[channel], y, x), load(tone, channel, y, x)
                slope = steps[0] * down + steps[1] * across
                square += slope * slope
                along += slope * colour
                tone_square += colour * colour
            near = (load(depth, y, x) > 0) & (lane_numbers() < relief.shape[1] - 1 - x)
            in_band = near & (load(depth, y, x) < (2 * _BAND + 1) ** 2)
            strength += where(near, sqrt(square), 0)
            signed += where(in_band, along / sqrt(tone_square), 0)
    return total(strength), total(signed)


@formula
def _gradient(plane: Floats, y: int, x: int) -> tuple[Lanes, Lanes]:
    down = load(plane, y + 1, x) - load(plane, y - 1, x)
    return down, load(plane, y, x + 1) - load(plane, y, x - 1)
