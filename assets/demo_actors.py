"""What moves through the demo clip, and when. Each figure stands on the point (x, y)."""

from collections.abc import Callable
from dataclasses import dataclass
from math import copysign, cos, sin

import cv2
import numpy as np
from demo_scenery import SUPERSAMPLING, WIDTH, Colour, cast_shadow, disc, polygon, stroke

_RUN_UP = 70  # pixels outside the picture at which a figure starts
_SKIN, _DARK, _GLASS, _STEEL = (128, 164, 214), (38, 34, 34), (92, 70, 48), (196, 192, 190)


@dataclass(frozen=True)
class Pose:
    x: float
    y: float
    size: float
    facing: float  # 1 to the right, -1 to the left

    def place(self, *points: tuple[float, float]) -> list[tuple[float, float]]:
        """Picture coordinates of points given as (ahead, up) from the figure's foot."""
        return [(self.x + self.facing * self.size * x, self.y - self.size * y) for x, y in points]


def car(canvas: np.ndarray, pose: Pose, colour: Colour) -> None:
    body = [(-46, 7), (-47, 19), (-43, 23), (-34, 24), (-24, 37), (8, 37), (22, 25), (42, 21)]
    polygon(canvas, pose.place(*body, (47, 16), (47, 7)), colour)
    polygon(canvas, pose.place((-29, 25), (-22, 34), (-9, 34), (-9, 25)), _GLASS)
    polygon(canvas, pose.place((-6, 25), (-6, 34), (7, 34), (17, 25)), _GLASS)
    polygon(canvas, pose.place((41, 20), (46, 16), (41, 15)), (190, 236, 244))
    stroke(canvas, pose.place((-45, 8), (46, 8)), 2 * pose.size, _DARK)
    for (axle,) in (pose.place((-28, 8)), pose.place((29, 8))):
        disc(canvas, axle, 8.5 * pose.size, _DARK)
        disc(canvas, axle, 4.2 * pose.size, _STEEL)


def walker(canvas: np.ndarray, pose: Pose, colour: Colour) -> None:
    swing = 0.48 * sin(pose.x / (8 * pose.size))
    for side in (-swing, swing):
        knee = (12 * sin(side + 0.12), 24 - 12 * cos(side))
        foot = (knee[0] + 11 * sin(side - 0.2), knee[1] - 11 * cos(side - 0.2))
        stroke(canvas, pose.place((0, 24), knee, foot), 5 * pose.size, (96, 56, 36))
    stroke(canvas, pose.place((0, 26), (0.5, 38)), 10 * pose.size, colour)
    arm = pose.place((0.5, 39), (-9 * sin(swing), 30), (2 - 16 * sin(swing), 24))
    stroke(canvas, arm, 3.5 * pose.size, tuple(0.8 * np.array(colour)))
    disc(canvas, *pose.place((0.4, 48.6)), 4.9 * pose.size, _DARK)
    disc(canvas, *pose.place((1.8, 47.2)), 4 * pose.size, _SKIN)


def boat(canvas: np.ndarray, pose: Pose, colour: Colour) -> None:
    polygon(canvas, pose.place((-24, 8), (27, 9), (18, 0), (-21, 0)), (46, 62, 110))
    stroke(canvas, pose.place((0, 8), (0, 56)), 1.5 * pose.size, _DARK)
    polygon(canvas, pose.place((-1, 55), (-1, 11), (-22, 11)), (236, 242, 244))
    polygon(canvas, pose.place((1, 50), (1, 11), (23, 11)), colour)


@dataclass(frozen=True)
class Actor:
    figure: Callable[[np.ndarray, Pose, Colour], None]
    colour: Colour
    enters: float  # seconds
    speed: float  # pixels a second; negative is leftward
    y: float
    size: float

    def pose(self, time: float) -> Pose:
        start = -_RUN_UP if self.speed > 0 else WIDTH + _RUN_UP
        x = start + self.speed * (time - self.enters)
        return Pose(x, self.y, self.size, copysign(1, self.speed))


# Far to near. The scene is empty when the lamps come on, to show that light is no event.
_CAST = (
    Actor(boat, (60, 130, 238), enters=11.2, speed=-84, y=156, size=0.9),
    Actor(walker, (60, 60, 206), enters=11.2, speed=80, y=232, size=0.95),
    Actor(walker, (150, 130, 20), enters=11.6, speed=-86, y=242, size=1.05),
    Actor(car, (170, 96, 30), enters=2.3, speed=-270, y=277, size=1.0),
    Actor(car, (222, 226, 228), enters=15.6, speed=-230, y=277, size=1.0),
    Actor(car, (48, 52, 200), enters=1.6, speed=240, y=317, size=1.2),
    Actor(car, (222, 226, 228), enters=7.2, speed=260, y=317, size=1.2),
    Actor(car, (40, 186, 236), enters=12.6, speed=240, y=317, size=1.2),
)


def draw_actors(canvas: np.ndarray, time: float) -> None:
    for actor in _CAST:
        pose = actor.pose(time)
        if not -_RUN_UP < pose.x < WIDTH + _RUN_UP:
            continue
        if actor.figure is not boat:
            cast_shadow(canvas, _laid_on_the_ground(actor, pose, canvas.shape), softness=1.0)
        actor.figure(canvas, pose, actor.colour)


def _laid_on_the_ground(actor: Actor, pose: Pose, shape: tuple[int, ...]) -> np.ndarray:
    """The figure's outline, sheared and flattened as by a sun behind it and to the left."""
    figure = np.zeros(shape, np.uint8)
    actor.figure(figure, pose, (255, 255, 255))
    outline = np.uint8(255) * figure.any(axis=2)
    ground, lean, length = (pose.y - 2) * SUPERSAMPLING, 0.6, 0.3
    shear = np.array([[1, -lean, lean * ground], [0, -length, (1 + length) * ground]])
    return cv2.warpAffine(outline, shear, shape[1::-1])
