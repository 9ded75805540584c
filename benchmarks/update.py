"""`grassmann.rank_one_update` in place, in float64 with n = 921,600, beside SciPy's `qr_update` in
place, and beside the least that it could cost: a bare read pass and a bare read-write pass over U.
The targets, for one thread, are at least 2.2× and at most 1.3×.
"""

import numba
import numpy as np

from benchmarks.measuring import (
    THREAD_COUNTS,
    Setup,
    in_turn,
    medians,
    milliseconds,
    print_table,
    threads,
)
from benchmarks.updating import Updates
from vision_app._compiled.threads import in_bands

_ROWS, _RANKS = 921_600, (8, 32)


def run(setup: Setup) -> None:
    heading = ["p", "threads", "vision-app", "SciPy", "SciPy / ours", "bare passes", "ours / bare"]
    print_table(heading, (_row(setup, p, count) for count in THREAD_COUNTS for p in _RANKS))


def _row(setup: Setup, p: int, count: int) -> list[object]:
    updates = Updates(_ROWS // 10 if setup.quick else _ROWS, p)
    # A copy, so that no contender finds its matrix in the cache thanks to another.
    entries = updates.U.flatten("K")

    def bare_passes() -> None:
        in_bands(_read, len(entries), entries.nbytes, entries)
        in_bands(_read_and_write, len(entries), entries.nbytes, entries)

    contenders = {"ours": updates.ours, "bare": bare_passes, "SciPy": updates.scipy_qr}
    with threads(count):
        seconds = in_turn(contenders, setup.rounds(41), before=updates.draw)
    ours, bare, peer = medians(seconds).values()
    return [
        p,
        count,
        milliseconds(ours),
        milliseconds(peer),
        f"{peer / ours:.2f}×",
        milliseconds(bare),
        f"{ours / bare:.2f}×",
    ]


@numba.njit(nogil=True, fastmath=True)
def _read(start: int, stop: int, entries: np.ndarray) -> float:
    band, total = entries[start:stop], 0.0
    for i in range(len(band)):
        total += band[i]
    return total


@numba.njit(nogil=True, fastmath=True)
def _read_and_write(start: int, stop: int, entries: np.ndarray) -> None:
    band = entries[start:stop]
    for i in range(len(band)):
        band[i] = -band[i]
