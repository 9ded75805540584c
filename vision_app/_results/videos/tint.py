"""Marks the foreground on a picture. The work is done only inside the objects' boxes."""

from collections.abc import Iterator, Sequence
from functools import cache

import cv2
import numpy as np

from vision_app._detection import FOREGROUND, Box, Detection
from vision_app._pictures import Image

TINT = (255, 45, 110)  # red, green, blue: a pink that is rare in real scenes

_OPACITY = 0.45
TINT_YUV = (116, 125, 216)  # the same colour in BT.601, and near enough in BT.709
_PIXELS_PER_LINE_WIDTH = 640
_MANY_BOXES = 24  # from here on, one pass over the whole picture is quicker

_Bounds = tuple[int, int, int, int]  # left, top, right, bottom


def tinted(image: Image, detection: Detection) -> Image:
    """A copy of a BGR picture with its foreground tinted and boxed."""
    marked = image.copy()
    _tint(marked, detection, TINT[::-1], shrink=1)
    for box in detection.objects:
        cv2.rectangle(marked, box[:4], TINT[::-1], line_width(*image.shape[:2]))
    return marked


def tint_planes(planes: Sequence[Image], detection: Detection) -> None:
    """Tint the Y, Cb and Cr planes of a 4:2:0 picture, in place."""
    for plane, level, shrink in zip(planes, TINT_YUV, (1, 2, 2), strict=True):
        _tint(plane, detection, (level,), shrink)


def _tint(image: Image, detection: Detection, colour: tuple[int, ...], shrink: int) -> None:
    if not detection.objects:
        return
    mask = detection.mask[::shrink, ::shrink]
    bounds = [_bounds(box, shrink) for box in detection.objects]
    for left, top, right, bottom in _without_overlap(bounds):
        area = np.s_[top:bottom, left:right]
        patch = image[area]
        blend = cv2.LUT(patch, _blends(colour))
        cv2.copyTo(blend, (mask[area] == FOREGROUND).view(np.uint8), patch)


def line_width(*sides: int) -> int:
    """In pixels, for drawing on a frame of this size."""
    return max(round(max(sides) / _PIXELS_PER_LINE_WIDTH), 1)


@cache
def _blends(colour: tuple[int, ...]) -> Image:
    """What each level becomes under the tint, in each channel."""
    levels = np.arange(256).reshape(1, 256, 1)
    return np.rint(levels + (np.array(colour) - levels) * _OPACITY).astype(np.uint8)


def _bounds(box: Box, shrink: int) -> _Bounds:
    right, bottom = box.x + box.width, box.y + box.height
    return box.x // shrink, box.y // shrink, -(-right // shrink), -(-bottom // shrink)


def _without_overlap(bounds: list[_Bounds]) -> Iterator[_Bounds]:
    """Rectangles that cover the same, so that no pixel is tinted twice."""
    if len(bounds) < _MANY_BOXES and not any(
        a[0] < b[2] and b[0] < a[2] and a[1] < b[3] and b[1] < a[3]
        for index, a in enumerate(bounds)
        for b in bounds[:index]
    ):
        yield from bounds
    else:
        lefts, tops, rights, bottoms = zip(*bounds, strict=True)
        yield min(lefts), min(tops), max(rights), max(bottoms)
