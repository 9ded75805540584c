"""The foreground at full size, with one bit for each pixel.

Outlines are cut, smoothed and measured here, in an eighth of the mask's memory. Only those who
want a mask pay for one.
"""

import numpy as np
from numpy.typing import NDArray

from vision_app._compiled.jit import formula, lean_kernel
from vision_app._compiled.vector.lanes import LANES, count_bits, first_bit, last_bit, store_marked
from vision_app._model.arrays import Indices
from vision_app._model.runs import Runs
from vision_app._pictures import Image

# Words × rows, so that a cell's rows lie side by side. A word's lowest bit is its leftmost pixel.
# There is a blank row above and below, and a blank word on either side.
BitMask = NDArray[np.uint32]
_WORD, _WORD_BITS = 32, 5  # pixels, and the power of two that this is


def blank_bitmask(height: int, width: int) -> BitMask:
    return np.zeros((-(-width // _WORD) + 2, height + 2), np.uint32)


@formula
def _place(y: int, x: int) -> tuple[np.uint64, np.uint64]:
    # Unsigned indices spare a test for negative ones.
    return np.uint64((x >> _WORD_BITS) + 1), np.uint64(y + 1)


@formula
def _bits_from(bitmask: BitMask, y: int, x: int) -> int:
    """At least a word's worth of pixels, from `x` on."""
    pair = np.int64(bitmask[_place(y, x + _WORD)]) << _WORD | np.int64(bitmask[_place(y, x)])
    return int(pair) >> (x & _WORD - 1)


@formula
def flip(bits: int, bitmask: BitMask, y: int, x: int) -> None:
    """Invert up to a word's worth of pixels, from `x` on."""
    shifted = bits << (x & _WORD - 1)
    bitmask[_place(y, x)] ^= shifted
    bitmask[_place(y, x + _WORD)] ^= shifted >> _WORD


@formula
def _within(x: int, left: int, right: int) -> int:
    """Of the word's worth of pixels from `x` on, those from `left` up to `right`."""
    return (1 << min(right - x, _WORD)) - (1 << max(left - x, 0))


@lean_kernel
def cut_cells(runs: Runs, tops: Indices, lefts: Indices, bitmask: BitMask) -> None:
    for row, first, end, _ in runs:
        for x in range(lefts[first] & -_WORD, lefts[end], _WORD):
            bits = _within(x, lefts[first], lefts[end])
            for y in range(tops[row], tops[row + 1]):
                bitmask[_place(y, x)] |= bits


@formula
def smooth(top: int, bottom: int, x: int, bitmask: BitMask) -> None:
    """A 3 × 3 median of a lane's worth of columns."""
    above, here = _threes(bitmask, top - 1, x), _threes(bitmask, top, x)
    for y in range(top, bottom):
        below = _threes(bitmask, y + 1, x)
        one, carried = _add(above[0], here[0], below[0])
        two, four = _add(above[1], here[1], below[1])
        five_or_more = four & (one | carried | two) | (one & carried & two)
        flip((five_or_more ^ here[2]) & (1 << LANES) - 1, bitmask, y, x)
        above, here = here, below


@formula
def _threes(bitmask: BitMask, y: int, x: int) -> tuple[int, int, int]:
    """The ones and the twos of each pixel's sum with its two neighbours, and the pixels."""
    bits = _bits_from(bitmask, y, x - 1)
    ones, twos = _add(bits, bits >> 1, bits >> 2)
    return ones, twos, bits >> 1


@formula
def _add(first: int, second: int, third: int) -> tuple[int, int]:
    """Place by place: the sum's ones and its twos."""
    odd = first ^ second
    return odd ^ third, first & second | odd & third


@formula
def measure(
    bitmask: BitMask, top: int, bottom: int, left: int, right: int, extent: Indices
) -> None:
    """Add a rectangle's pixels to a blob's left, top, right and bottom pixel, and to its size."""
    for x in range(left & -_WORD, right, _WORD):
        inside, columns, size = _within(x, left, right), 0, 0
        for y in range(top, bottom):
            bits = bitmask[_place(y, x)] & inside
            columns |= bits
            size += count_bits(bits)
        if size:
            first, last = top, bottom - 1
            while not bitmask[_place(first, x)] & inside:
                first += 1
            while not bitmask[_place(last, x)] & inside:
                last -= 1
            extent[0], extent[1] = min(extent[0], x + first_bit(columns)), min(extent[1], first)
            extent[2], extent[3] = max(extent[2], x + last_bit(columns)), max(extent[3], last)
            extent[4] += size


@formula
def paint(
    bitmask: BitMask, top: int, bottom: int, left: int, right: int, label: int, mask: Image
) -> None:
    """Give the label to a rectangle's pixels, where the bitmask lets it through."""
    for y in range(top, bottom):
        for x in range(left, right, _WORD):
            bits = _bits_from(bitmask, y, x) & _within(x, left, right)
            if bits:
                store_marked(bits, label, mask, y, x)
                store_marked(bits >> LANES, label, mask, y, x + LANES)
