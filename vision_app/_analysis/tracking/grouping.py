"""Decides whether foreground that lies close together is one object or two."""

from collections.abc import Iterator, Sequence

import numpy as np

from vision_app._analysis.tracking.blobs import Blob, colour_distance, parts_of
from vision_app._analysis.tracking.boxes import gaps, size_of

_COMPARABLE = 0.3  # of the other's area
_WIDE_GAP = 0.5  # of their mean side
_LENGTHWISE = 1.3  # the length along which two blobs face each other, over the width of each
_IN_LINE = 0.75  # of their lengths: blobs that are level along less lie aslant
_COMPACT = 0.6  # of its box
_OTHER_COLOUR = 60.0  # levels
_NECK, _DEEP_NECK = 0.7, 0.4  # of the thickness to both sides: of compact parts, and of any
_LEAST_TO_CUT = 40  # cells
_STEPS = 32  # across a blob, in which a neck is looked for
# Across a box and along its two diagonals, as weights of x, y and 1 that give from 0 to 1.
_WAYS = np.array([(1, 0, 0), (0.5, 0.5, 0), (0.5, -0.5, 0.5)])
_RISES = np.tile([[1], [-1]], (len(_WAYS), 1, 1))


def are_comparable(one: Blob, other: Blob) -> bool:
    return _COMPARABLE < one.area / other.area < 1 / _COMPARABLE


def are_far_apart(one: Blob, other: Blob) -> bool:
    return max(gaps(one.bounds, other.bounds)) > _WIDE_GAP * (one.side * other.side) ** 0.5


def are_two(one: Blob, other: Blob) -> bool:
    """Whether they are unlike the pieces of one object, such as a coat and legs."""
    if are_far_apart(one, other):
        return True
    if not are_comparable(one, other):
        return False
    (a0, b0, a1, b1), (x0, y0, x1, y1) = one.bounds, other.bounds
    across, down = gaps(one.bounds, other.bounds)
    if -down > _LENGTHWISE * max(a1 - a0, x1 - x0) or -across > _LENGTHWISE * max(b1 - b0, y1 - y0):
        return True
    if -across > _IN_LINE * min(a1 - a0, x1 - x0):  # one is above the other
        return False
    if -down < _IN_LINE * min(b1 - b0, y1 - y0):
        return is_compact(one) and is_compact(other)
    return colour_distance(one.colours, other.colours) > _OTHER_COLOUR


def is_compact(blob: Blob) -> bool:
    return blob.area > _COMPACT * size_of(blob.bounds)


def cut_at_necks(blobs: Sequence[Blob], cell: float) -> Iterator[Blob]:
    """Neighbours are often joined only by a hand, a corner or a shadow."""
    least = _LEAST_TO_CUT * cell * cell
    large = [blob for blob in blobs if blob.area >= least and len(blob.strips)]
    yield from (blob for blob in blobs if blob.area < least or not len(blob.strips))
    for blob, (depth, way, place) in zip(large, _necks(large) if large else (), strict=True):
        halves = _cut(blob, _WAYS[way], place) if depth < _NECK else []
        if halves and are_two(*halves) and (depth < _DEEP_NECK or all(map(is_compact, halves))):
            yield from cut_at_necks(halves, cell)
        else:
            yield blob


def _necks(blobs: Sequence[Blob]) -> Iterator[tuple[float, int, float]]:
    """Where each is thinnest beside its parts to both sides: how thin, along which of the ways,
    and how far along. A convex shape has no such place."""
    strips = np.concatenate([blob.strips[:, :4] for blob in blobs])
    owners = np.arange(len(blobs)).repeat([len(blob.strips) for blob in blobs])
    left, top, right, bottom = np.array([blob.bounds for blob in blobs]).T[:, owners]
    ends = (strips.T[2:] - left) / (right - left)
    level = ((strips[:, 0] + strips[:, 1]) / 2 - top) / (bottom - top)
    across, down, offset = _WAYS.T[..., None, None]
    steps = ((across * ends + down * level + offset) * _STEPS + 0.5).clip(0, _STEPS).astype(int)
    steps += (_STEPS + 1) * (len(_WAYS) * owners + np.arange(len(_WAYS))[:, None, None])
    rises = (strips[:, 1] - strips[:, 0]) * _RISES
    thickness = np.bincount(steps.ravel(), rises.ravel(), (_STEPS + 1) * len(_WAYS) * len(blobs))
    thickness = np.add.accumulate(thickness.reshape(-1, _STEPS + 1), 1)
    before = np.maximum.accumulate(thickness, 1)
    after = np.maximum.accumulate(thickness[:, ::-1], 1)[:, ::-1]
    mass = np.add.accumulate(thickness, 1)
    is_inner = np.minimum(mass, mass[:, -1:] - mass) > mass[:, -1:] / (1 + 1 / _COMPARABLE)
    depths = np.where(is_inner, (thickness + 1) / (np.minimum(before, after) + 1), 1)
    depths = depths.reshape(len(blobs), -1)
    for depth, best in zip(depths.min(1).tolist(), depths.argmin(1).tolist(), strict=True):
        way, step = divmod(best, _STEPS + 1)
        yield depth, way, (step + 0.5) / _STEPS


def _cut(blob: Blob, way: np.ndarray, place: float) -> list[Blob]:
    (left, top, right, bottom), strips, (across, down, offset) = blob.bounds, blob.strips, way
    level = ((strips[:, 0] + strips[:, 1]) / 2 - top) / (bottom - top)
    cuts = (left + (right - left) * (place - offset - down * level) / across).astype(int)
    first, second = strips.copy(), strips.copy()
    first[:, 3], second[:, 2] = np.minimum(strips[:, 3], cuts), np.maximum(strips[:, 2], cuts)
    halves = [half[half[:, 2] < half[:, 3]] for half in (first, second)]
    return parts_of(blob, halves) if all(map(len, halves)) else []
