"""Divides a blob among the objects that have merged in it."""

from collections.abc import Sequence
from operator import itemgetter

from vision_app._analysis.tracking.blobs import Blob, Bounds, part_within

_Span = tuple[float, float]

_MARGIN = 0.1  # of a box's length: how far it may be from where it is expected


def divide(blob: Blob, strips: Sequence[Sequence[int]], expected: Sequence[Bounds]) -> list[Blob]:
    """Each object keeps its size, and moves so that together they fill the blob."""
    left, top, right, bottom = blob.bounds
    columns = [(box[0], box[2]) for box in expected]
    rows = [(box[1], box[3]) for box in expected]
    highest, lowest = min(strips, key=itemgetter(0)), max(strips, key=itemgetter(1))
    leftmost, rightmost = min(strips, key=itemgetter(2)), max(strips, key=itemgetter(3))
    columns, rows = (
        _spread(columns, left, right, _meeting(rows, leftmost[:2]), _meeting(rows, rightmost[:2])),
        _spread(rows, top, bottom, _meeting(columns, highest[2:4]), _meeting(columns, lowest[2:4])),
    )
    parts = []
    for (x0, x1), (y0, y1) in zip(columns, rows, strict=True):
        box = x0, y0, x1, y1
        part = part_within(strips, box)
        area, centre = part[1:] if part else (1.0, ((x0 + x1) / 2, (y0 + y1) / 2))
        parts.append(Blob(box, area, centre))
    return parts


def _meeting(spans: list[_Span], tip: Sequence[int]) -> list[int]:
    """The objects that are level with one of the blob's tips, so that it can be theirs."""
    level = [
        index
        for index, (start, end) in enumerate(spans)
        if start - _MARGIN * (end - start) < tip[1] and tip[0] < end + _MARGIN * (end - start)
    ]
    return level or list(range(len(spans)))


def _spread(
    spans: list[_Span], low: float, high: float, at_low: list[int], at_high: list[int]
) -> list[_Span]:
    """Along one axis: all lie inside the blob, and each of its ends is the end of some object."""
    first = min(at_low, key=lambda index: spans[index][0])
    last = max(at_high, key=lambda index: spans[index][1])
    placed = []
    for index, (start, end) in enumerate(spans):
        length = min(end - start, high - low)
        if index == first == last:
            start = (low + high - length) / 2
        elif index == first:
            start = low
        elif index == last:
            start = high - length
        start = min(max(start, low), high - length)
        placed.append((start, start + length))
    return placed
