"""Decides when a change of light deserves a direction of the subspace, and gives that direction."""

from dataclasses import dataclass
from math import exp

import cv2
import numpy as np

from vision_app._model.arrays import Cells, Fit, Floats, widened
from vision_app._model.background.survey import Survey, on_cells
from vision_app._model.frames.pixels import GLARE
from vision_app._model.parameters import Parameters

_SWITCH_SHARE = 0.5  # of the picture
_OVEREXPOSED = 0.15  # if more of it loses its texture in a switch, that is not to objects
_LONGEST_FRAME = 0.2  # seconds that one frame counts for: alone, it proves little
_LARGE_COVER, _COVER_MEMORY = 0.06, 2.0  # share of the picture; seconds
_MARGIN = 2  # cells around an object that may hold some of it
_FILL_REACH = 12  # a blur as wide as the grid over this fills in the light behind objects


@dataclass
class LightWatch:
    """Waits for a change of light that is wide and lasts. It need not keep still."""

    lit_for: float = 0.0  # seconds, times the share of the picture
    cover: float = 0.0  # the largest share of the picture that objects have had of late

    @property
    def allowance(self) -> float:
        """The share of the picture whose light is put down to objects.

        Each brings its own shade. A large one also dims the room and sways the camera's exposure.
        """
        return self.cover * (1 + self.cover / _LARGE_COVER)

    def is_switch(self, survey: Survey, parameters: Parameters) -> bool:
        """Whether most of the picture is relit, as by a lamp or a camera's change to infrared."""
        if survey.relit_share <= _SWITCH_SHARE + self.cover:
            return False
        return survey.proven_share > max(parameters.light_share, survey.replaced.mean())

    def is_due(self, survey: Survey, cover: float, elapsed: float, parameters: Parameters) -> bool:
        self.cover = max(cover, self.cover * exp(-elapsed / _COVER_MEMORY))
        share = survey.relit_share - self.allowance
        is_wide = share > parameters.light_share
        self.lit_for = self.lit_for + share * min(elapsed, _LONGEST_FRAME) if is_wide else 0.0
        is_due = self.lit_for > parameters.light_patience
        if is_due:
            self.lit_for = 0.0
        return is_due


def under_switch(survey: Survey, covered: Cells) -> Cells:
    """What may hold an object, before the frame has been segmented."""
    if survey.replaced.mean() > _OVEREXPOSED:
        return covered
    return covered | on_cells(survey.replaced, covered.shape)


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
