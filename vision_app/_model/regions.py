"""Watched and ignored polygons, drawn as a map of where foreground counts."""

from functools import lru_cache

import cv2
import numpy as np

from vision_app._model.stencil import Stencil, stencil_of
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
def counted_stencil(
    watch: tuple[Region, ...], ignore: tuple[Region, ...], width: int, height: int
) -> Stencil:
    return stencil_of(counted_pixels(watch, ignore, width, height))
