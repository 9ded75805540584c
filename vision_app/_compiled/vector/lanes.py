"""Sixteen float32 numbers that a kernel works on at once, in the processor's vector registers.

A loop that the compiler must vectorize by itself spends a narrow window's time on getting ready.
Lanes take +, −, ×, /, `abs`, <, >, ==, !=, & and |, with each other or with numbers. A comparison
gives 1 or 0. Each body below says in NumPy what `code.py` has the compiler do in its place.

Lanes of float64 come from `load_doubles` and `zero_doubles`. They take +, −, ×, `store` and
`total`, and keep the meaning of NaN and infinity.

No load or store leaves its array, which must be contiguous along its last axis and not empty.
"""

import numpy as np

from vision_app._compiled.vector.call import WIDTH
from vision_app._compiled.vector.code import compiled

LANES = WIDTH
CACHE_LINE = 64  # bytes that one `fetch` brings
Lanes = np.ndarray
Value = Lanes | float


@compiled
def lane_numbers() -> Lanes:
    return np.arange(LANES, dtype=np.float32)


@compiled
def splat(number: float) -> Lanes:
    return np.full(LANES, number, np.float32)


@compiled
def load(array: np.ndarray, *at: int) -> Lanes:
    """The entries from an index on. Beyond any of the array's borders, the border repeats."""
    return gather(_line(array, at), at[-1] + lane_numbers())


@compiled
def load_doubles(array: np.ndarray, *at: int) -> Lanes:
    """As `load`, but in float64, and with zeros beyond the ends of the last axis."""
    line, places, inside = _span(array, at)
    return np.where(inside, line.take(places, mode="clip"), 0).astype(np.float64)


@compiled
def zero_doubles() -> Lanes:
    return np.zeros(LANES)


@compiled
def load_pixels(rows: np.ndarray, y: int, x: int, stride: int) -> tuple[Lanes, Lanes, Lanes]:
    """The first three bytes of the pixels from `x` on. `stride` is a literal 3 or 4."""
    first = stride * (x + lane_numbers())
    line = _line(rows, (y, x))
    return gather(line, first), gather(line, first + 1), gather(line, first + 2)


@compiled
def load_blocks(rows: np.ndarray, y: int, x: int, side: int) -> Lanes:
    """Sums over the odd rows of square blocks of bytes, from block (y, x) on.

    `side` is a literal 4 or 8.
    """
    first = side * (x + lane_numbers())
    lines = [_line(rows, (side * y + odd, x)) for odd in range(1, side, 2)]
    return np.sum([gather(line, first + k) for line in lines for k in range(side)], axis=0)


@compiled
def load_doubled(rows: np.ndarray, y: int, x: int) -> Lanes:
    """As `load`, from a row in which each entry stands twice."""
    return gather(_line(rows, (y, x)), (x + lane_numbers()) // 2)


@compiled
def store(value: Value, array: np.ndarray, *at: int) -> None:
    """Write from an index on, leaving out the lanes that fall beyond the last axis."""
    line, places, inside = _span(array, at)
    line[places[inside]] = np.broadcast_to(value, LANES)[inside]


@compiled
def store_marked(bits: int, number: float, array: np.ndarray, *at: int) -> None:
    """As `store`, but only in the lanes whose bit is set."""
    marked = (bits >> np.arange(LANES)) & 1
    store(where(marked, number, load(array, *at)), array, *at)


@compiled
def fetch(array: np.ndarray, *at: int) -> None:
    """Only a hint that these entries are needed soon. The processor sees no short row coming."""


@compiled
def gather(table: np.ndarray, places: Lanes) -> Lanes:
    return table.take(places.astype(int), mode="clip").astype(np.float32)


@compiled
def pick(lanes: Lanes, places: Lanes) -> Lanes:
    """Lanes in another order. The places count round and round."""
    return lanes.take(places.astype(int), mode="wrap")


@compiled
def where(condition: Lanes, chosen: Value, other: Value) -> Lanes:
    return np.where(condition, chosen, other).astype(np.float32)


@compiled
def minimum(first: Value, second: Value) -> Lanes:
    return np.minimum(first, second)


@compiled
def maximum(first: Value, second: Value) -> Lanes:
    return np.maximum(first, second)


@compiled
def clip(lanes: Value, low: Value, high: Value) -> Lanes:
    return minimum(maximum(lanes, low), high)


@compiled
def sqrt(lanes: Lanes) -> Lanes:
    return np.sqrt(lanes)


@compiled
def floor(lanes: Lanes) -> Lanes:
    return np.floor(lanes)


@compiled
def total(lanes: Lanes) -> float:
    return float(lanes.sum())


@compiled
def any_lane(condition: Lanes) -> bool:
    return bool(condition.any())


@compiled
def first_lane(condition: Lanes) -> int:
    """The number of the first lane that is not 0, or `LANES`."""
    return int(np.flatnonzero(condition).min(initial=LANES))


@compiled
def lane_bits(condition: Lanes) -> int:
    """A bit for each lane that is not 0. The first lane's is the lowest."""
    return sum(1 << int(lane) for lane in np.flatnonzero(condition))


@compiled
def count_bits(bits: int) -> int:
    return int(bits).bit_count()


@compiled
def first_bit(bits: int) -> int:
    """The place of the lowest bit that is set. There must be one."""
    return last_bit(bits & -bits)


@compiled
def last_bit(bits: int) -> int:
    return int(bits).bit_length() - 1


def _span(array: np.ndarray, at: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The line, each lane's place in it, and which of those lie inside it."""
    line, places = _line(array, at), at[-1] + np.arange(LANES)
    inside = (places >= 0) & (places < len(line))
    return line, places, inside


def _line(array: np.ndarray, at: tuple[int, ...]) -> np.ndarray:
    for index in at[:-1]:
        array = array[min(max(index, 0), len(array) - 1)]
    return array
