"""A change of light as a picture, without the objects that stand in it."""

import cv2
import numpy as np

from vision_app._model.arrays import Cells, Fit, Floats, widened
from vision_app._model.frames.pixels import GLARE

_MARGIN = 2  # cells around an object that may hold some of it
_FILL_REACH = 12  # a blur as wide as the grid over this fills in the light behind objects


def light_in(fit: Fit, covered: Cells) -> Floats:
    """The residual, with the light behind objects taken to be like that around them."""
    hidden, residual = widened(covered, _MARGIN), fit.frame - fit.background
    if not hidden.any():
        return residual
    level = np.abs(fit.background[0]) + np.float32(GLARE)
    side = 2 * (max(hidden.shape) // _FILL_REACH // 2) + 3

    def around(plane: np.ndarray) -> np.ndarray:
        return cv2.blur(cv2.blur(np.where(hidden, 0, plane), (side, side)), (side, side))

    scale = level / (around(level) + np.float32(1e-3))
    for plane in residual:
        np.copyto(plane, scale * around(plane), where=hidden > 0)
    return residual
