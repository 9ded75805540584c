"""Watched and ignored polygons, drawn as a map of where foreground counts."""

from functools import lru_cache

import cv2
import numpy as np

from vision_app._model.foreground.bitmask import BitMask, bitmask_of
from vision_app._pictures import Image
from vision_app._settings import Region

_FRACTION_BITS = 4


@lru_cache(maxsize=4)
def counted_pixels(
    watch: tuple[Region, ...], ignore: tuple[Region, ...], width: int, height: int
) -> Image:
    """255 where foreground counts, and 0 elsewhere."""
    counted = np.full((height, width), 0 if watch else 255, np.uint8)
    for regions, value in ((watch, 255), (ignore, 0)):
        for region in regions:  # one at a time, or overlaps would cancel
            corners = (np.multiply(region.points, (width, height)) - 0.5) * 2**_FRACTION_BITS
            cv2.fillPoly(counted, [corners.round().astype(np.int32)], value, shift=_FRACTION_BITS)
    return counted


@lru_cache(maxsize=4)
def counted_bits(
    watch: tuple[Region, ...], ignore: tuple[Region, ...], width: int, height: int
) -> BitMask:
    return bitmask_of(counted_pixels(watch, ignore, width, height))


@lru_cache(maxsize=4)
def counted_cells(
    watch: tuple[Region, ...], ignore: tuple[Region, ...], width: int, height: int,
    shape: tuple[int, int],
) -> Image:  # fmt: skip
    """Not 0 in the cells of a grid where any pixel counts."""
    counted = counted_pixels(watch, ignore, width, height)
    return np.asarray(cv2.resize(counted, shape[::-1], interpolation=cv2.INTER_AREA), np.uint8)
