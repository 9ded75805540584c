"""`grassmann.rank_one_update` in place, in float64 with n = 921,600, beside SciPy's `qr_update` in
place, and beside the least that it could cost: a bare read pass and a bare read-write pass over U.
The targets, for one thread, are at least 2.2× and at most 1.3×. The second table is the move that
the model makes, `OnlineSubspace.move` in float32, of all entries and of one band of rows.
"""

from functools import partial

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
from vision_app._model.frames.grid import Grid
from vision_app.grassmann import OnlineSubspace, decompose, rank_one_update

_ROWS, _RANKS = 921_600, (8, 32)


def run(setup: Setup) -> None:
    heading = ["p", "threads", "vision-app", "SciPy", "SciPy / ours", "bare passes", "ours / bare"]
    print_table(heading, (_row(setup, p, count) for count in THREAD_COUNTS for p in _RANKS))
    heading = ["p", "rank_one_update", "move", "of one band", "bare pass", "move / bare"]
    print_table(heading, (_move_row(setup, p) for p in _RANKS))


def _move_row(setup: Setup, p: int) -> list[object]:
    grid, random = Grid(1920, 1080, 240, 135), np.random.default_rng(0)
    n, spans = 3 * grid.rows * grid.columns, grid.bands[0][1]
    U, W = decompose(random.standard_normal((n, p), np.float32))
    subspace = OnlineSubspace.spanning(U.T.copy(), np.eye(p), np.eye(p), np.ones(p))
    a, b, entries = np.empty(n, np.float32), np.full(p, 1e-5), U.flatten("K")
    contenders = {
        "update": lambda: rank_one_update(U, W, a, b, overwrite=True),
        "move": lambda: subspace.move(a, b),
        "band": lambda: subspace.move(a, b, spans),
        "bare": lambda: _read_and_write(0, len(entries), entries),
    }
    with threads(1):
        draw = partial(random.standard_normal, dtype=np.float32, out=a)
        times = medians(in_turn(contenders, setup.rounds(101), before=draw))
    return [p, *map(milliseconds, times.values()), f"{times['move'] / times['bare']:.2f}×"]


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
