"""What the model says about one frame."""

from enum import StrEnum
from typing import NamedTuple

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


class Detection(NamedTuple):
    mask: Image  # full size and the caller's to keep, or without pixels if none was wanted
    distance: float  # radians that the subspace moved
    foreground: float  # share of the mask's pixels that are FOREGROUND
    objects: tuple[Box, ...]
    state: State
