"""The pieces of a frame's foreground: where each is, and how it looks."""

from collections.abc import Sequence
from math import sqrt
from typing import NamedTuple

import numpy as np

from vision_app._analysis.tracking.boxes import Bounds, Move, Point, moved
from vision_app._detection import Column, Detection, Strips

Colours = Sequence[float]  # luma, Cb and Cr of the upper half, and then of the lower

_CHROMA = 2.0  # counts for more than luma, which changes with the light


class Look(NamedTuple):
    """Means over a blob, as in `Column`."""

    contrast: float
    brighter: float
    score: float
    stir: float
    unlike: float
    edge_seen: float
    edge_known: float
    beyond: float


_NO_LOOK = Look(*[0.0] * len(Look._fields))


class Blob(NamedTuple):
    """Some foreground, in the frame's pixels."""

    bounds: Bounds
    area: float
    centre: Point  # of mass
    colours: Colours
    look: Look
    strips: Strips

    @property
    def side(self) -> float:
        """Of a square with its area."""
        return sqrt(self.area)

    def carried(self, move: Move) -> "Blob":
        """Its strips stay behind."""
        return self._replace(bounds=moved(self.bounds, move), centre=move([self.centre])[0])


def blobs_of(detection: Detection) -> list[Blob]:
    bounds = [(x, y, x + width, y + height) for x, y, width, height, _ in detection.objects]
    return _measured(detection.strips, bounds, [box.area for box in detection.objects])


def parts_of(blob: Blob, parts: Sequence[Strips]) -> list[Blob]:
    """Strips are whole cells of the grid, so they may overhang the blob's box."""
    (x0, y0, x1, y1), bounds = blob.bounds, []
    for number, strips in enumerate(parts):
        strips[:, Column.OWNER] = number
        tops, bottoms, lefts, rights = strips[:, :4].T.tolist()
        left, top = min(max(min(lefts), x0), x1 - 1), min(max(min(tops), y0), y1 - 1)
        right, bottom = max(min(max(rights), x1), left + 1), max(min(max(bottoms), y1), top + 1)
        bounds.append((left, top, right, bottom))
    return _measured(np.concatenate(parts), bounds, [0] * len(parts))


def joined(blobs: Sequence[Blob]) -> Blob:
    """It has the look of the first."""
    if len(blobs) == 1:
        return blobs[0]
    lefts, tops, rights, bottoms = zip(*(blob.bounds for blob in blobs), strict=True)
    area = sum(blob.area for blob in blobs)
    x = sum(blob.centre[0] * blob.area for blob in blobs) / area
    y = sum(blob.centre[1] * blob.area for blob in blobs) / area
    bounds = min(lefts), min(tops), max(rights), max(bottoms)
    return blobs[0]._replace(bounds=bounds, area=area, centre=(x, y))


def masses_of(strips: Strips) -> np.ndarray:
    """A cut can leave nothing of a strip, so each counts for a pixel at least."""
    return np.maximum((strips[:, 1] - strips[:, 0]) * (strips[:, 3] - strips[:, 2]), 1)


def colour_distance(one: Colours, other: Colours) -> float:
    """In levels."""
    (a, b, c, d, e, f), (g, h, i, j, k, m) = one, other
    return (
        abs(a - g) + abs(d - j) + _CHROMA * (abs(b - h) + abs(c - i) + abs(e - k) + abs(f - m))
    ) / 2


def _measured(strips: Strips, bounds: Sequence[Bounds], areas: Sequence[float]) -> list[Blob]:
    """An area of 0 stands for that of the strips."""
    strips = strips[strips[:, 4].argsort(kind="stable")]
    owners, masses = strips[:, 4], masses_of(strips)
    middles = np.array([top + bottom for _, top, _, bottom in bounds])
    # One sum for each half of each blob. The columns from ENDS on are sums already.
    halves = 2 * owners + (strips[:, 0] + strips[:, 1] > middles[owners])
    terms = strips.copy()
    terms[:, 4] = 1
    terms[:, : Column.ENDS] *= masses[:, None]
    columns = strips.shape[1]
    places = (halves * columns)[:, None] + np.arange(columns)
    sums = np.bincount(places.ravel(), terms.ravel(), 2 * len(bounds) * columns)
    sums = sums.reshape(-1, 2, columns)
    ends = np.searchsorted(owners, np.arange(len(bounds) + 1)).tolist()
    return [
        _blob(bounds[index], areas[index], *each, strips[ends[index] : ends[index + 1]])
        for index, each in enumerate(
            zip(sums.sum(1).tolist(), sums[:, :, 4:8].tolist(), strict=True)
        )
    ]


def _blob(
    bounds: Bounds, area: float, sums: list[float], halves: list[list[float]], strips: Strips
) -> Blob:
    top, bottom, left, right, mass = sums[: Column.LUMA]
    ends, *at_ends = sums[Column.ENDS :]
    x0, y0, x1, y1 = bounds
    if not mass:
        return Blob(bounds, area, ((x0 + x1) / 2, (y0 + y1) / 2), (0.0,) * 6, _NO_LOOK, strips)
    centre = (
        min(max((left + right) / mass / 2, x0), x1),
        min(max((top + bottom) / mass / 2, y0), y1),
    )
    upper, lower = halves
    (one, a, b, c), (other, d, e, f) = upper if upper[0] else lower, lower if lower[0] else upper
    colours = a / one, b / one, c / one, d / other, e / other, f / other
    means = [total / mass for total in sums[Column.CONTRAST : Column.ENDS]]
    look = Look(*means, *[total / (ends or 1) for total in at_ends])
    return Blob(bounds, area or mass, centre, colours, look, strips)
