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


def check_image(image: object, kinds: str = "") -> np.ndarray:
    """Refuse all but a grey, BGR or BGRA array of uint8, or of these kinds of NumPy type."""
    if image is None:
        raise FrameError("the frame is None: the video has ended, or could not be read")
    if not isinstance(image, np.ndarray) or not (
        image.dtype == np.uint8 or image.dtype.kind in kinds
    ):
        kind, wanted = (
            getattr(image, "dtype", type(image).__name__),
            "numbers" if kinds else "uint8",
        )
        raise FrameError(f"a frame must be a NumPy array of {wanted} (got {kind})")
    if image.size == 0 or image.ndim < 2 or image.shape[2:] not in ((), (1,), (3,), (4,)):
        raise FrameError(f"a frame must be grey, BGR or BGRA (got the shape {image.shape})")
    check_frame_size(*picture_size(image))
    return image


def check_frame_size(width: int, height: int) -> None:
    """Refuse an absurd size before memory is taken for it."""
    if width * height > MAX_PIXELS:
        raise FrameError(
            f"a frame of {width}×{height} is above the limit of {MAX_PIXELS // 10**6} megapixels"
        )
