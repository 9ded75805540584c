"""One view of a picture's bytes, so that grey, BGR, BGRA and YUV share the same kernels."""

from functools import cache
from typing import NamedTuple

import numpy as np

from vision_app._compiled.jit import formula
from vision_app._compiled.vector.lanes import Lanes, load, load_doubled, load_pixels, store
from vision_app._model.arrays import Floats
from vision_app._pictures import Image, Picture, Planes, check_frame_size

Colour = tuple[Lanes, Lanes, Lanes]

GLARE = 8.0  # levels added to both sides of a ratio of lumas, which steadies it near black

# The model's colours: BT.601 luma from 0 to 255, then Cb and Cr centred on 0.
_BT601, _BT709 = (0.114, 0.299), (0.0722, 0.2126)  # the shares of blue and of red in luma


def _from_bgr(blue: float, red: float) -> np.ndarray:
    luma = np.array([blue, 1 - blue - red, red])
    return np.array([luma, ([1, 0, 0] - luma) / (2 - 2 * blue), ([0, 0, 1] - luma) / (2 - 2 * red)])


FROM_BGR = _from_bgr(*_BT601)
TO_BGR = np.linalg.inv(FROM_BGR)


def _affine(matrix: np.ndarray, zero: tuple[int, int, int] = (0, 0, 0)) -> Floats:
    return np.column_stack([matrix, -matrix @ zero]).astype(np.float32)


_BGR = _affine(FROM_BGR)
_GREY = _affine(np.diag([1.0, 0, 0]))


@cache
def _from_yuv(full_range: bool, bt709: bool) -> Floats:
    stretch = np.eye(3) if full_range else np.diag([255 / 219, 255 / 224, 255 / 224])
    recolour = FROM_BGR @ np.linalg.inv(_from_bgr(*_BT709)) if bt709 else np.eye(3)
    return _affine(recolour @ stretch, (0 if full_range else 16, 128, 128))


class Pixels(NamedTuple):
    """Interleaved pixels lie in `rows` alone. Planar ones have their luma there."""

    rows: Image  # height × (width · stride), or wider
    stride: int  # bytes from one pixel to the next
    blue: Image  # half-size chroma planes; empty unless planar
    red: Image
    to_model: Floats  # 3 × 4: from the three stored values, and 1, to the model's colours
    width: int
    height: int

    @property
    def buffers(self) -> tuple[Image, int, Image, Image, Floats]:
        return self.rows, self.stride, self.blue, self.red, self.to_model


def pixels_of(picture: Picture) -> Pixels:
    if isinstance(picture, Planes):
        luma, blue, red = map(_read_only, (picture.luma, picture.blue, picture.red))
        to_model = _from_yuv(picture.full_range, picture.bt709)
        return Pixels(luma, 1, blue, red, to_model, picture.width, picture.height)
    height, width = picture.shape[:2]
    check_frame_size(width, height)
    rows = _read_only(picture).reshape(height, -1)
    stride = rows.shape[1] // width
    return Pixels(rows, stride, _NO_PLANE, _NO_PLANE, _GREY if stride == 1 else _BGR, width, height)


@formula
def colour_at(planes: Floats, y: int, x: int) -> Colour:
    return load(planes, 0, y, x), load(planes, 1, y, x), load(planes, 2, y, x)


@formula
def store_colour(colour: Colour, planes: Floats, y: int, x: int) -> None:
    store(colour[0], planes, 0, y, x)
    store(colour[1], planes, 1, y, x)
    store(colour[2], planes, 2, y, x)


@formula
def stored_at(rows: Image, stride: int, blue: Image, red: Image, y: int, x: int) -> Colour:
    """The three stored values of the pixels from `x` on."""
    if stride == 3:
        return load_pixels(rows, y, x, 3)
    if stride == 4:
        return load_pixels(rows, y, x, 4)
    luma = load(rows, y, x)
    if blue.size == 0:
        return luma, luma, luma
    return luma, load_doubled(blue, y >> 1, x), load_doubled(red, y >> 1, x)


@formula
def converted(stored: Colour, to_model: Floats) -> Colour:
    first, second, third = stored
    m = to_model
    return (
        m[0, 0] * first + m[0, 1] * second + m[0, 2] * third + m[0, 3],
        m[1, 0] * first + m[1, 1] * second + m[1, 2] * third + m[1, 3],
        m[2, 0] * first + m[2, 1] * second + m[2, 2] * third + m[2, 3],
    )


def _read_only(array: Image) -> Image:
    # Numba would compile every kernel twice, for writable arrays and for the others.
    if array.flags.c_contiguous and not array.flags.writeable:
        return array
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view


_NO_PLANE = _read_only(np.empty((0, 0), np.uint8))
