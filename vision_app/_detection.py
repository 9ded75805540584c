"""What the model says about one frame."""

from enum import StrEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vision_app._pictures import Image

BACKGROUND, SHADOW, FOREGROUND = 0, 127, 255
START_FRAMES = 40  # the most that a start learns from


class State(StrEnum):
    STARTING = "starting"  # gathering frames; the mask is empty
    LEARNING = "learning"
    FROZEN = "frozen"


class Box(NamedTuple):
    """One object, in the frame's pixels."""

    x: int
    y: int
    width: int
    height: int
    area: int  # foreground pixels


# Where the objects are, as rectangles one cell high. Each row holds the top, bottom, left and
# right in the frame's pixels (bottom and right excluded), then the index of its object.
Strips = NDArray[np.int64]
NO_STRIPS: Strips = np.zeros((0, 5), np.int64)


class SceneChange(NamedTuple):
    """A change of the whole view. It is told once, as soon as its kind is known."""

    kind: str  # light, moved, covered, blurred or cut
    distance: float  # radians that the subspace moved for it
    ago: float  # seconds since it began


class Detection(NamedTuple):
    mask: Image  # full size and the caller's to keep, or without pixels if none was wanted
    distance: float  # radians that the subspace moved
    foreground: float  # share of the mask's pixels that are FOREGROUND
    objects: tuple[Box, ...]
    state: State
    strips: Strips = NO_STRIPS
    change: SceneChange | None = None
