"""Brings HDR video, in HLG or PQ, to ordinary colours. The curves are those of ITU-R BT.2100.

FFmpeg's scaler can do this too, but takes seconds to build its tables, on each thread.
"""

from functools import cache
from typing import cast

import cv2
import numpy as np
from numpy.typing import NDArray

from vision_app._pictures import Image

PQ, HLG = 16, 18  # as FFmpeg numbers transfer functions

_WHITE = 203  # cd/m², of a sheet of paper in HDR
_KNEE = 0.75  # of white; what is brighter is compressed into the rest of the range
_STRIP = 1 << 15  # pixels at a time, whose floats stay in the cache
_BT2020_TO_BT709 = np.array(  # for linear BGR
    [[1.1187, -0.1006, -0.0182], [-0.0083, 1.1329, -0.1246], [-0.0728, -0.5876, 1.6605]]
)
_ROOT_TO_GAMMA = (255 * np.linspace(0, 1, 256) ** (2 / 2.4)).round().astype(np.uint8)


def tone_map(image: Image, transfer: int) -> Image:
    rows = max(_STRIP // image.shape[1], 1)
    return np.vstack(
        [_map(image[top : top + rows], transfer) for top in range(0, len(image), rows)]
    )


def _map(image: Image, transfer: int) -> Image:
    light = cv2.transform(cv2.LUT(image, _light(transfer)), _BT2020_TO_BT709)
    root = cv2.sqrt(np.maximum(light, 0, out=light))  # far quicker than a power
    return cast(Image, cv2.LUT(cv2.convertScaleAbs(root, alpha=255), _ROOT_TO_GAMMA))


@cache
def _light(transfer: int) -> NDArray[np.float32]:
    """The light of each 8-bit value, from 0 to 1."""
    signal = np.linspace(0, 1, 256)
    if transfer == PQ:
        power = signal ** (1 / 78.84375)
        ratio = np.maximum(power - 0.8359375, 0) / (18.8515625 - 18.6875 * power)
        light = 10_000 * ratio ** (1 / 0.1593017578125) / _WHITE
    else:
        upper = (np.exp((signal - 0.55991073) / 0.17883277) + 0.28466892) / 12
        light = 1000 * np.where(signal <= 0.5, signal**2 / 3, upper) ** 1.2 / _WHITE
    excess, room = np.maximum(light - _KNEE, 0), 1 - _KNEE
    return (np.minimum(light, _KNEE) + room * excess / (excess + room)).astype(np.float32)
