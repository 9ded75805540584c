"""Names for the arrays that the model passes around, and the neighbourhood that it uses."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float32]  # anything of grid or frame size
Small = NDArray[np.float64]  # weights and rank × rank matrices
Cells = NDArray[np.uint8]  # one byte for each cell of the grid; as a mask, 0 or 1
Indices = NDArray[np.int64]
Windows = Indices  # each is its top, bottom, left and right; from left to right, none overlapping
Area = tuple[slice, slice]  # rows and columns

NEIGHBOURS = np.ones((3, 3), np.uint8)  # a cell and the eight around it, for OpenCV's morphology
