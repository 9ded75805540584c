"""Notes how the foreground looks, so that objects can be followed and judged without a picture."""

import numpy as np

from vision_app._compiled.jit import finite_kernel, formula
from vision_app._detection import STRIP_COLUMNS, Column, Strips
from vision_app._model.arrays import Fit, Floats, Indices, Small

_OTHER_COLOUR = 40  # levels, summed over the channels, from which a strip is cut
_LEAST_CELLS = 2  # in a strip that is cut off
_HIGHEST_SCORE = 100.0
_SWAY = 3  # cells
_STIR_SCORE, _STIR_SHARE = 4.0, 0.2  # a stir exceeds the noise, and this share of the contrast


@finite_kernel
def described(strips: Strips, fit: Fit, last_luma: Floats, tops: Indices, lefts: Indices) -> Strips:
    """The strips with all the columns of `Column`, and cut where their colour changes."""
    rows = np.searchsorted(tops, strips[:, 0], side="right") - 1
    firsts, ends = np.searchsorted(lefts, strips[:, 2]), np.searchsorted(lefts, strips[:, 3])
    pieces, count = np.zeros(((ends - firsts).sum(), STRIP_COLUMNS), np.int64), 0
    sums = np.zeros(7)
    for index in range(len(strips)):
        y, start, end = min(rows[index], len(tops) - 2), firsts[index], ends[index]
        first = start
        while first < end:
            last = _sum_alike(fit, last_luma, y, first, end, sums)
            piece = pieces[count]
            for column in range(5):
                piece[column] = strips[index, column]
            piece[2], piece[3] = lefts[first], lefts[last]
            for column in range(len(sums)):
                piece[5 + column] = round(sums[column] / (last - first))
            piece[Column.UNLIKE.value] = round(_outside_range(fit, y, (first + last) // 2))
            inward = 1 if end - start > 2 else 0  # the outermost cell is half background
            if first == start and start > 0:
                _add_outline(fit, y, start + inward, start - 1, piece)
            if last == end and end < len(lefts) - 1:
                _add_outline(fit, y, end - 1 - inward, end, piece)
            first, count = last, count + 1
    return pieces[:count].copy()


@formula
def _sum_alike(fit: Fit, last_luma: Floats, y: int, first: int, end: int, sums: Small) -> int:
    """Sum the cells from `first` on while they have one colour. Returns where that ends."""
    for column in range(len(sums)):
        sums[column] = 0.0
    for x in range(first, end):
        cells, difference, contrast = x - first, 0.0, 0.0
        for channel in range(3):
            difference += abs(cells * fit.frame[channel, y, x] - sums[channel])
            contrast = max(contrast, abs(fit.frame[channel, y, x] - fit.background[channel, y, x]))
        if min(cells, end - x) >= _LEAST_CELLS and difference > cells * _OTHER_COLOUR:
            return x
        for channel in range(3):
            sums[channel] += fit.frame[channel, y, x]
        luma, noise = fit.frame[0, y, x], np.sqrt(fit.variance[0, y, x])
        sums[3] += contrast
        sums[4] += luma - fit.background[0, y, x]
        sums[5] += min(fit.score[y, x], _HIGHEST_SCORE)
        if abs(luma - last_luma[y, x]) > max(_STIR_SCORE * noise, _STIR_SHARE * contrast):
            sums[6] += 100
    return end


@formula
def _add_outline(fit: Fit, y: int, inside: int, outside: int, piece: Indices) -> None:
    """An object's outline is an edge in the frame, and a ghost's is an edge in the background."""
    seen = known = beyond = 0.0
    far = min(max(outside + (_SWAY if outside > inside else -_SWAY), 0), fit.score.shape[1] - 1)
    for channel in range(3):
        seen += abs(fit.frame[channel, y, inside] - fit.frame[channel, y, outside])
        known += abs(fit.background[channel, y, inside] - fit.background[channel, y, outside])
        beyond += abs(fit.frame[channel, y, far] - fit.background[channel, y, far])
    piece[Column.ENDS.value] += 1
    piece[Column.EDGE_SEEN.value] += round(seen)
    piece[Column.EDGE_KNOWN.value] += round(known)
    piece[Column.BEYOND.value] += round(beyond)


@formula
def _outside_range(fit: Fit, y: int, x: int) -> float:
    """In the channel that differs most."""
    (rows, columns), most = fit.score.shape, 0.0
    for channel in range(3):
        low = high = fit.background[channel, y, x]
        for row in range(y - 2 * _SWAY, y + 2 * _SWAY + 1, _SWAY):
            line = fit.background[channel, min(max(row, 0), rows - 1)]
            for column in range(x - 2 * _SWAY, x + 2 * _SWAY + 1, _SWAY):
                level = line[min(max(column, 0), columns - 1)]
                low, high = min(low, level), max(high, level)
        most = max(most, low - fit.frame[channel, y, x], fit.frame[channel, y, x] - high)
    return most
