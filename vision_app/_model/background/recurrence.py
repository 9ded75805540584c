"""Finds the changes that keep coming back in one place, and do not travel: a fan, a sign, a web.

While there are such changes in place, a small snapshot is kept of each new state of the picture. A
change recurs if its place keeps going back to states that it had before.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from vision_app._compiled.jit import finite_kernel, formula
from vision_app._model.arrays import Cells, Fit, Floats, Small, widened
from vision_app._model.background import travel
from vision_app._model.background.travel import LEFT_AT, NEVER, VISITED_UNTIL, VISITOR, follow_blobs
from vision_app._model.runs import Runs, all_runs

SNAPSHOTS = 64
_TILES, _LEAST_SIDE = 64, 2  # along the grid's longer side; cells in a tile's side
_READ = 3  # rows and columns of a tile's cells
_LEAST_CHANGE = 7.0  # levels in some tile, for a new snapshot
_ALIKE = 0.35  # of the largest difference between the states of a place
_CLOSER = 0.7  # of the residual: a state that was seen before must explain more than the fit does
# What a place must have done before its first state is learned. An animal may stir for a while.
_LEAST_SECONDS, _LEAST_SWITCHES, _LEAST_RETURNS, _RETURN_SHARE = 8.0, 4, 2, 0.3
_LAPSE = 600.0  # seconds without a change, after which a place is no pattern any more

PLANES = travel.PLANES + 2  # then the fit's luma at the last review, and when that last changed


def tile_side(shape: tuple[int, ...]) -> int:
    return max(-(-max(shape) // _TILES), _LEAST_SIDE)


def tile_shape(shape: tuple[int, ...]) -> tuple[int, int]:
    return -(-shape[0] // tile_side(shape)), -(-shape[1] // tile_side(shape))


@dataclass
class Recurrence:
    tiles: Small  # the planes of `travel`, and two more
    in_place: Cells  # the tiles that were changed in place at the last review
    snapshots: np.ndarray  # int16 levels: a ring of SNAPSHOTS × 3 × tiles
    times: Small  # of the snapshots
    taken: int = 0  # snapshots, in all
    clock: float = 0.0  # seconds

    @classmethod
    def blank(cls, shape: tuple[int, ...]) -> "Recurrence":
        tiles = tile_shape(shape)
        snapshots = np.zeros((SNAPSHOTS, 3, *tiles), np.int16)
        never = np.full((PLANES, *tiles), NEVER)
        return cls(never, np.zeros(tiles, np.uint8), snapshots, np.zeros(SNAPSHOTS))

    def follow(
        self, objects: Runs, recurring: Cells, elapsed: float, stay: float
    ) -> np.ndarray | None:
        """Each tile's blob, if there are objects. A visitor that rests stays one for `stay` s."""
        self.clock += elapsed
        if not len(objects):
            return None
        side = tile_side(recurring.shape)
        return follow_blobs(objects, recurring, side, self.clock, elapsed, stay, self.tiles)

    def review(self, blobs: np.ndarray | None, fit: Fit, recurring: Cells) -> Cells | None:
        """The cells of a change that has come back often enough, if any has.

        `recurring` marks the cells where something was found to recur before.
        """
        before, shape = self.in_place, fit.score.shape
        blobs = np.zeros(before.shape, np.int32) if blobs is None else blobs
        self.in_place = (blobs > 0).view(np.uint8)
        if not (cv2.countNonZero(self.in_place) or cv2.countNonZero(before)):
            return None
        side, found = tile_side(shape), 0
        now, known = (_snapshot(picture, side, blobs.shape) for picture in fit[:2])
        last = self.snapshots[(self.taken - 1) % SNAPSHOTS] if self.taken else known
        np.copyto(now, last, where=blobs == VISITOR)  # those who pass are no state of the place
        if self.taken:
            order = np.arange(max(self.taken - SNAPSHOTS, 0), self.taken) % SNAPSHOTS
            history = self.snapshots, self.times, order, self.tiles[LEFT_AT], self.clock
            found = _recurring_blob(blobs, now, known, recurring, side, *history)
        if np.abs(now - last)[:, (self.in_place | before) > 0].max() > _LEAST_CHANGE:
            self.snapshots[self.taken % SNAPSHOTS] = now
            self.times[self.taken % SNAPSHOTS] = self.clock
            self.taken += 1
        if not found:
            return None
        return _on_cells((blobs == found) & (self.tiles[VISITED_UNTIL] < self.clock), shape)

    def take_for_visitor(self, cells: Cells, stay: float) -> None:
        side = tile_side(cells.shape)
        self.tiles[VISITED_UNTIL, cells[::side, ::side] > 0] = self.clock + stay

    def lapsed(self, background: Floats, recurring: Cells) -> Cells | None:
        """The recurring cells whose fit has long stood still, if there are any."""
        side, last, changed_at = tile_side(recurring.shape), *self.tiles[travel.PLANES :]
        luma, is_marked = background[0, ::side, ::side], recurring[::side, ::side] > 0
        has_changed = widened((np.abs(luma - last) > _LEAST_CHANGE).view(np.uint8), 3)
        changed_at[(has_changed > 0) | ~is_marked] = self.clock
        last[:] = luma
        tiles = changed_at < self.clock - _LAPSE
        return _on_cells(tiles, recurring.shape) if tiles.any() else None


