"""Pastes objects, with their shadows and labels, onto a clip."""

from collections.abc import Iterator

import cv2
import numpy as np
from numpy.random import Generator

from fitting.alterations import waves
from fitting.clips import MOVING, OUTSIDE, UNKNOWN, Clip

_LEAST_TEXTURE = 1.2  # levels
_LEAST_CONTRAST = 12  # levels; an object that differs by less is not scored


def add_actors(
    clip: Clip, cut_outs: list[np.ndarray], rng: Generator, *, foggy: bool, most: int = 12
) -> None:
    """One scene has one sun, so all its shadows share a direction, a depth and a tint."""
    height = clip.shape[0] * np.exp(rng.uniform(np.log(0.055), np.log(0.7)))
    lean = rng.uniform(-1.3, 1.3), rng.choice([-1, 1]) * rng.uniform(0.15, 0.6)
    depth = rng.uniform(0.35, 0.85) ** (1 + rng.uniform(0, 0.25) * np.array([-1, 0, 0.7]))
    sun = (lean, depth, rng.uniform(0.3, 2)) if rng.random() < 0.55 and not foggy else None
    for _ in range(int(np.clip(rng.uniform(0.7, 1.5) * clip.shape[0] / height, 2, most))):
        path = list(_path(clip, rng))
        size = max(height * rng.uniform(0.6, 1.4), 7)
        beside = 0.0
        for _ in range(2 if rng.random() < 0.25 else 1):
            sprite = _sprite(cut_outs, size, rng)
            if rng.random() < (0.6 if foggy else 0.15):  # it is faint, but hides what is behind it
                level = clip.frames[0, ::8, ::8].mean(axis=(0, 1))
                sprite[..., :3] = level + rng.uniform(0.25, 0.6) * (sprite[..., :3] - level)
            beside += sprite.shape[1] / 2
            for index, x, y in path:
                _paste(clip.frames[index], clip.labels[index], sprite, x + beside, y, sun)
            beside += sprite.shape[1] / 2 + rng.uniform(2, 9)


def _path(clip: Clip, rng: Generator) -> Iterator[tuple[int, float, float]]:
    """Frame numbers and places. Some actors rest on the way, or stay."""
    size, count = np.array(clip.shape[::-1]), len(clip.frames)
    place, heading = rng.uniform(0.15, 0.85, 2) * size, rng.uniform(0, 2 * np.pi)
    pace = np.array([np.cos(heading), np.sin(heading) / 2]) * np.exp(rng.uniform(-0.7, 3))
    first = rng.integers(
        0 if rng.random() < 0.15 and np.hypot(*pace) > 3 else 42, max(count - 30, 43)
    )
    rests_from = first + rng.integers(3, 30) if first > 41 and rng.random() < 0.4 else count
    rests_until = rests_from + rng.integers(15, 100)
    for index in range(first, count):
        if not rests_from <= index < rests_until:
            place = (place + pace + size / 4) % (1.5 * size) - size / 4
        yield index, *place


def _sprite(cut_outs: list[np.ndarray], height: float, rng: Generator) -> np.ndarray:
    """BGR in levels, and opacity from 0 to 1."""
    if cut_outs and rng.random() < 0.6:
        sprite = cut_outs[rng.integers(len(cut_outs))].astype(np.float32)
        scale = height / max(sprite.shape[:2])
        size = [max(round(side * scale), 4) for side in sprite.shape[1::-1]]
        sprite = cv2.resize(sprite, size, interpolation=cv2.INTER_AREA)
        sprite[..., :3] = sprite[..., rng.permutation(3)] * rng.uniform(0.4, 1.5)
        sprite[..., 3] /= 255
        return sprite
    shape = round(height), max(round(height * rng.uniform(0.4, 1.5)), 5)
    colour = rng.uniform(10, 245) + rng.choice([0, 10, 60]) * rng.normal(size=3)
    pattern = rng.choice([0, 0, 6, 25]) * waves(rng, shape, rng.uniform(2, 12))
    opacity = np.ones(shape, np.float32)
    if rng.random() < 0.5:
        opacity = (np.hypot(*np.meshgrid(*(np.linspace(-1, 1, n) for n in shape[::-1]))) < 1) * 1.0
    return np.dstack([colour + pattern[..., None], opacity]).astype(np.float32)


def _paste(
    frame: np.ndarray, labels: np.ndarray, sprite: np.ndarray, x: float, y: float, sun: tuple | None
) -> None:
    height, width = sprite.shape[:2]
    reach = width + 2 * height
    top, left = max(round(y) - height - 8, 0), max(round(x) - reach, 0)
    box = np.s_[top : max(round(y) + height + 8, 0), left : max(round(x) + reach, 0)]
    picture, truth = frame[box].astype(np.float32), labels[box]
    if not truth.size:
        return
    size, x, feet = truth.shape[::-1], round(x - width / 2) - left, round(y + height / 2) - top
    if sun:
        (across, down), depth, softness = sun
        cast = np.array([[1, -across, x + across * height], [0, -down, feet - 1 + down * height]])
        shade = cv2.GaussianBlur(cv2.warpAffine(sprite[..., 3], cast, size), (0, 0), softness)
        # On a plain surface, nothing tells a deep shadow from an object.
        texture = np.abs(picture - cv2.blur(picture, (5, 5)))[shade > 0.5]
        if texture.size and depth[1] < 0.7 and depth[1] * texture.mean() < _LEAST_TEXTURE:
            truth[(shade > 0.2) & (truth < OUTSIDE)] = UNKNOWN
        picture *= 1 - shade[..., None] * (1 - depth).astype(np.float32)
    placed = cv2.warpAffine(sprite, np.array([[1.0, 0, x], [0, 1, feet - height]]), size)
    opacity, inside = placed[..., 3:], placed[..., 3] > 0.5
    difference = opacity * (placed[..., :3] - picture)
    if inside.any():
        is_visible = np.abs(difference[inside]).max(axis=1).mean() > _LEAST_CONTRAST
        truth[inside & (truth != OUTSIDE)] = MOVING if is_visible else UNKNOWN
    frame[box] = (picture + difference).clip(0, 255)
