"""What a track's own history says about it, as the numbers that it is judged by."""

from math import hypot, log, log1p, pi
from typing import NamedTuple

from vision_app._analysis.tracking.blobs import Blob, colour_distance
from vision_app._analysis.tracking.boxes import Bounds, Move, Point, common_shift, moved, size_of

FEATURES = 34

_PRECISION = 0.1  # of a blob's side, to which its place is known
_LARGE, _STIRRING = 0.05, 10.0  # of the frame; per cent of its cells
_SPECK = 0.005  # of the frame
_MEMORY = 40  # sightings over which means are taken, so that a speck can yet become something


class Surroundings(NamedTuple):
    """Of one frame."""

    width: int
    height: int
    cell: float  # pixels along a cell of the model's grid
    interval: float  # seconds since the frame before


class Evidence:
    def __init__(self, blob: Blob, time: float, *, from_edge: bool) -> None:
        self._origin = blob.bounds
        self.from_edge = from_edge
        self.sightings = 0
        self.false_starts: float | None = None  # of late, where it was when first judged
        self.surprise = 0.0  # minus the log of the chance that new blobs fell into line so
        self.shift: Point = (0.0, 0.0)  # of both ends of its box, from the origin
        self._since = self._time = time
        self._last = blob
        self._path = self._farthest = 0.0
        self._first_area = blob.area
        self._motion = [0.0] * 4
        self._means = [0.0] * 15

    def add(self, blob: Blob, time: float, miss: float, alike: Point, around: Surroundings) -> None:
        """`miss` is its distance from where it was expected. `alike` has the number of blobs of
        about its size, and that of those which appear in a usual frame."""
        self.sightings += 1
        last, self._last, self._time = self._last, blob, time
        left, top, right, bottom = blob.bounds
        contrast, brighter, score, stir, unlike, seen, known, beyond = blob.look
        contrast += 2
        blue, red = blob.colours[1:3]
        values = (
            blob.area, contrast, score, brighter / contrast, stir, (seen + 2) / (seen + known + 4),
            min(seen / contrast, 3), blob.area / size_of(blob.bounds),
            log((bottom - top) / (right - left)), min(bottom, around.height - top), *alike,
            abs(blue) + abs(red), min(unlike / contrast, 1), min(beyond / contrast, 2),
        )  # fmt: skip
        self._means = _blended(self._means, values, self.sightings)
        if self.sightings == 1:
            return
        step = hypot(blob.centre[0] - last.centre[0], blob.centre[1] - last.centre[1])
        self._path += step
        target = pi * (miss + _PRECISION * blob.side) ** 2 / (around.width * around.height)
        if stir or blob.area > _SPECK * around.width * around.height:  # or it shows nothing new
            self.surprise = max(self.surprise - 1 - log(target * alike[1] + 1e-4), 0)
        colour = min(colour_distance(blob.colours, last.colours) / contrast, 1)
        changes = (
            step,
            miss if self.sightings > 2 else step / 2,
            abs(log(blob.area / last.area)),
            colour,
        )
        self._motion = _blended(self._motion, changes, self.sightings - 1)
        self.shift = (
            _shift(self._origin, blob.bounds, 0, around.width),
            _shift(self._origin, blob.bounds, 1, around.height),
        )
        self._farthest = max(self._farthest, hypot(*self.shift))

    def carry(self, move: Move) -> None:
        self._origin, self._last = moved(self._origin, move), self._last.carried(move)

    def is_plain(self, around: Surroundings) -> bool:
        """Whether it is large, lasts and stirs. The fit has seen too few such to be trusted."""
        area, _, _, _, stir, outline = self._means[:6]
        stir = min(stir, self._last.look.stir)  # a jump of the exposure stirs only at first
        is_large = area > _LARGE * around.width * around.height
        return is_large and stir > _STIRRING and outline > 0.45 and self._time - self._since >= 1

    def features(self, around: Surroundings) -> list[float]:
        """None of them depends on the picture's size in pixels."""
        (
            area, contrast, score, brighter, stir, outline, sharpness, fill, upright, margin, alike,
            new, tint, unlike, beyond,
        ) = self._means  # fmt: skip
        step, miss, resizing, recolouring = self._motion
        side, interval = area**0.5, max(around.interval, 0.01)
        age, gone = self._time - self._since + interval, hypot(*self.shift)
        return [
            log(min(age, 10)),
            log(min(self.sightings, _MEMORY)),
            log(min(max(interval, 0.03), 2)),
            min(self.sightings * interval / age, 1),
            log(max(area / (around.width * around.height), 1e-4)),
            log(min(side / around.cell, 30)),
            log1p(min(4 * self._farthest / side, 80)),
            log(self._farthest / hypot(around.width, around.height) + 0.005),
            gone / (self._path + 0.1 * side),
            log(step / side / min(interval, 1) + 0.1),
            min(miss / (step + 0.03 * side), 2),
            log(miss / side + 0.02),
            log(resizing + 0.03),
            log(recolouring + 0.03),
            min(abs(log(self._last.area / self._first_area)), 2),
            max(self.shift[1], 0) / (gone + 0.5 * side),
            log(contrast),
            log(min(score, 30) + 2),
            brighter,
            log(stir + 2),
            outline,
            sharpness,
            fill,
            max(min(upright, 1.5), -1.5),
            min(abs(upright), 2),
            min(margin / around.height, 0.2),
            self.from_edge,
            log(min(alike, 40)),
            log(min(new, 10) + 0.05),
            log(tint + 4),
            unlike,
            log(beyond + 0.03),
            log(max(self._last.area / (around.width * around.height), 1e-4)),
            log1p(self.false_starts or 0),
        ]


def _blended(means: list[float], values: tuple[float, ...], count: int) -> list[float]:
    gain = 1 / min(count, _MEMORY)
    return [mean + gain * (value - mean) for mean, value in zip(means, values, strict=True)]


def _shift(origin: Bounds, bounds: Bounds, axis: int, limit: int) -> float:
    low, high = bounds[axis] - origin[axis], bounds[axis + 2] - origin[axis + 2]
    if bounds[axis] <= 0 and origin[axis] <= 0:  # the frame's edge hides that end
        return high
    if bounds[axis + 2] >= limit and origin[axis + 2] >= limit:
        return low
    return common_shift(low, high)
