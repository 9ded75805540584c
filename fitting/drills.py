"""Plain scenes of the kinds that the tests hold the rule to, drawn with other random numbers.

They are a small part of all cases, so a rule that fits the rest equally well may get any of them
wrong. A last, short round of training with these among the examples settles that.
"""

from collections.abc import Callable

import cv2
import numpy as np
from numpy.random import Generator

from fitting import alterations
from fitting.alterations import waves
from fitting.clips import MOVING, OUTSIDE, Clip
from vision_app import Settings

_SHAPE = (240, 320)
_START, _LENGTH = 50, 75  # frames
_COLOURS = (40, 40, 200), (235, 235, 235), (25, 25, 25), (55, 55, 55)


def _empty(rng: Generator, texture: float = 1.0, edges: float = 0.0) -> Clip:
    luma = 20 * waves(rng, _SHAPE, 40) + 10 * waves(rng, _SHAPE, 5)
    luma += edges * np.sign(waves(rng, _SHAPE, 14))
    tints = np.dstack([6 * waves(rng, _SHAPE, 30) for _ in range(3)])
    picture = (120 + texture * (luma[..., None] + tints)).clip(0, 255).astype(np.uint8)
    return Clip(np.repeat(picture[None], _LENGTH, 0), np.zeros((_LENGTH, *_SHAPE), np.uint8))


def _walk(
    clip: Clip, rng: Generator, size: tuple[int, int], colour: object, pace: int = 3,
    shade: float = 1.0,
) -> Clip:  # fmt: skip
    height, width = size
    y, x = rng.integers((1, 1), np.subtract(_SHAPE, (height, width + pace * (_LENGTH - _START))))
    for frame, labels in zip(clip.frames[_START:], clip.labels[_START:], strict=True):
        shadow = frame[y + height // 2 : y + height, x + width : x + 3 * width]
        shadow[:] = shadow * shade
        frame[y : y + height, x : x + width] = colour
        labels[y : y + height, x : x + width] = MOVING
        x, y = x + pace, y + (height < 25)
    return clip


def _move(clip: Clip, shifts: np.ndarray) -> Clip:
    """The last frames, by so many pixels each."""
    for index, shift in enumerate(shifts, _LENGTH - len(shifts)):
        for picture in clip.frames[index], clip.labels[index]:
            picture[:] = cv2.warpAffine(
                picture, np.c_[np.eye(2), shift], _SHAPE[::-1], borderMode=cv2.BORDER_REFLECT
            )
    return clip


def _distant_people(rng: Generator) -> Clip:
    clip = _empty(rng)
    for colour in _COLOURS:
        _walk(clip, rng, (24, 12), colour)
    return clip


def _distant_grey_people(rng: Generator) -> Clip:
    """They are as dark as a shadow, but nothing is there to cast one."""
    clip = _empty(rng)
    clip.frames[:] = cv2.subtract(clip.frames[0], (25,) * 4)
    for _ in range(3):
        _walk(clip, rng, (24, 12), 0)
    for frame, labels in zip(clip.frames[_START:], clip.labels[_START:], strict=True):
        count, people = cv2.connectedComponents(labels)
        for person in (people == number for number in range(1, count)):
            frame[person] = clip.frames[0][person].mean() - rng.uniform(30, 42)
    return clip


def _rolling_bands(rng: Generator) -> Clip:
    clip, down = _empty(rng), np.linspace(0, rng.uniform(15, 25), _SHAPE[0])[:, None, None]
    for index, frame in enumerate(clip.frames):
        frame[:] = (frame * (1 + 0.2 * np.sin(down + 0.7 * index))).clip(0, 255)
    return clip


def _jolts(rng: Generator) -> Clip:
    return _move(_empty(rng, edges=45), rng.integers(-14, 15, (_LENGTH - _START, 2)))


def _sway(rng: Generator) -> Clip:
    across = 10 * np.sin(np.arange(_LENGTH - 40) / 12)
    return _move(_empty(rng, edges=45), np.c_[across, 0 * across])


def _shaken_walker(rng: Generator) -> Clip:
    clip = _walk(_empty(rng, edges=45), rng, (30, 16), _COLOURS[2], pace=2)
    return _move(clip, rng.integers(-7, 8, (_LENGTH, 2)))


def _boat(rng: Generator) -> Clip:
    clip = _empty(rng)
    for frame in clip.frames:
        frame[:] = (160 + 20 * waves(rng, _SHAPE, 4)).clip(0, 255)[..., None]
    return _walk(clip, rng, (26, 160), 60, pace=1)


def _faint(levels: int) -> Callable[[Generator], Clip]:
    return lambda rng: _walk(_empty(rng, texture=0), rng, (50, 30), 120 + levels)


def _shadow(rng: Generator) -> Clip:
    return _walk(_empty(rng), rng, (50, 30), _COLOURS[2 * rng.integers(2)], shade=0.6)


def _after_clean_plate(rng: Generator) -> Clip:
    """The start sees one picture, with no noise, and an object comes before it has been proven."""
    clip = _empty(rng)
    plate = cv2.GaussianBlur(clip.frames[0], (0, 0), rng.choice([0.5, 4]))
    clip.frames[:] = plate
    for colour in _COLOURS[:3]:
        _walk(clip, rng, (24, 24), colour, pace=0)
    alterations.sensor_noise(clip, rng, 1.5)
    clip.frames[:_START] = clip.frames[0]
    alterations.alter(clip, {alterations.grey: 0.4}, rng)
    return Clip(clip.frames[_START - 9 :], clip.labels[_START - 9 :], rate=4.0)


# How each is drawn, its sensor noise in levels, and the settings that it is run with
DRILLS: list[tuple[Callable[[Generator], Clip], float, Settings]] = [
    (_distant_people, 2, Settings(detail=40)),
    *((_distant_grey_people, noise, Settings(detail=40)) for noise in (1, 2, 2)),
    (_rolling_bands, 2, Settings()),
    (_jolts, 2, Settings()),
    (_sway, 2, Settings()),
    *((_shaken_walker, 2, Settings(detail=detail)) for detail in ("auto", "full", 64)),
    (_after_clean_plate, 0, Settings(step=0, detail="full")),
    (_boat, 2, Settings()),
    (_faint(11), 2, Settings()),
    (_faint(5), 2, Settings(sensitivity=3)),
    (_shadow, 2, Settings()),
    (_shadow, 12, Settings()),
]


def drill(rng: Generator, number: int) -> Clip:
    draw, noise, _ = DRILLS[number % len(DRILLS)]
    clip = draw(rng)
    if noise:
        alterations.sensor_noise(clip, rng, noise)
    clip.labels[: _START - 5 - _LENGTH] = OUTSIDE
    return clip
