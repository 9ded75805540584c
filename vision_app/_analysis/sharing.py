"""Divides a blob among the objects that have merged in it."""

from collections.abc import Sequence

from vision_app._analysis.blobs import Blob, Bounds, part_within

_MARGIN = 0.1  # of a box's sides: how far beyond it foreground still draws it


def divide(blob: Blob, strips: Sequence[Sequence[int]], expected: Sequence[Bounds]) -> list[Blob]:
    """Each object keeps its size, and moves so that together they fill the blob."""
    left, top, right, bottom = blob.bounds
    columns = _spread([(box[0], box[2]) for box in expected], left, right)
    rows = _spread([(box[1], box[3]) for box in expected], top, bottom)
    parts = []
    for (x0, x1), (y0, y1) in zip(columns, rows, strict=True):
        box = x0, y0, x1, y1
        part = part_within(strips, box)
        parts.append(part or Blob(box, 1.0, ((x0 + x1) / 2, (y0 + y1) / 2)))
        parts[-1] = parts[-1]._replace(bounds=box)
    return parts


def _spread(spans: list[tuple[float, float]], low: float, high: float) -> list[tuple[float, float]]:
    """Along one axis: all lie inside the blob, and each of its ends is the end of some object."""
    first = min(range(len(spans)), key=lambda index: spans[index][0])
    last = max(range(len(spans)), key=lambda index: spans[index][1])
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
