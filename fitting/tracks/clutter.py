"""Draws what moves but is no object over a clip, in place."""

import cv2
import numpy as np
from numpy.random import Generator

from fitting.alterations import waves
from fitting.clips import Clip
from fitting.tracks.actors import between

_FINE = 16  # steps in a pixel, for OpenCV's `shift` of 4


def _fine(point: np.ndarray) -> tuple[int, int]:
    return round(point[0] * _FINE), round(point[1] * _FINE)


def _glare(frame: np.ndarray, layer: np.ndarray, blur: float) -> None:
    """What is near the lens is out of focus, and lit by the camera's own lamp."""
    frame[:] = cv2.add(frame, cv2.merge([cv2.GaussianBlur(layer, (0, 0), blur)] * 3))


def _lay(frame: np.ndarray, layer: np.ndarray, blur: float, level: float | None) -> None:
    """As glare, or else as something solid of that level."""
    if level is None:
        _glare(frame, layer, blur)
    else:
        frame[layer > 0] = level


def rain(clip: Clip, rng: Generator) -> None:
    """No drop is in two frames. Before a bright sky they are dark."""
    fall = between(rng, 4, 30) * np.array([rng.normal(0, 0.2), 1])
    count, width, level = between(rng, 4, 70), int(rng.integers(1, 4)), rng.choice([None, 235, 20])
    for frame in clip.frames[rng.choice([0, 0, 42]) :]:
        layer = np.zeros(clip.shape, np.uint8)
        for start in rng.random((rng.poisson(count), 2)) * clip.shape[::-1]:
            cv2.line(layer, _fine(start), _fine(start + fall), 130, width, shift=4)
        _lay(frame, layer, 0.6, level)


def snow(clip: Clip, rng: Generator) -> None:
    """Nearer flakes are larger and faster. With a long exposure, they are streaks of rain."""
    size, count = np.array(clip.shape[::-1]), round(between(rng, 8, 90))
    nearness = rng.uniform(1 - rng.uniform(0.1, 0.6), 1.3, count)
    fall = between(rng, 12, 400) * np.array([rng.normal(0, 0.3), 1])
    places, phases = rng.random((count, 2)) * size, rng.uniform(0, 6, count)
    sway, radius = rng.choice([0, 2, 5]), between(rng, 0.8, 3)
    levels, blur = rng.uniform(70, 220) * rng.uniform(0.6, 1, count), rng.uniform(0.3, 1.2)
    exposure, first = rng.choice([0, 0.01, 0.03]), rng.choice([0, 0, 42])
    solid = rng.choice([None, None, 235])
    for index, frame in enumerate(clip.frames[first:]):
        layer, velocity = np.zeros(clip.shape, np.uint8), np.outer(nearness, fall)
        places += velocity / clip.rate
        landed = places[:, 1] > size[1]
        places[landed] = np.column_stack(
            [rng.random(landed.sum()) * size[0], np.zeros(landed.sum())]
        )
        shown = (
            places + np.outer(sway * np.sin(phases + 3 * nearness * index / clip.rate), (1, 0))
        ) % size
        for place, streak, near, level in zip(
            shown, exposure * velocity, nearness, levels, strict=True
        ):
            cv2.line(
                layer,
                _fine(place),
                _fine(place + streak),
                level,
                max(round(2 * radius * near), 1),
                shift=4,
            )
        _lay(frame, layer, blur, solid)


def moths(clip: Clip, rng: Generator) -> None:
    """Each is at the lens for a frame or a few, and goes nowhere in particular."""
    size = np.array(clip.shape[::-1])
    for first in rng.integers(42, len(clip.frames), rng.integers(2, 9)):
        place, radius = rng.random(2) * size, between(rng, 2, 22)
        solid = rng.choice([None, None, 235, 20])
        for frame in clip.frames[first : first + rng.integers(1, 2 + 0.25 * clip.rate)]:
            layer, place = np.zeros(clip.shape, np.uint8), place + rng.normal(0, 25, 2)
            sides = radius * rng.uniform(0.8, 3, 2)
            cv2.ellipse(
                layer, (place, sides, rng.uniform(0, 180)), rng.uniform(90, 220), cv2.FILLED
            )
            _lay(frame, layer, 0.5 + radius * rng.uniform(0, 0.3), solid)


def clock(clip: Clip, rng: Generator) -> None:
    rows, columns = clip.shape
    scale, start = rng.uniform(0.25, 0.8), rng.integers(86400)
    place = int(rng.uniform(2, columns - 170 * scale)), int(rng.choice([30 * scale, rows - 5]))
    colour, has_bar = (rng.choice([255.0, 255.0, 0.0]),) * 3, rng.random() < 0.4
    stroke = int(rng.integers(1, 4))
    for index, frame in enumerate(clip.frames):
        minutes, seconds = divmod(start + int(index / clip.rate), 60)
        text = f"{minutes // 60 % 24:02}:{minutes % 60:02}:{seconds:02}"
        if has_bar:
            frame[max(place[1] - int(27 * scale), 0) : place[1] + 4] = 255 - colour[0]
        cv2.putText(
            frame, text, place, cv2.FONT_HERSHEY_SIMPLEX, scale, colour, stroke, cv2.LINE_AA
        )


