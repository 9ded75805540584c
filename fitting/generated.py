"""Scenes that are made of nothing but random numbers."""

import numpy as np
from numpy.random import Generator

from fitting import alterations
from fitting.alterations import waves
from fitting.clips import MOVING, OUTSIDE, UNKNOWN, Clip

_SHAPE = (210, 280)
_START, _SHOWN = 44, 16  # frames without shapes, and with them
_VISIBLE = 7  # levels of contrast


def scenery(rng: Generator, length: int) -> Clip:
    texture = rng.choice([0, 0, 0.3, 1, 1, 1, 1, 1.7])
    luma = 20 * waves(rng, _SHAPE, 40) + 10 * waves(rng, _SHAPE, rng.uniform(3, 8))
    if rng.random() < 0.25:
        luma += 40 * np.sign(waves(rng, _SHAPE, rng.uniform(10, 60)))
    tints = np.dstack([rng.uniform(2, 9) * waves(rng, _SHAPE, 30) for _ in range(3)])
    picture = (rng.uniform(90, 180) + texture * (luma[..., None] + tints)).clip(0, 255)
    picture *= rng.choice([1, 1, 1, 1, 0.27])
    frames = np.repeat(picture.astype(np.uint8)[None], length, axis=0)
    return Clip(frames, np.zeros((length, *_SHAPE), np.uint8))


def plain_shapes(rng: Generator) -> Clip:
    """Boxes and discs without texture, from specks to half the picture, that appear at once.

    Real footage has few such objects, and without them the rule takes them for light or shade.
    """
    clip = scenery(rng, _START + _SHOWN)
    behind = {alterations.wind: 0.1, alterations.ripples: 0.15, alterations.hedge: 0.15}
    alterations.alter(clip, behind, rng)
    size = rng.uniform(3.5, 7) if rng.random() < 0.2 else np.exp(rng.uniform(2, 5))
    first = _START
    while first < len(clip.frames):
        end = first + rng.integers(1, 7)
        for _ in range(int(np.clip(90 / size, 1, 12))):
            _add_shape(clip, range(first, min(end, len(clip.frames))), size, rng)
        first = end
    alterations.sensor_noise(clip, rng, rng.choice([1, 2, 2, 2, 2, 4, 10, 14]))
    over = {alterations.shake: 0.12, alterations.defocus: 0.15 * (size > 10), alterations.grey: 0.25, alterations.compression: 0.15}
    alterations.alter(clip, over, rng)
    clip.labels[:_START] = OUTSIDE
    return clip


def _add_shape(clip: Clip, indices: range, size: float, rng: Generator) -> None:
    height, width = (size * np.exp(rng.normal(0, 0.4, 2))).clip(3, np.multiply(_SHAPE, 0.75))
    y, x = rng.uniform(0, np.subtract(_SHAPE, (height, width)))
    down, across = np.indices(_SHAPE, sparse=True)
    is_round, pace = rng.random() < 0.35, rng.choice([0, 1, 4, -4])
    colour = rng.uniform(10, 245) + rng.choice([0, 0, 60]) * rng.normal(size=3)
    if rng.random() < 0.15:
        colour = np.full(3, rng.uniform(10, 40))
    if size > 12 and rng.random() < 0.3:  # it hardly differs from what lies behind it
        colour = clip.frames[0, int(y + height / 2), int(x + width / 2)] + rng.uniform(-16, 16)
    pattern = rng.choice([0, 0, 0, 25]) * waves(rng, _SHAPE, 4)[..., None]
    if size > 20 and rng.random() < 0.08:  # clothes over themselves: the pattern, in another colour
        colour, pattern = rng.permutation([0, 0, 1]) * rng.choice([-1, 1]) * rng.uniform(80, 130), clip.frames[0]
    is_textured = clip.frames[0, ::2, ::2].std() > 15
    shade = rng.uniform(0.5, 0.75) if is_textured and size > 15 and rng.random() < 0.4 else 1.0
    side = rng.choice([-1, 1])
    for step, index in enumerate(indices):
        frame, labels = clip.frames[index], clip.labels[index]
        offsets = 2 * (down - y) / height - 1, 2 * (across - x - pace * step) / width - 1
        inside = np.hypot(*offsets) < 1 if is_round else (abs(offsets[0]) < 1) & (abs(offsets[1]) < 1)
        if shade < 1:
            shaded = (abs(offsets[0] - 0.4) < 0.6) & (abs(offsets[1] - 3 * side) < 2) & (labels == 0)
            frame[shaded] = frame[shaded] * shade
        levels = (colour + pattern[inside]).clip(0, 255)
        if not inside.any():
            continue
        contrast = np.abs(levels - frame[inside]).max(axis=1).mean()
        labels[inside] = MOVING if contrast > _VISIBLE else UNKNOWN
        frame[inside] = levels
