"""The one whole pass over the basis that a frame costs: its fit Uc, and how far it is from that."""

import numpy as np

from vision_app._compiled.jit import finite_kernel, formula
from vision_app._compiled.threads import in_bands
from vision_app._compiled.vector.lanes import (
    LANES,
    Lanes,
    any_lane,
    fetch,
    load,
    maximum,
    minimum,
    splat,
    sqrt,
    store,
)
from vision_app._model.arrays import Fit, Floats, Small
from vision_app._model.frames.pixels import (
    FROM_BGR,
    TO_BGR,
    Colour,
    colour_at,
    store_colour,
)
from vision_app.grassmann import OnlineSubspace
from vision_app.grassmann._kernels import dot

_RUN, _ABREAST = 4096, 8  # entries that are combined at a stretch, and of how many vectors
_AHEAD = 16 * LANES  # entries of each vector that are on their way from memory
_WHITE = 255.0
_MOST_FROM_CHROMA = float(abs(TO_BGR[:, 1:]).sum(axis=1).max())  # levels of a primary, for each
_TO_BGR, _FROM_BGR = (tuple(map(tuple, matrix.tolist())) for matrix in (TO_BGR, FROM_BGR))


def compare(subspace: OnlineSubspace, frame: Floats, variance: Floats, sensitivity: float) -> Fit:
    """The frame beside Uc, for the coefficients that the subspace was last fitted with."""
    fit = Fit(frame, np.empty_like(frame), variance, np.empty_like(frame[0]))
    known = subspace.vectors, subspace.mixing, subspace.coefficients
    work = subspace.vectors.nbytes + 2 * frame.nbytes
    in_bands(_compare, len(fit.score), work, *known, float(sensitivity), *fit)
    return fit


@finite_kernel
def _compare(
    start: int, stop: int, vectors: Floats, mixing: Small, coefficients: Small, scale: float,
    frame: Floats, fit: Floats, variance: Floats, score: Floats,
) -> None:  # fmt: skip
    """A few rows at a time, so that their fit is scored while it is in the cache."""
    stored, entries = np.empty(len(coefficients), np.float32), fit.ravel()
    for k in range(len(coefficients)):
        stored[k] = dot(mixing[k], coefficients)
    rows, columns = score.shape
    for top in range(start, stop, _RUN // columns + 1):
        bottom = min(top + _RUN // columns + 1, stop)
        for channel in range(3):
            low, high = (channel * rows + top) * columns, (channel * rows + bottom) * columns
            _combine(vectors, stored, low, entries[low:high])
        _score(top, bottom, frame, variance, scale, fit, score)


@formula
def _combine(vectors: Floats, c: Floats, low: int, out: Floats) -> None:
    """out = Vc, from entry `low` on. The processor fetches ahead along only a few vectors."""
    for first in range(0, len(vectors), _ABREAST):
        for x in range(0, len(out), 2 * LANES):
            left = right = splat(0)  # two sums, since each addition must wait for the last
            if first:
                left, right = load(out, x), load(out, x + LANES)
            for k in range(first, min(first + _ABREAST, len(vectors))):
                fetch(vectors, k, low + x + _AHEAD)
                fetch(vectors, k, low + x + _AHEAD + LANES)
                entries = load(vectors, k, low + x), load(vectors, k, low + x + LANES)
                left += c[k] * entries[0]
                right += c[k] * entries[1]
            store(left, out, x)
            store(right, out, x + LANES)


@formula
def _score(
    start: int, stop: int, frame: Floats, variance: Floats, scale: float,
    fit: Floats, score: Floats,
) -> None:  # fmt: skip
    for y in range(start, stop):
        for x in range(0, score.shape[1], LANES):
            seen, noise = colour_at(frame, y, x), colour_at(variance, y, x)
            known = colour_at(fit, y, x)
            if any_lane(_may_be_past_range(known)):
                known = _as_sensed(known, seen)
                store_colour(known, fit, y, x)
            luma, blue, red = seen[0] - known[0], seen[1] - known[1], seen[2] - known[2]
            # Over one denominator, since dividing is slow.
            chroma, both = blue * blue * noise[2] + red * red * noise[1], noise[1] * noise[2]
            square = (luma * luma * both + chroma * noise[0]) / (both * noise[0])
            store(scale * sqrt(square), score, y, x)


@formula
def _may_be_past_range(colour: Colour) -> Lanes:
    reach = _MOST_FROM_CHROMA * maximum(abs(colour[1]), abs(colour[2]))
    return minimum(colour[0], _WHITE - colour[0] - reach) < 0


@formula
def _as_sensed(known: Colour, seen: Colour) -> Colour:
    """A sensor shows nothing past black or white, or overexposure would seem to wipe texture.

    Video often holds levels past both, so what the frame itself shows is within reach too.
    """
    blue, green, red = _transformed(_TO_BGR, known)
    if any_lane(maximum(maximum(blue, green), red) > _WHITE):
        most = _transformed(_TO_BGR, seen)
        blue = minimum(blue, maximum(most[0], _WHITE))
        green = minimum(green, maximum(most[1], _WHITE))
        known = _transformed(_FROM_BGR, (blue, green, minimum(red, maximum(most[2], _WHITE))))
    return maximum(known[0], minimum(seen[0], 0)), known[1], known[2]


@formula
def _transformed(m: tuple, colour: Colour) -> Colour:
    first, second, third = colour
    return (
        m[0][0] * first + m[0][1] * second + m[0][2] * third,
        m[1][0] * first + m[1][1] * second + m[1][2] * third,
        m[2][0] * first + m[2][1] * second + m[2][2] * third,
    )