def _gusts(clip: Clip, rng: Generator, pace: float | None = None) -> np.ndarray:
    """A swing for each frame. It may be calm at first."""
    times = np.arange(len(clip.frames)) / clip.rate
    strength = np.exp(0.6 * waves(rng, (1, len(times)), max(2 * clip.rate, 2))[0]).clip(0, 2)
    strength *= np.where(np.arange(len(times)) < 45, rng.choice([0, 0.15, 0.5, 1]), 1)
    pace = pace or between(rng, 1.5, 9)
    return strength * (np.sin(pace * times) + 0.5 * np.sin(1.7 * pace * times + 1)) / 1.5


def leaves(clip: Clip, rng: Generator) -> None:
    """A twig with a few leaves, or with one."""
    size, count = np.array(clip.shape[::-1]), rng.choice([1, 3, 8, 20])
    places = rng.random(2) * size + rng.normal(0, 22, (count, 2))
    sides = between(rng, 4, 13) * rng.uniform((0.4, 0.9), (0.8, 1.5), (count, 2))
    reach = between(rng, 1.5, 7) * (rng.normal(size=2) + rng.normal(0, 0.4, (count, 2)))
    colour, angles = (
        (rng.uniform(30, 200) * np.array([0.5, 1, 0.6])).tolist(),
        rng.uniform(0, 180, count),
    )
    for frame, swing in zip(clip.frames, _gusts(clip, rng), strict=True):
        for place, side, angle in zip(
            places + swing * reach, sides, angles + 25 * swing, strict=True
        ):
            cv2.ellipse(frame, (place, side, angle), colour, cv2.FILLED, cv2.LINE_AA)


def foliage(clip: Clip, rng: Generator) -> None:
    """Broad leaves before the lens, which lean and sway, and so open and close their gaps."""
    size = np.array(clip.shape[::-1])
    green, blur = rng.uniform(40, 190) * rng.uniform((0.5, 1, 0.6), 1), between(rng, 0.6, 4)
    times, pace = np.arange(len(clip.frames)) / clip.rate, between(rng, 0.3, 2.5)
    common = _gusts(clip, rng, pace)[:, None] * between(rng, 2, 10) * rng.normal(size=2)
    for _ in range(rng.choice([1, 2, 4, 6])):
        outline = np.zeros(clip.shape, np.uint8)
        sides = between(rng, 0.25, 0.8) * size[0] * rng.uniform((0.25, 0.9), (0.6, 1.1))
        cv2.ellipse(outline, (rng.random(2) * size, sides, rng.uniform(0, 180)), 255, cv2.FILLED)
        shading = 1 + 0.12 * waves(rng, clip.shape, 50) + 0.04 * waves(rng, clip.shape, 8)
        colour = (rng.uniform(0.75, 1.25) * green * shading[..., None]).clip(0, 255)
        leaf = np.dstack([colour.astype(np.uint8), cv2.GaussianBlur(outline, (0, 0), blur)])
        own = _gusts(clip, rng, pace)[:, None] * between(rng, 1, 7) * rng.normal(size=2)
        lean = np.outer(times / times[-1], rng.normal(0, 3, 2))
        for frame, shift in zip(clip.frames, common + own + lean, strict=True):
            move = np.column_stack([np.eye(2), shift])
            moved = cv2.warpAffine(leaf, move, size, borderMode=cv2.BORDER_REFLECT)
            cover = moved[..., 3] / np.float32(255)
            frame[:] = cv2.blendLinear(moved[..., :3], frame, cover, 1 - cover)


def threads(clip: Clip, rng: Generator) -> None:
    """Of a web, or stalks of grass, that sway before the lens."""
    size, count = np.array(clip.shape[::-1]), rng.integers(1, 4)
    starts = rng.random((count, 2)) * size * rng.permutation([0, 1])
    ends = rng.random((count, 2)) * size * rng.permutation([rng.choice([0, 0.7]), 1])
    along, reach = np.linspace(0, 1, 12)[:, None], between(rng, 3, 35) * rng.normal(size=(count, 2))
    level, width, blur = rng.uniform(70, 255), int(rng.integers(1, 7)), rng.uniform(0.5, 2.5)
    for frame, swing in zip(clip.frames, _gusts(clip, rng), strict=True):
        layer = np.zeros(clip.shape, np.uint8)
        for start, end, bend in zip(starts, ends, reach, strict=True):
            curve = start + along * (end - start) + swing * bend * np.sin(np.pi * along)
            cv2.polylines(
                layer, [np.rint(curve * _FINE).astype(np.int32)], False, level, width, shift=4
            )
        _glare(frame, layer, blur)


def specks(clip: Clip, rng: Generator) -> None:
    """Drops and dirt on the lens, and lamps that come on: they stay where they are."""
    for first in rng.integers(42, len(clip.frames), rng.integers(1, 7)):
        layer = np.zeros(clip.shape, np.uint8)
        place = rng.random(2) * clip.shape[::-1]
        cv2.ellipse(
            layer,
            (place, between(rng, 2, 14) * rng.uniform(0.7, 1.3, 2), 0),
            rng.uniform(50, 200),
            cv2.FILLED,
        )
        blur, period = rng.uniform(0.3, 1.5), rng.choice([1e9, 1e9, rng.uniform(0.3, 2)])
        solid = rng.choice([None, 235, 20])
        for index, frame in enumerate(clip.frames[first : first + rng.integers(5, 150)]):
            if index / clip.rate % period < period / 2:
                _lay(frame, layer, blur, solid)
