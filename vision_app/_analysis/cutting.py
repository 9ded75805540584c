"""Applies the regions and the smallest object to what the model found in the whole frame."""

from collections.abc import Sequence
from functools import cached_property

import cv2
import numpy as np

from vision_app._detection import BACKGROUND, FOREGROUND, Box, Detection, Pose, Strips
from vision_app._pictures import Image
from vision_app._settings import Settings, smallest_modelled

_FRACTION_BITS = 4  # of a polygon's corners


class RegionCutter:
    """Every object that it keeps has pixels and strips where foreground counts."""

    def __init__(
        self, settings: Settings, width: int, height: int, pose: Pose | None = None
    ) -> None:
        self._settings, self._width, self._height = settings, width, height
        self._least = max(settings.min_area * width * height, 1)
        self._has_regions = bool(settings.watch or settings.ignore)
        self.is_active = self._has_regions or settings.min_area > smallest_modelled(settings)
        self._pose = pose or Pose()
        self._moved: RegionCutter | None = None  # for the last other pose

    def needs_mask(self, found: Detection) -> bool:
        """Whether `apply` does, to measure some object again by its pixels."""
        return self.is_active and any(self._at(found.pose)._to_measure(found.objects))

    def apply(self, found: Detection) -> Detection:
        """`found` is left as it is."""
        return self._at(found.pose)._apply(found) if self.is_active else found

    def _at(self, pose: Pose) -> "RegionCutter":
        """With the regions where that pose has them. Threads share a cutter, so it never moves."""
        for cutter in (self, self._moved):
            if cutter and cutter._pose.homography == pose.homography:
                return cutter
        self._moved = cutter = RegionCutter(self._settings, self._width, self._height, pose)
        return cutter

    def _to_measure(self, boxes: Sequence[Box]) -> list[bool]:
        """For each object, whether its pixels must be counted again.

        That is so on a region's border. The mask does not say whose a pixel is, so once an object
        that is cut or dropped overlaps another, all that overlap share out their pixels anew.
        """
        shares = [*map(self._share_counted, boxes)]
        is_cut = np.array([0 < share < 1 for share in shares], bool)
        is_altered = is_cut | np.array([box.area < self._least for box in boxes], bool)
        if is_altered.any() and (is_altered & (overlaps := _overlapping(boxes))).any():
            is_cut |= overlaps
        return is_cut.tolist()

    def _apply(self, found: Detection) -> Detection:
        has_mask = bool(found.mask.size)
        mask = found.mask & self._counted if has_mask and self._has_regions else found.mask.copy()
        to_measure = self._to_measure(found.objects)
        owners = _owners(found, to_measure) if any(to_measure) else None
        kept: list[Box] = []
        pieces = [found.strips[:0]]
        for index, whole in enumerate(found.objects):
            if not (share := self._share_counted(whole)):
                continue
            box, strips = whole, found.strips[found.strips[:, 4] == index]
            pixels = _under(whole, mask) == FOREGROUND
            if owners is not None and to_measure[index]:
                pixels &= _under(whole, owners) == index
                box = _measured(pixels, whole)
            if share < 1:
                strips = self._cut(strips, box)
            if box.area >= self._least and len(strips):
                strips[:, 4] = len(kept)
                kept.append(box)
                pieces.append(strips)
            else:
                _under(whole, mask)[pixels] = BACKGROUND
        share = sum(box.area for box in kept) / (self._width * self._height)
        strips = np.concatenate(pieces)
        return found._replace(mask=mask, foreground=share, objects=tuple(kept), strips=strips)

    @cached_property
    def _counted(self) -> Image:
        """255 where foreground counts."""
        watch, ignore = self._settings.watch, self._settings.ignore
        counted = np.full((self._height, self._width), 0 if watch else 255, np.uint8)
        for regions, level in ((watch, 255), (ignore, 0)):
            for region in regions:  # one at a time, or overlaps would cancel
                corners = self._pose.to_frame(region.points) * (self._width, self._height) - 0.5
                fixed_point = np.rint(corners * 2**_FRACTION_BITS).astype(np.int32)
                cv2.fillPoly(counted, [fixed_point], level, shift=_FRACTION_BITS)
        return counted

    @cached_property
    def _integral(self) -> np.ndarray:
        return cv2.integral(self._counted // 255)

    def _share_counted(self, box: Box) -> float:
        if not self._has_regions:
            return 1.0
        sums, right, bottom = self._integral, box.x + box.width, box.y + box.height
        count = sums[bottom, right] - sums[box.y, right] - sums[bottom, box.x] + sums[box.y, box.x]
        return int(count) / (box.width * box.height)

    def _cut(self, strips: Strips, box: Box) -> Strips:
        """The stretches of the strips that lie in the box and hold a pixel that counts."""
        strips[:, :2] = strips[:, :2].clip(box.y, box.y + box.height)
        sums, columns = self._integral[:, box.x : box.x + box.width + 1], np.arange(box.width)
        counts = np.diff(sums[strips[:, 1]] - sums[strips[:, 0]], axis=1) > 0
        counts &= (strips[:, 2:3] - box.x <= columns) & (columns < strips[:, 3:4] - box.x)
        owners, edges = np.nonzero(np.diff(counts, axis=1, prepend=False, append=False))
        cut = strips[owners[::2]]
        cut[:, 2], cut[:, 3] = box.x + edges[::2], box.x + edges[1::2]
        return cut


def _under(box: Box, picture: np.ndarray) -> np.ndarray:
    return picture[box.y : box.y + box.height, box.x : box.x + box.width]


def _overlapping(boxes: Sequence[Box]) -> np.ndarray:
    """For each box, whether it shares a pixel with another."""
    x, y, width, height, _ = np.array(boxes).T
    reaches = (x[:, None] < x + width) & (y[:, None] < y + height)
    return (reaches & reaches.T).sum(axis=1) > 1


def _owners(found: Detection, wanted: list[bool]) -> np.ndarray:
    """The index of each pixel's object, within the wanted objects' boxes.

    Where boxes overlap, it is the one whose cell the pixel lies in, or else beside: an outline may
    reach into the next cell.
    """
    owners, boxes = np.empty(found.mask.shape, np.int32), found.objects
    for index in np.flatnonzero(wanted):
        _under(boxes[index], owners)[:] = index
    strips = found.strips[(_overlapping(boxes) & wanted)[found.strips[:, 4]], :5]
    cell = int((strips[:, 1] - strips[:, 0]).max(initial=0))
    for reach in (cell, 0):
        for top, bottom, left, right, index in strips.tolist():
            x, y, width, height, _ = boxes[index]
            rows = slice(max(top - reach, y), max(min(bottom + reach, y + height), 0))
            owners[rows, max(left - reach, x) : max(min(right + reach, x + width), 0)] = index
    return owners


def _measured(pixels: np.ndarray, whole: Box) -> Box:
    x, y, width, height = cv2.boundingRect(pixels.view(np.uint8))
    return Box(whole.x + x, whole.y + y, width, height, int(np.count_nonzero(pixels)))
