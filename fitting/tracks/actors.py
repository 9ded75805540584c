"""Made-up people, vehicles and animals, and the ways in which they move through a picture."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import cv2
import numpy as np
from numpy.random import Generator

_FRACTION_BITS = 4
_CIRCLE = np.column_stack([f(np.arange(12) * np.pi / 6) for f in (np.cos, np.sin)])
_SQUARE = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])


class Part(NamedTuple):
    corners: np.ndarray  # in units of the actor's size, from its middle
    colour: list[float]
    swing: np.ndarray | float = 0.0  # how far each corner goes in a stride


class Actor(NamedTuple):
    parts: list[Part]
    poses: np.ndarray  # for each frame: x, y, size, heading and stride; NaN while it is away
    active_from: int = 0  # the frame before which it makes no event

    def draw(self, frame: np.ndarray, index: int) -> tuple[float, ...] | None:
        """Returns the box of what lies in the picture."""
        x, y, size, heading, stride = self.poses[index]
        rows, columns = frame.shape[:2]
        if not (-size < x < columns + size and -size < y < rows + size):
            return None
        turn = size * np.array(
            [[np.cos(heading), np.sin(heading)], [-np.sin(heading), np.cos(heading)]]
        )
        shapes = [(part.corners + stride * part.swing) @ turn + (x, y) for part in self.parts]
        for part, shape in zip(self.parts, shapes, strict=True):
            corners = np.rint((shape - 0.5) * 2**_FRACTION_BITS).astype(np.int32)
            cv2.fillConvexPoly(frame, corners, part.colour, cv2.LINE_AA, _FRACTION_BITS)
        corners = np.concatenate(shapes)
        low = np.maximum(corners.min(axis=0) - 0.5, 0)
        high = np.minimum(corners.max(axis=0) + 0.5, (columns, rows))
        return (*low, *(high - low)) if (high - low).min() > 1.5 else None


class Stage(NamedTuple):
    size: np.ndarray  # width and height
    times: np.ndarray
    opening: float  # the time from which actors may come in
    level: float  # of the background


def between(rng: Generator, low: float, high: float) -> float:
    """Each ratio is as likely as any other."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _colour(rng: Generator, level: float) -> np.ndarray:
    while True:
        colour = (rng.uniform(5, 250) + rng.choice([0, 10, 60]) * rng.normal(size=3)).clip(0, 255)
        if abs(colour.mean() - level) > 30:
            return colour


def person(rng: Generator, level: float) -> list[Part]:
    coat = _colour(rng, level)
    legs = (_colour(rng, level) if rng.random() < 0.6 else 0.8 * coat).tolist()
    leg = np.array([(-0.11, 0), (0.11, 0), (0.05, 0.5), (-0.05, 0.5)])
    step = np.array([(0, 0), (0, 0), (0.17, 0), (0.17, 0)])
    return [
        Part(leg, legs, step),
        Part(leg, legs, -step),
        Part(_CIRCLE * (0.15, 0.25) - (0, 0.15), coat.tolist()),
        Part(_CIRCLE * 0.075 - (0, 0.43), _colour(rng, level).tolist()),
    ]


def vehicle(rng: Generator, level: float) -> list[Part]:
    paint, half = _colour(rng, level), rng.uniform(0.2, 0.45)
    body = Part(_SQUARE * (0.5, half), paint.tolist())
    glass = Part(_SQUARE * (0.1, 0.75 * half) + (0.18, 0), (paint * rng.uniform(0.2, 0.8)).tolist())
    return [body, glass] if rng.random() < 0.75 else [body]


def animal(rng: Generator, level: float) -> list[Part]:
    """Its head swings, and it may have a tail."""
    fur, girth = _colour(rng, level), rng.uniform(0.18, 0.35)
    nod = np.array([-0.04, rng.uniform(0.06, 0.16)])
    tail = np.array([(-0.3, -0.02), (-0.3, 0.02), (-0.7, 0)])
    return [
        Part(_CIRCLE * (0.38, girth) - (0.1, 0), fur.tolist()),
        Part(_CIRCLE * 0.17 + (0.32, 0), (fur * rng.uniform(0.6, 1.2)).tolist(), nod),
        Part(_CIRCLE * 0.05 + (0.36, 0), _colour(rng, fur.mean()).tolist(), 1.6 * nod),
        *[Part(tail, fur.tolist(), np.array([(0, 0), (0, 0), (0, 0.2)]))] * (rng.random() < 0.3),
    ]


def bird(rng: Generator, level: float) -> list[Part]:
    colour = _colour(rng, level).tolist()
    wing, beat = np.array([(-0.2, 0), (0.2, 0), (0, 0)]), np.array([(0, 0), (0, 0), (0, 0.55)])
    body = Part(_CIRCLE * (0.5, rng.uniform(0.1, 0.35)), colour)
    return [body, Part(wing, colour, beat)] if rng.random() < 0.6 else [body]


def streak(rng: Generator, level: float) -> list[Part]:
    """Of a meteor, or of anything that crosses in a long exposure."""
    return [
        Part(_CIRCLE * (0.5, rng.uniform(0.03, 0.12)), [rng.uniform(max(level, 100) + 50, 280)] * 3)
    ]


