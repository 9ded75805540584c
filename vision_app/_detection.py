"""What the model says about one frame."""

from enum import IntEnum, StrEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vision_app._pictures import Image
from vision_app._settings import FARTHEST

BACKGROUND, SHADOW, FOREGROUND = 0, 127, 255
NO_MASK: Image = np.zeros((0, 0), np.uint8)  # stands for a mask or picture that is not wanted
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


class Column(IntEnum):
    """What is known of a strip: a piece of an object, one cell high and of about one colour."""

    TOP = 0  # these four are in the frame's pixels, with the bottom and the right excluded
    BOTTOM = 1
    LEFT = 2
    RIGHT = 3
    OWNER = 4  # the index of its object
    LUMA = 5  # from here to UNLIKE, means over its cells
    BLUE = 6
    RED = 7
    CONTRAST = 8  # levels from the background, in the channel that differs most
    BRIGHTER = 9  # levels of luma above the background
    SCORE = 10  # standard deviations from the background
    STIR = 11  # per cent of the cells that differ from the last frame
    UNLIKE = 12  # levels outside the range of the background around, which may have swayed
    ENDS = 13  # how many of its two ends lie on the object's outline
    EDGE_SEEN = 14  # levels across those ends, summed: in the frame,
    EDGE_KNOWN = 15  # and in the background
    BEYOND = 16  # levels from the background some way beyond those ends, summed


Strips = NDArray[np.int64]  # one in each row
STRIP_COLUMNS = len(Column)
NO_STRIPS: Strips = np.zeros((0, STRIP_COLUMNS), np.int64)


class SceneChange(NamedTuple):
    """A change of the background. It is told once, as soon as its kind is known."""

    kind: str  # light, pattern, absorbed, covered, blurred, restored or cut
    distance: float  # radians that the subspace moved for it
    ago: float  # seconds since it began
    box: Box | None = None  # where it changed, unless that is the whole view


_IDENTITY = (1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0)
_CORNERS = ((0, 0), (1, 0), (1, 1), (0, 1))


class Pose(NamedTuple):
    """Where the camera looks, beside where it looked in the first frame.

    Places are rows of x and y, from 0 to 1 across the frame, or in pixels if its `size` is given.
    """

    homography: tuple[float, ...] = _IDENTITY  # row by row, from the first frame to this one
    is_lost: bool = False  # the frame matches no known view, so this is the last known pose

    @property
    def is_home(self) -> bool:
        return self.homography == _IDENTITY

    @property
    def matrix(self) -> NDArray[np.float64]:
        return np.reshape(self.homography, (3, 3))

    def to_frame(self, places: ArrayLike, size: tuple[int, int] = (1, 1)) -> NDArray[np.float64]:
        """Where this frame shows places of the first one. That may be outside of it."""
        return np.array(places, float) if self.is_home else _mapped(self.matrix, places, size)

    def to_first(self, places: ArrayLike, size: tuple[int, int] = (1, 1)) -> NDArray[np.float64]:
        """Where the first frame shows places of this one."""
        return self.seen_from(Pose(), places, size)

    def gap(self, other: "Pose") -> float:
        """The most that a corner of the frame moves between the two, as a share of its side."""
        if other.homography == self.homography:
            return 0.0
        return float(np.abs(self.seen_from(other, _CORNERS) - _CORNERS).max())

    def scale_at(self, place: tuple[float, float], size: tuple[int, int]) -> float:
        """How many times as long the first frame shows what is there. 1 if it is far outside."""
        if self.is_home:
            return 1.0
        back = np.linalg.inv(self.matrix)
        x, y, depth = back @ (place[0] / size[0], place[1] / size[1], 1)
        is_near = max(abs(x - depth / 2), abs(y - depth / 2)) < 1.5 * depth
        return float(abs(np.linalg.det(back) / depth**3) ** 0.5) if is_near else 1.0

    def seen_from(
        self, other: "Pose", places: ArrayLike, size: tuple[int, int] = (1, 1)
    ) -> NDArray[np.float64]:
        """Where a frame with the `other` pose shows places of this one."""
        if other.homography == self.homography:
            return np.array(places, float)
        return _mapped(other.matrix @ np.linalg.inv(self.matrix), places, size)


def _mapped(
    matrix: NDArray[np.float64], places: ArrayLike, size: tuple[int, int]
) -> NDArray[np.float64]:
    rays = np.divide(places, size) @ matrix[:, :2].T + matrix[:, 2]
    across, depth = rays[..., :2], rays[..., 2:]
    is_ahead = FARTHEST * depth > np.abs(across).max(axis=-1, keepdims=True)
    # What lies behind the camera goes far off to one side, so that no shape wraps round the view.
    aside = np.copysign(FARTHEST, matrix[0] @ (0.5, 0.5, 1)), 0.5
    return np.where(is_ahead, across / np.where(is_ahead, depth, 1), aside) * size


class Detection(NamedTuple):
    mask: Image  # full size and the caller's to keep, or without pixels if none was wanted
    distance: float  # radians that the subspace moved
    foreground: float  # share of the mask's pixels that are FOREGROUND
    objects: tuple[Box, ...]
    state: State
    strips: Strips = NO_STRIPS
    change: SceneChange | None = None
    pose: Pose = Pose()
    needs_rank: bool = False  # of late, the scene has had more states than the rank has room for
