"""Scenes that are made of nothing but random numbers."""

from functools import partial

import cv2
import numpy as np
from numpy.random import Generator

from fitting import alterations
from fitting.alterations import waves
from fitting.clips import MOVING, OUTSIDE, UNKNOWN, Clip
from vision_app import Settings

_SHAPE = (210, 280)
_START, _SHOWN = 44, 16  # frames without shapes, and with them
_NOISES = (0.4, 0.4, 1, 2, 2, 2, 4)  # levels. The large cells of 1080p have next to none
_VISIBLE, _ABOVE_UNREST = 7, 2.5  # levels of contrast, and standard deviations of the background


def scenery(rng: Generator, length: int, texture: float | None = None) -> Clip:
    if texture is None:
        texture = rng.choice([0, 0.3, 1, 1, 1, 1, 1, 1.7])
    luma = 20 * waves(rng, _SHAPE, 40) + 10 * waves(rng, _SHAPE, rng.uniform(3, 12))
    if rng.random() < 0.25:
        luma += rng.uniform(25, 55) * np.sign(waves(rng, _SHAPE, rng.uniform(8, 50)))
    tints = np.dstack([rng.uniform(2, 9) * waves(rng, _SHAPE, 30) for _ in range(3)])
    picture = (rng.uniform(90, 180) + texture * (luma[..., None] + tints)).clip(0, 255)
    picture *= rng.choice([1, 1, 1, 1, 1, 0.27])
    frames = np.repeat(picture.astype(np.uint8)[None], length, axis=0)
    return Clip(frames, np.zeros((length, *_SHAPE), np.uint8))


def plain_shapes(rng: Generator, number: int) -> Clip:
    """Boxes and discs, from specks to half the picture, that appear at once. With each `number`
    comes one trouble alone, so that the right answer is never in doubt.

    Real footage has few such objects, and the classifier would take them for light or shade.
    """
    troubles = _TROUBLES[number % len(_TROUBLES)]
    clip = scenery(rng, _START + _SHOWN, troubles.get("texture"))
    if "behind" in troubles:
        troubles["behind"](clip, rng)
    size = np.exp(rng.uniform(*np.log(troubles.get("sizes", (7, 110)))))
    noise = rng.choice(troubles.get("noises", _NOISES))
    unrest = np.hypot(clip.frames[:_START:4, ..., 1].std(axis=0), noise / 2)
    sensitivity = settings_for(number).sensitivity
    least = np.maximum(_VISIBLE / sensitivity, _ABOVE_UNREST * unrest)
    shaded = rng.random() < troubles.get("shaded", 0.15) and clip.frames[0, ::2, ::2].std() > 15
    first = _START
    while first < len(clip.frames):
        end = min(first + rng.integers(1, rng.choice([4, 7, 17])), len(clip.frames))
        for _ in range(int(np.clip(70 / size, 1, 10))):
            is_faint = rng.random() < troubles.get("faint", 0.1) and size > 12
            faint = is_faint * rng.choice([-1, 1]) * rng.uniform(8, 20) / sensitivity
            shade = rng.uniform(0.5, 0.75) if shaded and size > 15 else 1.0
            look = _look(clip.frames[0], size, troubles.get("dark", 0.15), rng)
            _add_shape(clip, range(first, end), size, look, least, faint, shade, rng)
        first = end
    if "over" in troubles:
        since = troubles.get("since", rng.choice([0, _START - 2, _START - 2]))
        troubles["over"](Clip(clip.frames[since:], clip.labels[since:]), rng)
    alterations.sensor_noise(clip, rng, noise)
    alterations.alter(clip, {alterations.grey: 0.25, alterations.compression: 0.1}, rng)
    clip.labels[:_START] = OUTSIDE
    return clip


def settings_for(number: int) -> Settings:
    """For `plain_shapes`. The classifier must also serve those who change the defaults."""
    turn, trouble = divmod(number, len(_TROUBLES))
    detail = _TROUBLES[trouble].get("detail", "full" if turn % 4 == 3 else "auto")
    return Settings(sensitivity=_TROUBLES[trouble].get("sensitivity", 1.0), detail=detail)


def _open_water(clip: Clip, rng: Generator) -> None:
    level, depth, length = rng.uniform(80, 180), rng.uniform(10, 26), rng.uniform(3, 6)
    for frame in clip.frames:
        frame[:] = (level + depth * waves(rng, _SHAPE, length)).clip(0, 255)[..., None]


def _night(clip: Clip, rng: Generator) -> None:
    clip.frames[:] = clip.frames * np.float32(rng.uniform(0.2, 0.4))