Body = Callable[[Generator, float], list[Part]]


def _actor(
    rng: Generator, stage: Stage, body: Body, places: np.ndarray, sizes: np.ndarray | float
) -> Actor:
    """It faces where it goes, and strides as it does."""
    steps = np.nan_to_num(np.gradient(places, axis=0))
    lengths = np.hypot(*steps.T)
    moving = np.flatnonzero(lengths > 1e-3)
    headings = np.zeros(len(places))
    if len(moving) and body is not person:
        headings = np.interp(
            np.arange(len(places)), moving, np.unwrap(np.arctan2(*steps[moving].T[::-1]))
        )
    strides = np.sin(np.cumsum(lengths / sizes) * rng.uniform(4, 8) + rng.uniform(0, 6))
    poses = np.column_stack([places, sizes * np.ones(len(places)), headings, strides])
    return Actor(body(rng, stage.level), poses)


def _across(rng: Generator, stage: Stage) -> tuple[np.ndarray, np.ndarray]:
    """A direction, and the one at right angles to it."""
    angle = rng.choice([0, 0, 0, 2, 2, 2, 1, 1, 3]) * np.pi / 2 + rng.normal(
        0, rng.choice([0.1, 0.6])
    )
    return np.array([np.cos(angle), np.sin(angle)]), np.array([-np.sin(angle), np.cos(angle)])


def _passage(
    stage: Stage, point: np.ndarray, way: np.ndarray, size: float, gone: np.ndarray
) -> np.ndarray:
    """Places along a line through a point, from just outside the picture."""
    entry = np.min(np.where(way > 0, point, stage.size - point) / np.abs(way)) + 0.6 * size
    return np.where(gone[:, None] < 0, np.nan, point + way * (gone[:, None] - entry))


def _pauses(rng: Generator, stage: Stage, start: float) -> np.ndarray:
    """The seconds spent moving since a start, with a stop on the way."""
    stop, rest = start + rng.uniform(0.5, 3), rng.uniform(0.5, 4)
    return stage.times - start - (stage.times - stop).clip(0, rest)


def passers(rng: Generator, stage: Stage) -> Iterator[Actor]:
    """A few cross the picture, each on a line of its own. Some stop."""
    body, usual = (person, person, vehicle, animal)[rng.integers(4)], between(rng, 8, 130)
    for _ in range(rng.integers(1, 5)):
        size, start = (
            usual * rng.uniform(0.8, 1.25),
            rng.uniform(stage.opening, 0.7 * stage.times[-1]),
        )
        pace = max(size * between(rng, 0.4, 6 if body is vehicle else 2.5), 10)
        seconds = _pauses(rng, stage, start) if rng.random() < 0.3 else stage.times - start
        point, way = rng.uniform(0.25, 0.75, 2) * stage.size, _across(rng, stage)[0]
        yield _actor(rng, stage, body, _passage(stage, point, way, size, pace * seconds), size)


def traffic(rng: Generator, stage: Stage) -> Iterator[Actor]:
    """Many at once, in lanes."""
    body, size = (vehicle, vehicle, person, animal, bird)[rng.integers(5)], between(rng, 7, 32)
    (way, side), pace = _across(rng, stage), max(size * between(rng, 1, 9), 20)
    pace, lanes = min(pace, 0.8 * size / stage.times[1]), rng.integers(2, 8)
    pitch, is_two_way = max(rng.uniform(1.1, 2.2) * size, 16), rng.random() < 0.4
    for lane in np.arange(lanes) - (lanes - 1) / 2:
        point, start = stage.size / 2 + side * pitch * lane, stage.opening + rng.uniform(0, 1)
        speed, sign = pace * rng.uniform(0.8, 1.2), -1 if is_two_way and lane > 0 else 1
        while start < stage.times[-1] and (point > 0).all() and (point < stage.size).all():
            places = _passage(stage, point, sign * way, size, speed * (stage.times - start))
            yield _actor(rng, stage, body, places, size * rng.uniform(0.85, 1.15))
            start += size / speed * rng.uniform(2, 8)


def road(rng: Generator, stage: Stage) -> Iterator[Actor]:
    """Lanes that run to the horizon, so that what is near is large and fast."""
    horizon, size = rng.uniform((0.3, 0), (0.7, 0.35)) * stage.size, rng.uniform(25, 55)
    body, farthest = (vehicle, vehicle, person)[rng.integers(3)], rng.uniform(6, 12)
    for lane in np.arange(rng.integers(2, 5)) - 1.5:
        foot = np.array([stage.size[0] / 2 + 1.5 * size * lane, stage.size[1] + size / 2])
        pace = between(rng, 1.5, 5)
        start = stage.opening + rng.uniform(-2, 1) * (lane > 0) + rng.uniform(0, 1)
        while start < stage.times[-1] - 1:
            gone = pace * (stage.times - start)
            depth = np.where(
                (gone < 0) | (gone > farthest - 1),
                np.nan,
                1 + gone if lane < 0 else farthest - gone,
            )
            yield _actor(
                rng,
                stage,
                body,
                horizon + (foot - horizon) / depth[:, None],
                size / np.nan_to_num(depth, nan=1),
            )
            start += rng.uniform(2, 7) / pace


