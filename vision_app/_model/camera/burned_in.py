"""Finds what is burned into the picture, and so stays put while the ground moves under it.

That is a clock, a camera's name, a logo, or black bars. Each would pass for an object that the
camera follows, and leave a ghost behind.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from vision_app._model.arrays import Cells, Floats
from vision_app._model.camera import warps
from vision_app._model.camera.warps import IDENTITY, Warp
from vision_app._pictures import Image

_WORD = (11, 5)  # cells across and down, over which strokes are compared
_LEAST_STROKES = 30.0  # root-mean-square of the cross derivative, in levels
_MOST_CHANGE = 0.6  # of its square
_LEAST_PATCH = np.ones((3, 7), np.uint8)  # less may agree by chance
_LEAST_TRAVEL = 1.5  # cells; after so many, no ground looks as it did
_PROVING_TRAVEL = 10.0
_MARGIN = (0.06, 0.02)  # of the picture's width: across for a clock's changing digits, and down
_BLACK = 24  # level


@dataclass
class BurnedIn:
    picture: Image  # the luma when the camera began to move
    kept: Cells  # where its strokes have been in every frame since
    travel: Warp  # from that frame to the last

    @classmethod
    def beginning(cls, luma: np.ndarray, covered: Cells | None = None) -> "BurnedIn":
        picture = np.asarray(cv2.convertScaleAbs(luma), np.uint8)
        kept = cv2.blur(np.square(_strokes(picture)), _WORD) > _LEAST_STROKES**2
        return cls(picture, (kept > (0 if covered is None else covered)).view(np.uint8), IDENTITY)

    @classmethod
    def throughout(cls, packed: list[Image]) -> "BurnedIn":
        """In the frames of a start. What the camera follows keeps its place, but not so exactly."""
        found = cls.beginning(packed[0][0])
        for frame in packed[1:]:
            found.follow(frame[0], IDENTITY)
        return found

    def follow(self, luma: np.ndarray, step: Warp) -> None:
        """Take the next frame. `step` leads to it from the last one."""
        if self.kept.any():
            # The ground behind lettering changes its strokes too, so what is proven stays so.
            proven, known = self._beyond(_PROVING_TRAVEL), _strokes(self.picture)
            change, whole = (cv2.blur(np.square(x), _WORD) for x in (_strokes(luma) - known, known))
            kept = self.kept & (change < _MOST_CHANGE * whole)
            self.kept = proven | (cv2.morphologyEx(kept, cv2.MORPH_OPEN, _LEAST_PATCH) > 0)
            self.travel = step @ self.travel

    def cells(self, luma: Floats) -> Cells | None:
        """Those of that frame that show no ground, if any."""
        cells = _bars(luma)
        if self.kept.any():
            words = self._beyond(_LEAST_TRAVEL)
            across, down = (2 * round(share * luma.shape[1]) + 1 for share in _MARGIN)
            cells[cv2.dilate(words, np.ones((down, across), np.uint8)) > 0] = 1
        return cells if cells.any() else None

    def _beyond(self, travel: float) -> Cells:
        """The kept cells under which the ground has moved by more than so many cells."""
        places, cells = np.argwhere(self.kept)[:, ::-1], np.zeros_like(self.kept)
        is_far = np.hypot(*(warps.moved(places, self.travel) - places).T) > travel
        cells[places[is_far, 1], places[is_far, 0]] = 1
        return cells


def _strokes(luma: np.ndarray) -> np.ndarray:
    """Not plain edges, since one that runs along the motion stays put too."""
    return cv2.Sobel(luma, cv2.CV_32F, 1, 1)


def _bars(luma: Floats) -> Cells:
    """Black rows or columns on two opposite sides, and the blended lines beside them."""
    bars = np.zeros(luma.shape, np.uint8)
    for lines, marks in (luma, bars), (luma.T, bars.T):
        if max(lines[0].max(), lines[-1].max()) < _BLACK:
            lit = np.flatnonzero(lines.max(axis=1) >= _BLACK)
            if len(lit) and abs(lit[0] - (len(lines) - 1 - lit[-1])) <= 1:
                marks[: lit[0] + 2] = marks[lit[-1] - 1 :] = 1
    return bars
