"""Applies the regions and the smallest object to what the model found in the whole frame."""

from functools import cached_property

import cv2
import numpy as np

from vision_app._detection import BACKGROUND, FOREGROUND, Box, Detection, Pose, Strips
from vision_app._pictures import Image
from vision_app._settings import Settings

_FRACTION_BITS = 4  # of a polygon's corners


class RegionCutter:
    """Every object that it keeps has pixels and strips where foreground counts."""

    def __init__(
        self, settings: Settings, width: int, height: int, pose: Pose | None = None
    ) -> None:
        self._settings, self._width, self._height = settings, width, height
        self._least = max(settings.min_area * width * height, 1)
        self.has_regions = bool(settings.watch or settings.ignore)
        self._pose = pose or Pose()
        self._moved: RegionCutter | None = None  # for the last other pose

    def needs_mask(self, found: Detection) -> bool:
        """Whether `apply` does: an object on a region's border is measured again by its pixels."""
        cutter = self._at(found.pose)
        return any(0 < cutter._share_counted(box) < 1 for box in found.objects)

    def apply(self, found: Detection) -> Detection:
        """`found` is left as it is."""
        if not self.has_regions and all(box.area >= self._least for box in found.objects):
            return found
        return self._at(found.pose)._apply(found)

    def _at(self, pose: Pose) -> "RegionCutter":
        """With the regions where that pose has them. Threads share a cutter, so it never moves."""
        for cutter in (self, self._moved):
            if cutter and cutter._pose.homography == pose.homography:
                return cutter
        self._moved = cutter = RegionCutter(self._settings, self._width, self._height, pose)
        return cutter

    def _apply(self, found: Detection) -> Detection:
        has_mask = bool(found.mask.size)
        mask = found.mask & self._counted if has_mask and self.has_regions else found.mask.copy()
        kept: list[Box] = []
        pieces = [found.strips[:0]]
        for index, whole in enumerate(found.objects):
            if not (share := self._share_counted(whole)):
                continue
            box, strips = whole, found.strips[found.strips[:, 4] == index]
            if share < 1:
                box = _measured(_pixels_of(found, index, mask), whole)
                strips = self._cut(strips, box)
            if box.area >= self._least and len(strips):
                strips[:, 4] = len(kept)
                kept.append(box)
                pieces.append(strips)
            elif has_mask:
                _under(whole, mask)[_pixels_of(found, index, mask)] = BACKGROUND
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
        if not self.has_regions:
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


def _under(box: Box, mask: Image) -> Image:
    return mask[box.y : box.y + box.height, box.x : box.x + box.width]


def _pixels_of(found: Detection, index: int, mask: Image) -> np.ndarray:
    """Which pixels of an object's box are that object's, and are foreground in `mask`."""
    box = found.objects[index]
    pixels = _under(box, mask) == FOREGROUND
    if np.count_nonzero(_under(box, found.mask) == FOREGROUND) == box.area:
        return pixels
    # Another object reaches into the box. A pixel is the object's whose cell it lies in, or else,
    # as an outline may reach into the next cell, the object's whose cell it lies beside.
    owned = np.ones(pixels.shape, bool)
    strips = found.strips[:, :5] - (box.y, box.y, box.x, box.x, 0)
    cell = int((strips[:, 1] - strips[:, 0]).max())
    for reach in (cell, 0):
        grown = (strips + reach * np.array([-1, 1, -1, 1, 0])).clip(0)
        is_near = (grown[:, 0] < box.height) & (grown[:, 2] < box.width) & grown[:, 1].astype(bool)
        for top, bottom, left, right, owner in grown[is_near].tolist():
            owned[top:bottom, left:right] = owner == index
    return pixels & owned


def _measured(pixels: np.ndarray, whole: Box) -> Box:
    x, y, width, height = cv2.boundingRect(pixels.view(np.uint8))
    return Box(whole.x + x, whole.y + y, width, height, int(np.count_nonzero(pixels)))
