"""Divides a blob among the objects that have merged in it."""

from collections.abc import Sequence
from math import exp
from typing import NamedTuple

import numpy as np

from vision_app._analysis.tracking.blobs import Blob
from vision_app._analysis.tracking.boxes import Bounds

_Span = tuple[float, float]

_MARGIN = 0.1  # of a box's length: how far it may be from where it is expected
_RESIZING_SECONDS = 0.2
_POINTS = 600  # that stand for a large blob


class Part(NamedTuple):
    blob: Blob
    showing: float  # the area that lies in no other object's box

    @property
    def is_clear(self) -> bool:
        return self.showing > self.blob.area / 2


def divide(blob: Blob, expected: Sequence[Bounds], elapsed: float) -> list[Part]:
    """Each object moves so that together they fill the blob. One that mostly shows is also drawn
    towards the outline of what lies nearest to it."""
    if not len(blob.strips):
        return [Part(blob, 0.0)] * len(expected)
    boxes = np.array(_placed(blob, expected))
    points, sides = _points_of(blob)
    masses = sides[0] * sides[1]
    lows, highs = points - sides / 2, points + sides / 2
    middles, halves = (boxes[:, :2] + boxes[:, 2:]) / 2, (boxes[:, 2:] - boxes[:, :2]) / 2
    distances = np.abs((points - middles[:, :, None]) / halves[:, :, None]).max(axis=1)
    inside, owners = distances <= 1, distances.argmin(0)
    areas, showing = inside @ masses, (inside & (inside.sum(0) == 1)) @ masses
    centres = ((inside * masses) @ points.T + middles) / (areas[:, None] + 1)
    gain = 1 - exp(-elapsed / _RESIZING_SECONDS)
    parts = []
    for index, (area, shown) in enumerate(zip(areas.tolist(), showing.tolist(), strict=True)):
        box, own = boxes[index], owners == index
        if shown > area / 2 and own.any():
            box += gain * (np.concatenate([lows[:, own].min(1), highs[:, own].max(1)]) - box)
        bounds, centre = tuple(box.tolist()), tuple(centres[index].tolist())
        parts.append(Part(blob._replace(bounds=bounds, area=max(area, 1), centre=centre), shown))
    return parts


def _points_of(blob: Blob) -> tuple[np.ndarray, np.ndarray]:
    """Points along each strip, as a row of x and one of y, and likewise their sides."""
    top, bottom, left, right = blob.strips.T[:4]
    lengths, heights = right - left, np.maximum(bottom - top, 1)
    counts = (lengths / max(lengths.sum() / _POINTS, heights[0])).astype(int) + 1
    rows = np.arange(len(counts)).repeat(counts)
    steps = (lengths / counts)[rows]
    x = left[rows] + steps * (np.arange(len(rows)) - (counts.cumsum() - counts)[rows] + 0.5)
    return np.array([x, ((top + bottom) / 2)[rows]]), np.array([steps, heights[rows]])


def _placed(blob: Blob, expected: Sequence[Bounds]) -> list[Bounds]:
    (left, top, right, bottom), strips = blob.bounds, blob.strips[:, :4]
    columns = [(box[0], box[2]) for box in expected]
    rows = [(box[1], box[3]) for box in expected]
    highest, _, leftmost, _ = strips[strips.argmin(0)].tolist()
    _, lowest, _, rightmost = strips[strips.argmax(0)].tolist()
    columns, rows = (
        _spread(columns, left, right, _meeting(rows, leftmost[:2]), _meeting(rows, rightmost[:2])),
        _spread(rows, top, bottom, _meeting(columns, highest[2:4]), _meeting(columns, lowest[2:4])),
    )
    return [(x0, y0, x1, y1) for (x0, x1), (y0, y1) in zip(columns, rows, strict=True)]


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
