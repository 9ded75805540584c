"""Finds the changes that keep coming back in one place, and do not travel: a fan, a sign, a web.

It works on tiles of a few cells. Each blob of tiles remembers where it first appeared. One that has
moved from there by about its own size is a visitor for as long as it stays in view, also at rest.
The others are changes in place. While there are any, a small snapshot is kept of each new state of
the picture, and a change recurs if its place keeps going back to states that it had before.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from vision_app._compiled.jit import finite_kernel, formula
from vision_app._model.arrays import Cells, Fit, Floats, Small, widened
from vision_app._model.runs import Runs, all_runs, blob_boxes, fill, number_blobs

SNAPSHOTS = 64
_TILES, _LEAST_SIDE = 64, 2  # along the grid's longer side; cells in a tile's side
_READ = 3  # rows and columns of a tile's cells
_GRACE = 1.0  # seconds for which a tile that is no longer covered still belongs to its blob
_TRAVEL = 0.6  # of a blob's length along the way, or of the root of its box's area
_LEAST_TRAVEL, _TRAVEL_IN_PATTERN = 3.5, 12  # tiles; what is left of a pattern slides about in it
_LEAP, _AT_REST = 1.5, 0.6  # tiles in a frame. A leap from rest is one lamp after another
_STALE = 0.01  # what a tile counts for in its blob's past, if the last frame did not cover it
_VISITOR_SHARE, _FEW = 0.25, 0.05  # of a blob's tiles: enough to make it a visitor; hardly any
_LEAST_CHANGE = 7.0  # levels in some tile, for a new snapshot
_ALIKE = 0.35  # of the largest difference between the states of a place
_CLOSER = 0.7  # of the residual: a state that was seen before must explain more than the fit does
# What a place must have done before its first state is learned. An animal may stir for a while.
_LEAST_SECONDS, _LEAST_SWITCHES, _LEAST_RETURNS, _RETURN_SHARE = 8.0, 4, 2, 0.3
_LAPSE = 600.0  # seconds without a change, after which a place is no pattern any more
_NEVER = -1e9  # a time

# The planes of what is known of each tile. The first ones describe the blob that covered it: where
# that first appeared, its largest sides, its middle, and how far that had just moved. The pieces of a
# fan lie far from its middle for their own size, but not for that of the fan.
PLANES, _OF_BLOB = 14, 8
_ORIGIN_X, _ORIGIN_Y, _WIDTH, _HEIGHT, _X, _Y, _STEP, _WAS_VISITOR = range(_OF_BLOB)
_COVERED_AT, _VISITED_UNTIL, _LEFT_AT = range(8, 11)  # by the `clock`; a visitor set out from here
_IN_PLACE_FOR = 11  # seconds
_FIT, _FIT_CHANGED_AT = range(12, PLANES)  # its luma at the last review
_VISITED, _INHERITED, _TILES_IN_BLOB = range(8, 11)  # sums over a blob, after its description
_VISITOR = -1  # in place of a blob's number


def tile_side(shape: tuple[int, ...]) -> int:
    return max(-(-max(shape) // _TILES), _LEAST_SIDE)


def tile_shape(shape: tuple[int, ...]) -> tuple[int, int]:
    return -(-shape[0] // tile_side(shape)), -(-shape[1] // tile_side(shape))


@dataclass
class Recurrence:
    tiles: Small  # the planes above
    in_place: Cells  # the tiles that were changed in place at the last review
    snapshots: np.ndarray  # int16 levels: a ring of SNAPSHOTS × 3 × tiles
    times: Small  # of the snapshots
    taken: int = 0  # snapshots, in all
    clock: float = 0.0  # seconds

    @classmethod
    def blank(cls, shape: tuple[int, ...]) -> "Recurrence":
        tiles = tile_shape(shape)
        snapshots = np.zeros((SNAPSHOTS, 3, *tiles), np.int16)
        never = np.full((PLANES, *tiles), _NEVER)
        return cls(never, np.zeros(tiles, np.uint8), snapshots, np.zeros(SNAPSHOTS))

    def follow(
        self, objects: Runs, recurring: Cells, elapsed: float, stay: float
    ) -> np.ndarray | None:
        """Each tile's blob, if there are objects. A visitor that rests stays one for `stay` s."""
        self.clock += elapsed
        if not len(objects):
            return None
        side = tile_side(recurring.shape)
        return _follow(objects, recurring, side, self.clock, elapsed, stay, self.tiles)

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
        np.copyto(now, last, where=blobs == _VISITOR)  # those who pass are no state of the place
        if self.taken:
            order = np.arange(max(self.taken - SNAPSHOTS, 0), self.taken) % SNAPSHOTS
            history = self.snapshots, self.times, order, self.tiles[_LEFT_AT], self.clock
            found = _recurring_blob(blobs, now, known, recurring, side, *history)
        if np.abs(now - last)[:, (self.in_place | before) > 0].max() > _LEAST_CHANGE:
            self.snapshots[self.taken % SNAPSHOTS] = now
            self.times[self.taken % SNAPSHOTS] = self.clock
            self.taken += 1
        if not found:
            return None
        return _on_cells((blobs == found) & (self.tiles[_VISITED_UNTIL] < self.clock), shape)

    def lapsed(self, background: Floats, recurring: Cells) -> Cells | None:
        """The recurring cells whose fit has long stood still, if there are any."""
        side, last, changed_at = tile_side(recurring.shape), *self.tiles[_FIT:]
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
def _follow(
    objects: Runs,
    recurring: Cells,
    side: int,
    now: float,
    elapsed: float,
    stay: float,
    tiles: Small,
) -> np.ndarray:
    covered, blobs = np.zeros(tiles.shape[1:], np.uint8), np.zeros(tiles.shape[1:], np.int32)
    for y, first, end, _ in objects:  # with a margin, which joins the pieces of one thing
        fill(covered, y // side - 1, y // side + 2, first // side - 1, (end - 1) // side + 2, 1)
    runs = all_runs(covered)
    count = number_blobs(runs)
    sums, is_visitor = np.zeros((count, _TILES_IN_BLOB + 1)), np.zeros(count, np.uint8)
    last = now - 1.01 * elapsed
    _inherit(runs, tiles, now, last, sums)
    boxes = blob_boxes(runs, count)
    _judge_travel(boxes, recurring[::side, ::side], sums, is_visitor)
    for y, first, end, blob in runs:
        for x in range(first, end):
            is_new = tiles[_COVERED_AT, y, x] < last - _GRACE
            keeps_origin = tiles[_COVERED_AT, y, x] >= last and is_visitor[blob]
            for plane in range(_X if keeps_origin else 0, _OF_BLOB):
                tiles[plane, y, x] = sums[blob, plane]
            if is_new:
                tiles[_VISITED_UNTIL, y, x], tiles[_IN_PLACE_FOR, y, x] = _NEVER, 0
            # What a visitor passes in front of stays what it is.
            is_entered = tiles[_COVERED_AT, y, x] < last and tiles[_IN_PLACE_FOR, y, x] < _GRACE
            if is_visitor[blob] > 1 or (is_visitor[blob] and is_entered):
                tiles[_VISITED_UNTIL, y, x], tiles[_IN_PLACE_FOR, y, x] = now + stay, 0
            elif not is_visitor[blob]:
                tiles[_IN_PLACE_FOR, y, x] += elapsed
            tiles[_COVERED_AT, y, x] = now
            blobs[y, x] = _VISITOR if is_visitor[blob] else blob
    for blob in range(1, count):
        if is_visitor[blob] > 1:
            _mark_departure(boxes[blob], sums[blob], blobs, now, tiles[_LEFT_AT])
    return blobs


@formula
def _mark_departure(box: Runs, own: Small, blobs: np.ndarray, now: float, left_at: Small) -> None:
    """All the way from a new visitor's origin, except where something else is still in place."""
    (top, bottom, left, right), x, y = box, int(own[_ORIGIN_X]), int(own[_ORIGIN_Y])
    for row in range(max(min(top, y - 1), 0), min(max(bottom, y + 2), blobs.shape[0])):
        for column in range(max(min(left, x - 1), 0), min(max(right, x + 2), blobs.shape[1])):
            if blobs[row, column] <= 0:
                left_at[row, column] = now


@formula
def _inherit(runs: Runs, tiles: Small, now: float, last: float, sums: Small) -> None:
    """Sum over each blob's tiles that were covered already."""
    for y, first, end, blob in runs:
        sums[blob, _TILES_IN_BLOB] += end - first
        for x in range(first, end):
            if tiles[_COVERED_AT, y, x] >= last - _GRACE:
                weight = 1.0 if tiles[_COVERED_AT, y, x] >= last else _STALE
                for plane in range(_OF_BLOB):
                    sums[blob, plane] += weight * tiles[plane, y, x]
                sums[blob, _VISITED] += tiles[_VISITED_UNTIL, y, x] > now
                sums[blob, _INHERITED] += weight


@formula
def _judge_travel(boxes: Runs, recurring: Cells, sums: Small, is_visitor: Cells) -> None:
    """Leaves each blob's description in `sums`. `is_visitor` is 2 if it has just become one."""
    for blob in range(1, len(boxes)):
        (top, bottom, left, right), own = boxes[blob], sums[blob]
        x, y, inherited = (left + right) / 2, (top + bottom) / 2, own[_INHERITED]
        for plane in range(_OF_BLOB):
            own[plane] /= inherited if inherited else 1
        step = np.hypot(x - own[_X], y - own[_Y]) if inherited else _LEAP
        if not inherited or (step >= _LEAP and own[_STEP] < _AT_REST):
            own[_ORIGIN_X] += x - own[_X]
            own[_ORIGIN_Y] += y - own[_Y]
        own[_X], own[_Y], own[_STEP] = x, y, step
        own[_WIDTH], own[_HEIGHT] = max(own[_WIDTH], right - left), max(own[_HEIGHT], bottom - top)
        row = min(max(int(own[_ORIGIN_Y]), 0), recurring.shape[0] - 1)
        column = min(max(int(own[_ORIGIN_X]), 0), recurring.shape[1] - 1)
        size = _TRAVEL * np.sqrt(own[_WIDTH] * own[_HEIGHT])
        far = max(size, _LEAST_TRAVEL, _TRAVEL_IN_PATTERN * recurring[row, column])
        across = (x - own[_ORIGIN_X]) / max(far, _TRAVEL * own[_WIDTH])
        down = (y - own[_ORIGIN_Y]) / max(far, _TRAVEL * own[_HEIGHT])
        if own[_VISITED] > _VISITOR_SHARE * own[_TILES_IN_BLOB]:
            is_visitor[blob] = 1 if own[_WAS_VISITOR] > _FEW else 2
        elif max(abs(across), abs(down)) > 1:
            is_visitor[blob] = 2
        own[_WAS_VISITOR] = is_visitor[blob] > 0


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
        size, familiar, since, done = 0, 0, _NEVER, blob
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