_SMALL = (12, 45)  # pixels: light's errors count for little beside a large shape
# Their number is no multiple of the folds', so that each fold gets every trouble.
_TROUBLES: list[dict] = [
    {},
    {"sizes": (8, 16)},
    {"sizes": (60, 150)},
    {"sizes": (3.5, 8)},
    *[{"sizes": (3, 7), "noises": (0.4, 0.6), "texture": 0.8}] * 2,
    *[{"texture": 0, "faint": 0.8, "sizes": (20, 70)}] * 2,
    {"texture": 0, "faint": 0.8, "sizes": (20, 70), "noises": (1, 2), "sensitivity": 3.0},
    {"faint": 0.5, "sizes": (15, 70), "sensitivity": 2.0},
    {"texture": 0, "noises": (2, 10, 14), "sizes": (20, 150)},
    {"shaded": 1, "sizes": (20, 60)},
    {"shaded": 1, "sizes": (20, 60), "noises": (8, 12, 14)},
    {"behind": _night, "noises": (1, 2, 10), "sizes": (15, 70)},
    {"behind": _open_water, "sizes": (20, 100)},
    *({"behind": each, "sizes": _SMALL} for each in alterations.BEHIND_OBJECTS),
    {"behind": alterations.hedge, "sizes": (8, 20)},
    *({"over": each, "sizes": _SMALL, "texture": 1} for each in alterations.LIGHTS[2:]),
    *({"over": each, "sizes": _SMALL} for each in (alterations.lamps, alterations.flicker)),
    {"over": alterations.shake, "sizes": _SMALL},
    {"over": partial(alterations.shake, most=6), "sizes": _SMALL, "texture": 1.2},
    {"over": partial(alterations.shake, most=6), "sizes": (14, 30), "detail": 64},
    {"over": alterations.defocus, "sizes": (12, 80)},
    {"over": alterations.hunting, "sizes": _SMALL, "since": _START - 2},
    {"over": alterations.fog, "sizes": (5, 18), "since": 0, "noises": (0.4, 1), "faint": 0.3},
    {"behind": alterations.swell, "sizes": (15, 70)},
    *[{"sizes": (12, 40), "detail": 48}] * 2,
    # On real roads half of a dark blob is often shadow. These hide the texture, so none of them is.
    *[{"dark": 1, "sizes": (18, 70), "texture": texture, "shaded": 0} for texture in (0.6, 1, 1.5)],
    {"dark": 1, "sizes": (18, 70), "texture": 1, "behind": _night, "shaded": 0},
    *[{"dark": 0.7, "sizes": (20, 100), "behind": _open_water}] * 2,
]


def _add_shape(
    clip: Clip, indices: range, size: float, look: np.ndarray, least: np.ndarray, faint: float,
    shade: float, rng: Generator,
) -> None:  # fmt: skip
    """It is scored if it differs from what it hides by `least`. Its shadow keeps `shade`.

    A `faint` one differs by just so many levels.
    """
    height, width = (size * np.exp(rng.normal(0, 0.4, 2))).clip(3, np.multiply(_SHAPE, 0.7))
    y, x = rng.uniform(0, np.subtract(_SHAPE, (height, width)))
    down, across = np.indices(_SHAPE, sparse=True)
    is_round, pace, side = rng.random() < 0.35, rng.choice([0, 1, 4, -4]), rng.choice([-1, 1])
    if faint:
        behind = clip.frames[0, int(y + height / 2), int(x + width / 2)]
        look = np.full_like(look, np.clip(behind + faint, 0, 255))
    for step, index in enumerate(indices):
        frame, labels = clip.frames[index], clip.labels[index]
        high, wide = 2 * (down - y) / height - 1, 2 * (across - x - pace * step) / width - 1
        inside = np.hypot(high, wide) < 1 if is_round else (abs(high) < 1) & (abs(wide) < 1)
        if shade < 1:
            shaded = (abs(high - 0.4) < 0.6) & (abs(wide - 3 * side) < 2) & (labels == 0)
            frame[shaded] = frame[shaded] * shade
        if inside.any():
            contrast = cv2.absdiff(look[inside], clip.frames[0][inside]).max(axis=1).mean()
            labels[inside] = MOVING if contrast > least[inside].mean() else UNKNOWN
            frame[inside] = look[inside]


def _look(background: np.ndarray, size: float, dark: float, rng: Generator) -> np.ndarray:
    """The picture that a shape is cut from. `dark` is its chance to be nearly black."""
    colour = rng.uniform(10, 245) + rng.choice([0, 0, 70]) * rng.normal(size=3)
    if rng.random() < dark:
        colour = rng.uniform(10, 70) + rng.choice([0, 10]) * rng.normal(size=3)
    pattern = rng.choice([0, 0, 0, 0, 15, 35]) * waves(rng, _SHAPE, 4)[..., None]
    if size > 20 and rng.random() < 0.06:  # clothes over themselves: the pattern in another colour
        colour = rng.permutation([0, 0, 1]) * rng.choice([-1, 1]) * rng.uniform(80, 130)
        pattern = background
    return (colour + pattern).clip(0, 255).astype(np.uint8)