def _on_cells(tiles: np.ndarray, shape: tuple[int, ...]) -> Cells:
    cells = tiles.view(np.uint8).repeat(tile_side(shape), axis=0).repeat(tile_side(shape), axis=1)
    return np.ascontiguousarray(cells[: shape[0], : shape[1]])


@finite_kernel
def _snapshot(picture: Floats, side: int, shape: tuple[int, ...]) -> np.ndarray:
    """About each tile's mean."""
    out, step = np.empty((3, shape[0], shape[1]), np.int16), max(side // _READ, 1)
    line = np.empty(picture.shape[2], np.float32)
    for channel in range(3):
        for row in range(shape[0]):
            line[:] = 0
            rows = range(row * side, min((row + 1) * side, picture.shape[1]), step)
            for y in rows:
                for x in range(len(line)):
                    line[x] += picture[channel, y, x]
            for column in range(shape[1]):
                total, columns = 0.0, range(column * side, min((column + 1) * side, len(line)))
                for x in columns:
                    total += line[np.uint64(x)]
                out[channel, row, column] = total / (len(rows) * len(columns))
    return out


@finite_kernel
def _recurring_blob(
    blobs: np.ndarray, now: np.ndarray, known: np.ndarray, recurring: Cells, side: int,
    snapshots: np.ndarray, times: Small, order: np.ndarray, left_at: Small, clock: float,
) -> int:  # fmt: skip
    """The number of the largest blob that recurs, or 0. `order` has the oldest snapshot first."""
    runs, found, largest, done = all_runs(blobs), 0, 0, 0
    for i in range(len(runs)):
        blob = runs[i, 3]
        if blob <= done:  # blobs are numbered in the order of their first runs
            continue
        size, familiar, since, done = 0, 0, NEVER, blob
        for y, first, end, owner in runs[i:]:
            for x in range(first, end if owner == blob else first):
                size, familiar = size + 1, familiar + recurring[y * side, x * side]
                since = max(since, left_at[y, x])
        # Where something set out from, as at the start of a lane, only later states count.
        first = 0
        while first < len(order) and times[order[first]] <= since:
            first += 1
        is_familiar, past = 2 * familiar > size, order[first:]
        if size <= largest or len(past) < 2:
            continue
        if not is_familiar and clock - times[past[0]] < _LEAST_SECONDS:
            continue
        states = np.empty((len(past) + 2, 3 * size), np.float32)
        for k in range(len(states)):
            picture = snapshots[past[k]] if k < len(past) else now if k == len(past) else known
            _copy_blob(picture, runs[i:], blob, states[k])
        if _has_returned(states, times, past, clock, is_familiar, np.empty(len(states), np.int64)):
            found, largest = blob, size
    return found


@formula
def _copy_blob(picture: np.ndarray, runs: Runs, blob: int, out: Floats) -> None:
    i = 0
    for y, first, end, owner in runs:
        for x in range(first, end if owner == blob else first):
            out[i], out[i + 1], out[i + 2] = picture[0, y, x], picture[1, y, x], picture[2, y, x]
            i += 3


@formula
def _has_returned(
    states: Floats, times: Small, past: np.ndarray, clock: float, is_familiar: bool,
    visited: np.ndarray,
) -> bool:  # fmt: skip
    """`states` are a place's in the `past` snapshots, then its present one, and then its fit."""
    now = len(past)
    residual = farthest = _gap(states[now], states[now + 1])
    for k in range(now):
        farthest = max(farthest, _gap(states[now], states[k]))
    alike, was_seen, is_back = _ALIKE * farthest, False, False
    for k in range(now):
        gap = _gap(states[now], states[k])
        was_seen |= gap < min(alike, _CLOSER * residual)
        is_back |= was_seen and gap > alike
    if not is_back or is_familiar:
        return is_back
    visited[0], switches, returns, began = 0, 0, 0, clock
    for k in range(1, now + 1):
        if _gap(states[k], states[visited[switches]]) > alike:
            for earlier in range(visited[switches]):
                if _gap(states[k], states[earlier]) < alike:
                    returns += 1
                    break
            switches, began = switches + 1, min(began, times[past[k]] if k < now else clock)
            visited[switches] = k
    is_restless = switches >= _LEAST_SWITCHES and clock - began >= _LEAST_SECONDS
    return is_restless and returns >= max(_LEAST_RETURNS, _RETURN_SHARE * switches)


@formula
def _gap(first: Floats, second: Floats) -> float:
    square = np.float32(0)
    for i in range(len(first)):
        square += (first[i] - second[i]) ** 2
    return np.sqrt(square)
