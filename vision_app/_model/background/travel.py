"""Tells blobs that travel from changes that stay in one place.

It works on tiles of a few cells. Each blob of tiles remembers where it first appeared. One that has
moved from there by about its own size is a visitor for as long as it stays in view, also at rest.
A fan's blades and a pendulum move as far, but keep sweeping one patch, which then counts as a blob.
"""

import numpy as np

from vision_app._compiled.jit import finite_kernel, formula
from vision_app._model.arrays import Cells, Small
from vision_app._model.runs import Runs, all_runs, blob_boxes, fill, number_blobs

_GRACE = 1.0  # seconds for which a tile that is no longer covered still belongs to its blob
_ESTABLISHED = 1.5  # seconds in place, after which a tile is not taken over by those who pass
_LONG_IN_PLACE = 5.0  # seconds; a blob that is mostly on such tiles has not travelled
_TRAVEL = 0.6  # of a blob's length along the way, or of the root of its box's area
_LEAST_TRAVEL, _TRAVEL_IN_PATTERN = 3.5, 12  # tiles; what is left of a pattern slides about in it
_LEAP, _AT_REST = 1.5, 0.6  # tiles in a frame. A leap from rest is one lamp lighting after another
_STALE = 0.01  # what a tile counts for in its blob's past, if the last frame did not cover it
_VISITOR_SHARE, _FEW = 0.25, 0.05  # of a blob's tiles: enough to make it a visitor; hardly any
_SWEEP = 3.0  # seconds within which a patch is swept again
# Shares of a swept patch: of the square on its longer side, at least; covered at a time, at most;
# and first reached in the last sweep, at most.
_SQUAT, _SWEEPER, _NEWLY_REACHED = 0.25, 0.7, 0.1
NEVER = -1e9  # a time
VISITOR = -1  # in place of a blob's number

# The planes of what is known of each tile. The first ones describe the blob that covered it: where
# that first appeared, its largest sides, its middle, and how far that had just moved. The pieces of
# a fan lie far from its middle for their own size, but not for that of the fan.
PLANES, _OF_BLOB = 13, 8
_ORIGIN_X, _ORIGIN_Y, _WIDTH, _HEIGHT, _X, _Y, _STEP, _WAS_VISITOR = range(_OF_BLOB)
_COVERED_AT, VISITED_UNTIL, LEFT_AT = range(8, 11)  # times; the last is when a visitor set out
_IN_PLACE_FOR, _REACHED_AT = 11, 12  # seconds; when it was covered after longer than a sweep
_VISITED, _INHERITED, _ROOTED, _TILES_IN_BLOB = range(8, 12)  # more sums over a blob


