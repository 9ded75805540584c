"""Generated footage whose every object is known. A scene is all decided by its number."""

from typing import NamedTuple

import cv2
import numpy as np
from numpy.random import Generator

from fitting import alterations
from fitting.alterations import waves
from fitting.clips import Clip
from fitting.tracks import actors, clutter

FITTED, LEFT_OUT = range(780), range(1000, 1130)  # the scenes' numbers

_FRAMES, _EMPTY_FRAMES = 150, 42
_STILLS = (1 / 2, 1 / 60)  # frames a second

# Their numbers have no common factor, so that in time each cast meets each trouble.
_CASTS = (
    actors.passers, actors.traffic, None, actors.flyer, actors.roamers, actors.callers, actors.road,
    actors.passers, actors.sitter, actors.traffic, actors.flyer, actors.parked, actors.approach,
    actors.callers, actors.road,
)  # fmt: skip
_TROUBLES = (
    None, clutter.snow, clutter.leaves, clutter.rain, clutter.specks, clutter.moths,
    alterations.beam, clutter.clock, alterations.wind, clutter.snow, None, clutter.threads,
    alterations.lamps, clutter.specks, alterations.hedge, None, alterations.exposure,
    alterations.ripples, clutter.leaves, alterations.clouds, clutter.clock, clutter.rain,
    clutter.threads, clutter.foliage, alterations.wind, clutter.foliage,
)  # fmt: skip
_BEHIND = (alterations.wind, alterations.hedge, alterations.ripples, clutter.foliage)
_CAMERA = {alterations.defocus: 0.2, alterations.dimness: 0.1, alterations.grey: 0.25}


class Scene(NamedTuple):
    cast: str
    trouble: str
    frames: np.ndarray
    rate: float
    truth: np.ndarray  # rows of frame, id, x, y, width, height, and 1 once it makes an event


def scene(number: int) -> Scene:
    rng = np.random.default_rng(number)
    cast, trouble = _CASTS[number % len(_CASTS)], _TROUBLES[number % len(_TROUBLES)]
    rate = rng.choice([5, 8, 10, 10, 15, 15, 25, 30])
    if cast in (actors.callers, None) and rng.random() < 0.45:
        rate = rng.choice(_STILLS)
        # On one still, nothing tells an insect or a speck from a visitor.
        is_alike = trouble in (clutter.moths, clutter.specks)
        trouble = clutter.clock if rng.random() < 0.4 or is_alike else trouble
    shape = ((180, 320), (180, 240), (216, 288))[rng.integers(3)]
    view = _view(rng, shape)
    clip = Clip(np.repeat(view[None], _FRAMES, axis=0), np.zeros((_FRAMES, *shape), np.uint8), rate)
    times = np.arange(_FRAMES) / rate
    opening = times[rng.choice([_EMPTY_FRAMES, _EMPTY_FRAMES, 10])]
    stage = actors.Stage(np.array(shape[::-1]), times, opening, view.mean())
    if trouble in _BEHIND:
        trouble(clip, rng)
    truth = _play(clip, list(cast(rng, stage)) if cast else [])
    if cast in (actors.passers, actors.roamers, actors.traffic) and rng.random() < 0.35:
        _add_post(clip, view, rng)
    if trouble and trouble not in _BEHIND:
        trouble(clip, rng)
    if cast not in (actors.flyer, actors.traffic, actors.road) and rng.random() < 0.3:
        small = clip.scaled(1 / 2.5)  # as the poorest trail cameras store it
        truth[:, 2:6] *= np.tile(np.divide(small.shape, shape)[::-1], 2)
        clip = small
    alterations.alter(clip, _CAMERA, rng)
    alterations.sensor_noise(clip, rng, rng.choice([0.3, 1, 2, 2, 5]))
    alterations.alter(clip, {alterations.compression: 0.3}, rng)
    names = (each.__name__ if each else "none" for each in (cast, trouble))
    return Scene(*names, clip.frames, float(rate), truth)


def _view(rng: Generator, shape: tuple[int, int]) -> np.ndarray:
    luma = 14 * waves(rng, shape, 40) + 7 * waves(rng, shape, rng.uniform(3, 12))
    if rng.random() < 0.3:
        luma += rng.uniform(10, 30) * np.sign(waves(rng, shape, rng.uniform(8, 50)))
    tints = cv2.merge([np.float32(rng.uniform(2, 9)) * waves(rng, shape, 30) for _ in range(3)])
    picture = rng.uniform(90, 180) + rng.choice([0.2, 0.5, 1, 1, 1.5]) * (luma[..., None] + tints)
    return (picture * rng.choice([1, 1, 1, 0.3])).clip(0, 255).astype(np.uint8)


def _play(clip: Clip, cast: list[actors.Actor]) -> np.ndarray:
    rows = [
        (index, id, *box, index >= actor.active_from)
        for index, frame in enumerate(clip.frames)
        for id, actor in enumerate(cast, 1)
        if (box := actor.draw(frame, index))
    ]
    return np.array(rows, float).reshape(-1, 7)


def _add_post(clip: Clip, view: np.ndarray, rng: Generator) -> None:
    """It hides what passes behind it."""
    left = round(rng.uniform(0.2, 0.7) * clip.shape[1])
    post = np.s_[:, left : left + round(actors.between(rng, 3, 35))]
    clip.frames[(slice(None), *post)] = view[post] // 2