def flyer(rng: Generator, stage: Stage) -> Iterator[Actor]:
    """Small and fast, as a bird or a meteor, or small and slow, as an aircraft."""
    size, seconds = between(rng, 3, 16), max(between(rng, 0.5, 9), 9 * stage.times[1])
    start = rng.uniform(stage.opening, max(stage.times[-1] - seconds, stage.opening))
    (way, side), share = _across(rng, stage), (stage.times - start) / seconds
    length = between(rng, 0.12, 1.1) * stage.size[0]
    bend = rng.choice([0, 0.03, 0.1]) * np.sin(share * rng.uniform(2, 7))
    places = rng.uniform(0.35, 0.65, 2) * stage.size + length * (
        np.outer(share - 0.5, way) + np.outer(bend, side)
    )
    places[(share < 0) | (share > 1)] = np.nan
    is_streak = rng.random() < 0.4
    yield _actor(rng, stage, streak if is_streak else bird, places, size * (1 + 2 * is_streak))


def _roaming(rng: Generator, stage: Stage, size: float, seconds: np.ndarray) -> np.ndarray:
    pace = size * between(rng, 0.3, 3) / stage.size
    phases = np.outer(seconds, pace * rng.uniform(1, 2.5, 2)) + rng.uniform(0, 6, 2)
    return stage.size * (0.5 + 0.3 * np.sin(phases) + 0.08 * np.sin(2.7 * phases[:, ::-1]))


def roamers(rng: Generator, stage: Stage) -> Iterator[Actor]:
    """They are there from the first frame, or come out in mid-picture, and wander."""
    body, size = (animal, animal, person)[rng.integers(3)], between(rng, 12, 70)
    for _ in range(rng.integers(1, 4)):
        start = rng.choice([0, rng.uniform(stage.opening, 0.6 * stage.times[-1])])
        places = _roaming(rng, stage, size, _pauses(rng, stage, start))
        places[stage.times < start] = np.nan
        yield _actor(rng, stage, body, places, size)


def sitter(rng: Generator, stage: Stage) -> Iterator[Actor]:
    """An animal that is there all along, and after a while turns its head to and fro."""
    start = rng.uniform(stage.opening + 0.3, max(0.6 * stage.times[-1], stage.opening + 0.5))
    turns = np.sin((stage.times - start).clip(0) * between(rng, 1.2, 5))
    pose = *(rng.uniform(0.25, 0.75, 2) * stage.size), between(rng, 30, 110), rng.uniform(0, 6)
    poses = np.column_stack(
        [np.tile(pose, (len(turns), 1)), (turns * rng.uniform(1, 2)).clip(-1, 1)]
    )
    yield Actor(animal(rng, stage.level), poses, int(np.searchsorted(stage.times, start)))


def parked(rng: Generator, stage: Stage) -> Iterator[Actor]:
    """A vehicle that is there from the first frame, and drives off."""
    start, size = rng.uniform(0.4, 0.6) * stage.times[-1], between(rng, 20, 80)
    gone = size * rng.uniform(1, 4) * (stage.times - start).clip(0) ** 1.5
    places = rng.uniform(0.3, 0.7, 2) * stage.size + np.outer(gone, _across(rng, stage)[0])
    yield _actor(rng, stage, vehicle, places, size)._replace(active_from=int(np.argmax(gone > 0)))


def callers(rng: Generator, stage: Stage) -> Iterator[Actor]:
    """They appear at once and hardly move, as through a door, or on one of a series of stills."""
    is_slow, start = stage.times[1] >= 1, stage.opening + stage.times[1] * rng.integers(1, 10)
    while start < stage.times[-1]:
        size, seconds = between(rng, 14 if is_slow else 35, 130), rng.uniform(0.4, 3)
        seconds = stage.times[1] * rng.integers(1, 4) if is_slow else seconds
        drift = np.outer(
            (stage.times - start) / seconds,
            rng.choice([0, 0.3, 1 + 2 * is_slow]) * size * rng.normal(0, 0.5, 2),
        )
        places = rng.uniform(0.2, 0.8, 2) * stage.size + drift
        places[(stage.times < start) | (stage.times >= start + seconds)] = np.nan
        yield _actor(rng, stage, (person, vehicle, animal)[rng.integers(3)], places, size)
        start += seconds + max(rng.uniform(1.5, 4), stage.times[1] * rng.integers(4, 15))


def approach(rng: Generator, stage: Stage) -> Iterator[Actor]:
    """Someone walks straight at the camera, or away from it."""
    share = (stage.times - stage.opening) / rng.uniform(2, 8)
    ends = rng.permutation([between(rng, 20, 70), between(rng, 100, 300)])
    places = np.where(
        ((share < 0) | (share > 1))[:, None], np.nan, rng.uniform(0.3, 0.7, 2) * stage.size
    )
    yield _actor(rng, stage, person, places, 1 / np.interp(share, (0, 1), 1 / ends))
