"""Applies the regions and the smallest object to a detection that was made without them."""

from functools import cached_property

import cv2
import numpy as np

from vision_app._detection import BACKGROUND, FOREGROUND, Box, Detection, Strips
from vision_app._pictures import Image
from vision_app._settings import Settings


class Narrower:
    """An object that a region cuts is measured by its strips, so to within a cell of the grid."""

    def __init__(self, settings: Settings, width: int, height: int) -> None:
        self._settings, self._width, self._height = settings, width, height
        self._least = settings.min_area * width * height
        self._has_regions = bool(settings.watch or settings.ignore)

    def __call__(self, found: Detection) -> Detection:
        if not self._has_regions and all(box.area >= self._least for box in found.objects):
            return found
        kept: list[Box] = []
        dropped, pieces = [], [found.strips[:0]]
        for index, whole in enumerate(found.objects):
            box, strips = whole, found.strips[found.strips[:, 4] == index]
            if self._has_regions and box.area >= self._least:
                box, strips = self._cut(box, strips)
            if box.area >= max(self._least, 1):
                strips[:, 4] = len(kept)
                kept.append(box)
                pieces.append(strips)
            else:
                dropped.append(whole)
        return found._replace(
            mask=self._mask(found.mask, dropped, kept) if found.mask.size else found.mask,
            foreground=sum(box.area for box in kept) / (self._width * self._height),
            objects=tuple(kept),
            strips=np.concatenate(pieces),
        )

    @cached_property
    def _counted(self) -> Image:
        """255 where foreground counts."""
        watch, ignore = self._settings.watch, self._settings.ignore
        counted = np.full((self._height, self._width), 0 if watch else 255, np.uint8)
        for level, region in [*((255, each) for each in watch), *((0, each) for each in ignore)]:
            corners = np.multiply(region.points, (self._width, self._height)) - 0.5
            cv2.fillPoly(counted, [np.rint(corners * 16).astype(np.int32)], level, shift=4)
        return counted

    @cached_property
    def _sums(self) -> np.ndarray:
        """How many pixels count above and to the left of each corner."""
        return cv2.integral(self._counted // 255)

    def _cut(self, box: Box, strips: Strips) -> tuple[Box, Strips]:
        x, y, right, bottom = box.x, box.y, box.x + box.width, box.y + box.height
        sums = self._sums
        inside = sums[bottom, right] - sums[y, right] - sums[bottom, x] + sums[y, x]
        if inside == box.width * box.height:
            return box, strips
        if not inside:
            return box._replace(area=0), strips
        rows = ((strips[:, 0] + strips[:, 1]) // 2).clip(0, self._height - 1)
        columns = np.arange(x, right)
        covered = (strips[:, 2:3] <= columns) & (columns < strips[:, 3:4])
        counted = covered & (self._counted[rows, x:right] > 0)
        owners, edges = np.nonzero(np.diff(counted, axis=1, prepend=False, append=False))
        if not len(edges):
            return box._replace(area=0), strips
        cut = strips[owners[::2]]
        cut[:, 2], cut[:, 3] = x + edges[::2], x + edges[1::2]
        left, top = int(cut[:, 2].min()), max(int(cut[:, 0].min()), y)
        right, bottom = int(cut[:, 3].max()), min(int(cut[:, 1].max()), bottom)
        area = round(box.area * int(counted.sum()) / int(covered.sum()))
        return Box(left, top, right - left, max(bottom - top, 1), area), cut

    def _mask(self, whole: Image, dropped: list[Box], kept: list[Box]) -> Image:
        mask = whole.copy()
        for box in dropped:
            patch = mask[_area_of(box)]
            patch[patch == FOREGROUND] = BACKGROUND
        for box in kept if dropped else ():  # a dropped object's box may overlap a kept one
            mask[_area_of(box)] = whole[_area_of(box)]
        return mask & self._counted if self._has_regions else mask


def _area_of(box: Box) -> tuple[slice, slice]:
    return slice(box.y, box.y + box.height), slice(box.x, box.x + box.width)
