"""The two forms in which a picture travels from a source to the model."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vision_app._errors import FrameError

Image = NDArray[np.uint8]

MAX_PIXELS = 1 << 27  # 134 megapixels: four times 8K video


class Planes(NamedTuple):
    """A decoder's upright 8-bit 4:2:0 picture. Rows may be padded, so no plane is copied."""

    luma: Image  # at least height × width, C-contiguous
    blue: Image  # Cb, at least half of each, rounded up
    red: Image  # Cr, likewise
    width: int
    height: int
    full_range: bool = False  # luma spans 0–255, not 16–235
    bt709: bool = False  # otherwise BT.601


Picture = Image | Planes  # an Image is grey, BGR or BGRA


def picture_size(picture: Picture) -> tuple[int, int]:
    """Width and height in pixels."""
    if isinstance(picture, Planes):
        return picture.width, picture.height
    return picture.shape[1], picture.shape[0]


def check_frame_size(width: int, height: int) -> None:
    """Refuse an absurd size before memory is taken for it."""
    if width * height > MAX_PIXELS:
        raise FrameError(
            f"a frame of {width}×{height} is above the limit of {MAX_PIXELS // 10**6} megapixels"
        )
