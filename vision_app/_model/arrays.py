"""Names for the arrays that the model passes around."""

from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float32]  # anything of grid or frame size
Small = NDArray[np.float64]  # coefficients and rank × rank matrices
Cells = NDArray[np.uint8]  # one byte for each cell of the grid; as a mask, 0 or 1
Indices = NDArray[np.int64]
Roi = tuple[int, int, int, int]  # a region of interest: top, bottom, left and right, in cells
Rois = Indices  # one in each row; from left to right, none overlapping

NEIGHBOURS = np.ones((3, 3), np.uint8)  # a cell and the eight around it, for OpenCV's morphology


class Fit(NamedTuple):
    """A frame beside what the subspace makes of it. The first three are luma, Cb and Cr planes."""

    frame: Floats
    background: Floats
    variance: Floats  # that residuals are judged by
    score: Floats  # each cell's residual in standard deviations, times the sensitivity


def widened(cells: Cells, margin: int = 1) -> Cells:
    return np.asarray(cv2.dilate(cells, NEIGHBOURS, iterations=margin), np.uint8)
