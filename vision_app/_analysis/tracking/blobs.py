"""The connected pieces of a frame's foreground, and the boxes that stand for them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vision_app._detection import Detection, Strips

Bounds = tuple[float, float, float, float]  # left, top, right, bottom; the last two excluded
Point = tuple[float, float]


class Blob(NamedTuple):
    """Some foreground, in the frame's pixels."""

    bounds: Bounds
    area: float
    centre: Point  # of mass


def blobs_of(detection: Detection) -> list[Blob]:
    boxes = detection.objects
    if not boxes:
        return []
    top, bottom, left, right, owner = detection.strips.T
    mass = np.maximum((bottom - top) * (right - left), 1)  # a shake can squeeze a cell to nothing
    sums = (
        np.bincount(owner, weights, len(boxes)).tolist()
        for weights in (2 * mass, mass * (left + right), mass * (top + bottom))
    )
    blobs = []
    for (x, y, width, height, area), total, across, down in zip(boxes, *sums, strict=True):
        # Strips are whole cells of the grid. They overhang a box that a region has cut, and
        # there are none if the region keeps only the rim of an outline.
        across, down = (across / total, down / total) if total else (x + width / 2, y + height / 2)
        centre = min(max(across, x), x + width), min(max(down, y), y + height)
        blobs.append(Blob((x, y, x + width, y + height), area, centre))
    return blobs


def joined(blobs: Sequence[Blob]) -> Blob:
    if len(blobs) == 1:
        return blobs[0]
    lefts, tops, rights, bottoms = zip(*(blob.bounds for blob in blobs), strict=True)
    area = sum(blob.area for blob in blobs)
    x = sum(blob.centre[0] * blob.area for blob in blobs) / area
    y = sum(blob.centre[1] * blob.area for blob in blobs) / area
    return Blob((min(lefts), min(tops), max(rights), max(bottoms)), area, (x, y))


def part_within(strips: Sequence[Sequence[int]], bounds: Bounds) -> Blob | None:
    """What there is of these strips inside a box."""
    left, top, right, bottom = bounds
    least_x, least_y, most_x, most_y = right, bottom, left, top
    area = across = down = 0.0
    # Conditions in place of min and max, which would take three times as long.
    for upper, lower, first, end, _ in strips:
        if upper >= bottom or lower <= top or first >= right or end <= left:
            continue
        x0, x1 = first if first > left else left, end if end < right else right
        y0, y1 = upper if upper > top else top, lower if lower < bottom else bottom
        mass = (x1 - x0) * (y1 - y0)
        area, across, down = area + mass, across + mass * (x0 + x1), down + mass * (y0 + y1)
        least_x, most_x = x0 if x0 < least_x else least_x, x1 if x1 > most_x else most_x
        least_y, most_y = y0 if y0 < least_y else least_y, y1 if y1 > most_y else most_y
    if not area:
        return None
    return Blob((least_x, least_y, most_x, most_y), area, (across / area / 2, down / area / 2))


def strips_of(strips: Strips, blob: int) -> list[list[int]]:
    return strips[strips[:, 4] == blob].tolist()


def size_of(bounds: Bounds) -> float:
    return (bounds[2] - bounds[0]) * (bounds[3] - bounds[1])


def overlap(one: Bounds, other: Bounds) -> float:
    """The area that two boxes share."""
    width = min(one[2], other[2]) - max(one[0], other[0])
    height = min(one[3], other[3]) - max(one[1], other[1])
    return width * height if width > 0 and height > 0 else 0.0
