"""Where the camera looks, how it moves, and the views that it remembers."""

from dataclasses import dataclass, field, replace

import numpy as np

from vision_app._detection import Pose
from vision_app._model.arrays import Small
from vision_app._model.camera import warps
from vision_app._model.camera.memory import View
from vision_app._model.camera.motion import coarseness
from vision_app._model.camera.stillness import IN_PLACE
from vision_app._model.camera.warps import IDENTITY, Shape, Warp

_SLACK = 0.3  # coarse cells; a camera that moves less is at rest, and the noise takes up the rest
# Coarse cells in a frame. A slower camera, as on a pole that warms, creeps: it counts as resting,
# and the model is carried after it now and then, which costs less than warping every frame.
_CREEP = 0.06
_REST_SECONDS = 1.0
_COURSE_SECONDS = 0.7  # over which its velocity is averaged
_MOST_SKEWED = 1e9  # condition number of an anchor; after endless zooming it says nothing
_HOME = Pose()


def _identity() -> Warp:
    return IDENTITY


def slack(shape: Shape) -> float:
    return _SLACK * coarseness(shape)


def _gain(elapsed: float) -> float:
    """What a frame counts for in the averaged velocity."""
    return min(elapsed / _COURSE_SECONDS, 0.5)


def _speed(corners: Small) -> float:
    """The root-mean-square of their velocities."""
    return float(np.linalg.norm(corners)) / 2


@dataclass
class Camera:
    """The model shows one view, its anchor. Frames are warped onto it until they stray too far."""

    anchor: Warp = field(default_factory=_identity)  # from the first frame to the model's view
    warp: Warp = field(default_factory=_identity)  # from the model's view to the last frame
    velocity: Warp = field(default_factory=_identity)  # from the frame before that to the last
    rest: Warp = field(default_factory=_identity)  # the warp when it last stirred
    heading: Small = field(default_factory=lambda: np.zeros((4, 2)))  # its corners' mean velocity
    pace: float = 0.0  # their mean speed, in cells for each frame
    still_for: float = _REST_SECONDS
    least_in_place: float = IN_PLACE  # with fewer edges in place, its motion is searched for
    has_rested: bool = True  # at this anchor
    is_placed: bool = True  # the last frame was matched with the model
    is_lost: bool = False  # it was moving when it could no longer be matched
    is_flooded: bool = False  # it is lost although it is matched, as with strong parallax
    patience: float = 0.0  # seconds for which a flood is taken for an object
    blind_for: float = 0.0  # seconds more in which it may be moving unseen, after it was lost
    doubted_for: float = 0.0  # seconds since the view came in doubt
    swings: int = 0  # frames since then that were unlike the one before
    steady_for: float = 0.0  # seconds since the last of those
    map: int = 0  # see `View`
    views: list[View] = field(default_factory=list)

    @classmethod
    def after(cls, travel: Warp) -> "Camera":
        """At the end of a start in which it moved so."""
        if warps.is_identity(travel):
            return cls()
        return cls(travel, still_for=0.0, has_rested=False, patience=_REST_SECONDS)

    @property
    def is_resting(self) -> bool:
        return self.still_for >= _REST_SECONDS

    @property
    def is_fixed(self) -> bool:
        """It rests on the model's own view, so frames need no warp."""
        return self.is_resting and warps.is_identity(self.warp)

    @property
    def is_shaking(self) -> bool:
        """Most of its motion of late has been undone again."""
        return self.progress < self.pace / 2

    @property
    def progress(self) -> float:
        """Cells for each frame that it has come of late, without what it has undone."""
        return _speed(self.heading)

    def speed(self, shape: Shape) -> float:
        """Cells in the last frame."""
        return warps.gap(self.velocity, IDENTITY, shape)

    def is_sound(self) -> bool:
        known = self.anchor, self.warp, self.velocity, self.rest, *(v.anchor for v in self.views)
        return all(np.linalg.cond(warp) < _MOST_SKEWED**1.5 for warp in known)

    def pose(self, shape: Shape, *, is_lost: bool = False) -> Pose:
        if warps.is_identity(self.anchor) and warps.is_identity(self.warp):
            return Pose(is_lost=True) if is_lost else _HOME
        to_cells = warps.shift(-0.5, -0.5) @ np.diag([shape[1], shape[0], 1])
        homography = warps.inverse(to_cells) @ self.warp @ self.anchor @ to_cells
        return Pose(tuple(homography.ravel().tolist()), is_lost)

    def move(self, warp: Warp, elapsed: float, shape: Shape) -> None:
        """Take the next frame's warp."""
        step = warps.corners(warp, shape) - warps.corners(self.warp, shape)
        creeps = max(self.pace / _CREEP, _speed(step)) < coarseness(shape)
        share = _gain(elapsed)
        self.heading = self.heading + share * (step - self.heading)
        self.pace += share * (_speed(step) - self.pace)
        self.velocity, self.warp = warp @ warps.inverse(self.warp), warp
        self.still_for += elapsed
        if warps.gap(warp, self.rest, shape) > slack(shape):
            self.rest = warp
            self.still_for *= creeps

    def stay(self, elapsed: float) -> None:
        """Take a frame that shows the model's own view."""
        self.pace *= 1 - _gain(elapsed)

    def stop(self) -> None:
        """Take the model's view for the one that the camera rests on."""
        self.warp = self.velocity = self.rest = IDENTITY
        self.has_rested, self.still_for = True, _REST_SECONDS
        self.heading, self.pace = np.zeros_like(self.heading), min(self.pace, _CREEP)
        self.patience = 0.0

    def place(self, anchor: Warp, shape: Shape) -> None:
        """Say where the model's view lies. One that is all but the first frame's is just that."""
        anchor = anchor / np.cbrt(abs(np.linalg.det(anchor)) or 1)
        if not np.linalg.cond(anchor) < _MOST_SKEWED:
            self.leave_map(shape, has_turned=True)
        else:
            is_home = self.is_resting and warps.gap(anchor, IDENTITY, shape) < slack(shape)
            self.anchor = IDENTITY if is_home else anchor

    def leave_map(self, shape: Shape, *, has_turned: bool) -> None:
        """Begin a new map. If the camera has turned, put it clear of the first frame's lines."""
        self.map = max([self.map, *(view.map for view in self.views)]) + 1
        if has_turned:
            self.anchor = warps.shift(-3 * (1 + self.map % 30) * shape[1], 0)

    def join_map(self, view: View, warp: Warp, shape: Shape) -> None:
        """The model's view is `warp` from one on another map. The older of the two maps holds."""
        ours_to_theirs = warps.inverse(self.anchor) @ warp @ view.anchor
        is_older = view.map < self.map
        kept, dropped = sorted((view.map, self.map))
        change = ours_to_theirs if is_older else warps.inverse(ours_to_theirs)
        self.views = [
            each._replace(anchor=each.anchor @ change, map=kept) if each.map == dropped else each
            for each in self.views
        ]
        self.map = kept
        if is_older:
            self.place(warp @ view.anchor, shape)

    def on_grid(self, old: Shape, new: Shape) -> "Camera":
        names = "anchor", "warp", "velocity", "rest"
        scaled: dict = {name: warps.on_grid(getattr(self, name), old, new) for name in names}
        return replace(self, views=[view.on_grid(new) for view in self.views], **scaled)