@finite_kernel
def follow_blobs(
    objects: Runs,
    recurring: Cells,
    side: int,
    now: float,
    elapsed: float,
    stay: float,
    tiles: Small,
) -> np.ndarray:
    """Bring `tiles` up to date. Returns each tile's blob: a number from 1 on, or `VISITOR`."""
    covered, blobs = np.zeros(tiles.shape[1:], np.uint8), np.zeros(tiles.shape[1:], np.int32)
    for y, first, end, _ in objects:  # with a margin, which joins the pieces of one thing
        fill(covered, y // side - 1, y // side + 2, first // side - 1, (end - 1) // side + 2, 1)
    runs = all_runs(_with_swept(covered, now, tiles))
    count = number_blobs(runs)
    sums, is_visitor = np.zeros((count, _TILES_IN_BLOB + 1)), np.zeros(count, np.uint8)
    last = now - 1.01 * elapsed
    _inherit(runs, tiles, now, last, sums)
    boxes = blob_boxes(runs, count)
    _judge_travel(boxes, recurring[::side, ::side], sums, is_visitor)
    for y, first, end, blob in runs:
        for x in range(first, end):
            blobs[y, x] = VISITOR if is_visitor[blob] else blob
            if not covered[y, x]:
                continue
            is_new = tiles[_COVERED_AT, y, x] < last - _GRACE
            keeps_origin = tiles[_COVERED_AT, y, x] >= last and is_visitor[blob]
            for plane in range(_X if keeps_origin else 0, _OF_BLOB):
                tiles[plane, y, x] = sums[blob, plane]
            if is_new:
                tiles[VISITED_UNTIL, y, x], tiles[_IN_PLACE_FOR, y, x] = NEVER, 0
            # What a visitor passes in front of stays what it is.
            is_entered = tiles[_COVERED_AT, y, x] < last or is_visitor[blob] > 1
            if is_visitor[blob] and is_entered and tiles[_IN_PLACE_FOR, y, x] < _ESTABLISHED:
                tiles[VISITED_UNTIL, y, x], tiles[_IN_PLACE_FOR, y, x] = now + stay, 0
            elif not is_visitor[blob]:
                tiles[_IN_PLACE_FOR, y, x] += elapsed
            tiles[_COVERED_AT, y, x] = now
    for blob in range(1, count):
        if is_visitor[blob] > 1:
            _mark_departure(boxes[blob], sums[blob], now, tiles)
    return blobs


@finite_kernel
def _with_swept(covered: Cells, now: float, tiles: Small) -> Cells:
    """Those tiles, and the patches that are being swept, where nothing is a visitor any more.

    A lane is swept too, but it is long, or leads out of the picture.
    """
    recent, (rows, columns) = covered.copy(), covered.shape
    for y in range(rows):
        for x in range(columns):
            if tiles[_COVERED_AT, y, x] > now - _SWEEP:
                recent[y, x] = 1
            elif covered[y, x]:
                tiles[_REACHED_AT, y, x] = now
    runs = all_runs(recent)
    count, swept = number_blobs(runs), covered.copy()
    boxes, sums = blob_boxes(runs, count), np.zeros((count, 3))
    for y, first, end, patch in runs:
        for x in range(first, end):
            sums[patch, 0] += 1
            sums[patch, 1] += covered[y, x]
            sums[patch, 2] += tiles[_REACHED_AT, y, x] > now - _SWEEP
    for y, first, end, patch in runs:
        (top, bottom, left, right), (size, in_use, new) = boxes[patch], sums[patch]
        is_inside = top > 0 and left > 0 and bottom < rows and right < columns
        is_squat = size > _SQUAT * max(bottom - top, right - left) ** 2
        if is_inside and is_squat and 0 < in_use < _SWEEPER * size and new < _NEWLY_REACHED * size:
            for x in range(first, end):
                swept[y, x], tiles[VISITED_UNTIL, y, x] = 1, NEVER
                tiles[_IN_PLACE_FOR, y, x] = 2 * _LONG_IN_PLACE
    return swept


@formula
def _mark_departure(box: Runs, own: Small, now: float, tiles: Small) -> None:
    """All the way from a new visitor's origin, except where something else is still in place."""
    (top, bottom, left, right), x, y = box, int(own[_ORIGIN_X]), int(own[_ORIGIN_Y])
    for row in range(max(min(top, y - 1), 0), min(max(bottom, y + 2), tiles.shape[1])):
        for column in range(max(min(left, x - 1), 0), min(max(right, x + 2), tiles.shape[2])):
            is_kept = tiles[_IN_PLACE_FOR, row, column] >= _ESTABLISHED
            if not (is_kept and tiles[_COVERED_AT, row, column] > now - _GRACE / 2):
                tiles[LEFT_AT, row, column] = now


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
                sums[blob, _VISITED] += tiles[VISITED_UNTIL, y, x] > now
                sums[blob, _INHERITED] += weight
                sums[blob, _ROOTED] += tiles[_IN_PLACE_FOR, y, x] > _LONG_IN_PLACE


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
        if 2 * own[_ROOTED] > own[_TILES_IN_BLOB]:  # or it would keep the origin of a passer-by
            own[_ORIGIN_X], own[_ORIGIN_Y] = x, y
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
