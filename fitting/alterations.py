"""Draws light, wind, weather and a poor camera over a clip, in place. None of it is an object."""

import io

import av
import cv2
import numpy as np
from numpy.random import Generator

from fitting.clips import MOVING, UNKNOWN, Clip


def waves(rng: Generator, shape: tuple[int, ...], length: float) -> np.ndarray:
    """Smooth noise with a standard deviation of 1, whose bumps are about `length` pixels."""
    coarse = rng.standard_normal([int(side / length) + 3 for side in shape], np.float32)
    field = cv2.resize(coarse, shape[::-1], interpolation=cv2.INTER_CUBIC)
    return field / field.std()


def _region(rng: Generator, shape: tuple[int, int]) -> np.ndarray:
    return (3 * waves(rng, shape, shape[1] / 2) + rng.uniform(-1, 1)).clip(0, 1)


def _glow(shape: tuple[int, int], x: float, y: float, radius: float) -> np.ndarray:
    down, across = (np.linspace(0, 1, side, dtype=np.float32) for side in shape)
    return np.outer(
        np.exp(-(((down - y) / (1.3 * radius)) ** 2)), np.exp(-(((across - x) / radius) ** 2))
    )


def _light(frame: np.ndarray, change: np.ndarray, tint: np.ndarray) -> None:
    gain = cv2.merge([np.float32(share) * change.astype(np.float32) + 1 for share in tint])
    frame[:] = cv2.multiply(frame, gain, dtype=cv2.CV_8U)


def clouds(clip: Clip, rng: Generator) -> None:
    rows, columns = clip.shape
    pace = rng.integers(1, 6)
    tint = rng.uniform(0.1, 0.3) * (1 + rng.uniform(0, 0.25) * np.arange(3))
    sky = waves(rng, (rows, columns + pace * len(clip.frames)), rng.uniform(0.2, 0.7) * columns)
    sky = np.tanh(rng.uniform(1, 3) * sky)
    for index, frame in enumerate(clip.frames):
        _light(
            frame,
            -(0.6 + sky[:, pace * index :][:, :columns]) * min(1.7 * index / len(clip.frames), 1),
            tint,
        )


def lamps(clip: Clip, rng: Generator) -> None:
    for _ in range(3):
        glow = _glow(clip.shape, *rng.random(2), rng.uniform(0.12, 0.6))
        if rng.random() < 0.4:  # a wall or a door gives it a straight edge
            glow = np.full(clip.shape, 0.6, np.float32)
            glow[:, : rng.integers(clip.shape[1])] = 0
        tint = rng.choice([-0.55, 0.5, 1.0]) * rng.uniform(0.5, 1, 3) ** rng.choice([0, 1])
        first = rng.integers(len(clip.frames) // 4, len(clip.frames))
        for frame in clip.frames[first : first + rng.integers(10, 90)]:
            _light(frame, glow, tint)


def beam(clip: Clip, rng: Generator) -> None:
    clip.frames[:] = clip.frames * np.float32(rng.uniform(0.2, 0.6))
    colour = rng.permutation([0.15, 0.6, 1]) if rng.random() < 0.3 else np.array([0.85, 1, 1])
    tint, radius = rng.uniform(1, 4) * colour, rng.uniform(0.08, 0.3)
    period, height = rng.integers(10, 40), rng.random()
    for index in range(45, len(clip.frames)):
        _light(
            clip.frames[index],
            _glow(clip.shape, (index - 45) / period % 1.6 - 0.3, height, radius),
            tint,
        )


def flicker(clip: Clip, rng: Generator) -> None:
    phase = np.linspace(0, rng.uniform(5, 30), clip.shape[0])[:, None] * np.ones(clip.shape[1])
    pace, tint, reach = rng.uniform(0.1, 3), np.full(3, rng.uniform(0.05, 0.3)), 1.0
    if rng.random() < 0.4:  # one lamp, and no rolling shutter
        phase, reach = 0 * phase, _glow(clip.shape, *rng.random(2), rng.uniform(0.15, 0.4))
    for index, frame in enumerate(clip.frames):
        _light(frame, reach * np.sin(phase + pace * index), tint)


def exposure(clip: Clip, rng: Generator) -> None:
    """The camera's curve jumps, and some cameras change to infrared with it."""
    first = rng.integers(len(clip.frames) * 3 // 8, len(clip.frames) * 3 // 4)
    curve = rng.uniform(0.6, 1.8) * 255 * (np.arange(256) / 255) ** rng.uniform(0.55, 1.4)
    mixing = np.tile(rng.dirichlet([1, 1, 2]), (3, 1)) if rng.random() < 0.5 else np.eye(3)
    glow = _glow(clip.shape, 0.5, 0.5, 0.5) - 0.6
    if rng.random() < 0.5:  # it overshoots, and settles
        for index, frame in enumerate(clip.frames[first : first + 20]):
            _light(frame, np.full(clip.shape, 1 - index / 20), np.full(3, rng.uniform(0.7, 0.75)))
    for frame in clip.frames[first:] if rng.random() < 0.6 else clip.frames[:first]:
        frame[:] = cv2.LUT(cv2.transform(frame, mixing), curve.clip(0, 255).astype(np.uint8))
        _light(frame, glow, np.full(3, 1 - mixing[0, 0]))


def wind(clip: Clip, rng: Generator) -> None:
    """Part of the picture sways, in gusts."""
    across, down = np.meshgrid(*(np.arange(side, dtype=np.float32) for side in clip.shape[::-1]))
    reach, length = rng.uniform(1.5, 6) * _region(rng, clip.shape), rng.uniform(10, 60)
    modes = [reach * waves(rng, clip.shape, length) for _ in range(4)]
    gusts = np.exp(0.6 * waves(rng, (1, len(clip.frames)), 40)[0]).clip(0, 2.5) / 2
    swings = gusts * [waves(rng, (1, len(clip.frames)), rng.uniform(2, 8))[0] for _ in modes]
    for frame, labels, (a, b, c, d) in zip(clip.frames, clip.labels, swings.T, strict=True):
        maps = across + a * modes[0] + b * modes[1], down + (c * modes[2] + d * modes[3]) / 2
        frame[:] = cv2.remap(frame, *maps, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REFLECT)
        labels[:] = cv2.remap(labels, *maps, cv2.INTER_NEAREST, borderMode=cv2.BORDER_REFLECT)


def ripples(clip: Clip, rng: Generator) -> None:
    depth, length = rng.uniform(6, 26) * _region(rng, clip.shape), rng.uniform(3, 8)
    memory, surface = rng.choice([0, 0.6, 0.9]), waves(rng, clip.shape, length)
    for frame in clip.frames:
        surface = memory * surface + (1 - memory**2) ** 0.5 * waves(rng, clip.shape, length)
        frame[:] = cv2.add(frame, cv2.merge([np.float32(depth * surface)] * 3), dtype=cv2.CV_8U)


def swell(clip: Clip, rng: Generator) -> None:
    """Open water below a horizon: long crests that drift, some with foam or glints."""
    rows, columns = clip.shape
    water = np.linspace(-rng.uniform(0, 12), 12, rows, dtype=np.float32).clip(0, 1)[:, None]
    length, stretch = np.exp(rng.uniform(0.5, 2.3)), rng.uniform(2, 6)
    memory, drift = rng.choice([0.5, 0.85, 0.95, 0.985]), rng.normal(0, (0.6, 0.3))
    depth, foam = rng.uniform(4, 28), rng.choice([0, 25, 70])

    def crests() -> np.ndarray:
        narrow = rows, round(columns / stretch)
        return cv2.resize(waves(rng, narrow, length) + waves(rng, narrow, 2) / 3, (columns, rows))

    surface = crests()
    for index, (frame, labels) in enumerate(zip(clip.frames, clip.labels, strict=True)):
        surface = memory * surface + (1 - memory**2) ** 0.5 * crests()
        moved = np.roll(surface, np.rint(index * drift[::-1]).astype(int), (0, 1))
        levels = water * (depth * moved + foam * (2 * moved - 2).clip(0, 1)) * (labels != MOVING)
        frame[:] = cv2.add(frame, cv2.merge([np.float32(levels)] * 3), dtype=cv2.CV_8U)


def hedge(clip: Clip, rng: Generator) -> None:
    """Dense leaves, some of which gusts throw clear."""
    inside = _region(rng, clip.shape) > 0.7
    colour, swing = rng.uniform(30, 130) * rng.uniform((0.5, 1, 0.6), 1), rng.uniform(8, 22)
    away = cv2.distanceTransform((~inside).view(np.uint8), cv2.DIST_L2, 3)
    places = np.argwhere((away > 2) & (away < 11))[:, ::-1].tolist()
    for index, (frame, labels) in enumerate(zip(clip.frames, clip.labels, strict=True)):
        leaves = inside.astype(np.uint8)
        for _ in range(rng.poisson(2) if places and index > 42 else 0):
            place, sides = rng.choice(places), rng.integers(3, 9, 2)
            cv2.rectangle(leaves, place - sides, place + sides, 1, cv2.FILLED)
        leaves[(labels == MOVING) | (labels == UNKNOWN)] = 0
        texture = swing * waves(rng, clip.shape, 4) * np.where(inside, 1, rng.random())
        frame[leaves > 0] = (colour + texture[leaves > 0, None]).clip(0, 255)


def precipitation(clip: Clip, rng: Generator) -> None:
    fall = np.array([rng.uniform(-0.3, 0.3), 1]) * rng.choice([2, 8, 20])
    count, level = rng.integers(5, 120), rng.uniform(40, 130)
    for frame in clip.frames:
        drops = np.zeros_like(frame)
        for start in rng.random((count, 2)) * clip.shape[::-1]:
            ends = (tuple(map(int, point)) for point in (start, start + fall))
            cv2.line(drops, *ends, (level * rng.uniform(0.3, 1),) * 3, 1, cv2.LINE_AA)
        frame[:] = cv2.add(frame, drops)


def shake(clip: Clip, rng: Generator, most: float = 3) -> None:
    size, reach, turn = clip.shape[::-1], rng.uniform(0.5, most), rng.uniform(0, 0.3)
    for frame, labels in zip(clip.frames, clip.labels, strict=True):
        move = cv2.getRotationMatrix2D((size[0] / 2, size[1] / 2), turn * rng.normal(), 1)
        move[:, 2] += reach * rng.normal(size=2)
        for picture, method in (frame, cv2.INTER_LINEAR), (labels, cv2.INTER_NEAREST):
            picture[:] = cv2.warpAffine(picture, move, size, None, method, cv2.BORDER_REFLECT)


def defocus(clip: Clip, rng: Generator) -> None:
    radius = rng.uniform(0.6, 1.8)
    for frame in clip.frames:
        frame[:] = cv2.GaussianBlur(frame, (0, 0), radius)


def hunting(clip: Clip, rng: Generator) -> None:
    """The focus swings to and fro."""
    most, pace = rng.uniform(0.8, 3), rng.uniform(0.15, 0.6)
    for index, frame in enumerate(clip.frames[rng.integers(2, len(clip.frames) * 2 // 3) :]):
        frame[:] = cv2.GaussianBlur(frame, (0, 0), most * abs(np.sin(pace * index)) + 0.01)


def grey(clip: Clip, rng: Generator) -> None:
    for frame in clip.frames:
        frame[:] = cv2.cvtColor(cv2.cvtColor(frame, cv2.COLOR_BGR2GRAY), cv2.COLOR_GRAY2BGR)


def dimness(clip: Clip, rng: Generator, veil: float = 0.0) -> None:
    contrast = rng.uniform(0.25, 0.6)
    for frame in clip.frames:
        frame[:] = cv2.convertScaleAbs(frame, alpha=contrast, beta=veil * (1 - contrast))


def fog(clip: Clip, rng: Generator) -> None:
    defocus(clip, rng)
    dimness(clip, rng, rng.uniform(100, 220))


def sky(clip: Clip, rng: Generator) -> None:
    """Clouds drift over the upper part of the picture, and slowly change their shape."""
    rows, columns = clip.shape
    fade = np.linspace(rng.uniform(1, 2), -2, rows, dtype=np.float32).clip(0, 1)[:, None]
    pace, depth = rng.uniform(0.05, 0.4), rng.uniform(15, 45) * fade
    cover = np.tanh(waves(rng, (rows, 2 * columns), rng.uniform(15, 40)))
    for index, frame in enumerate(clip.frames):
        moved = cv2.getRectSubPix(cover, (columns, rows), (columns / 2 + pace * index, rows / 2))
        veil = np.float32(depth * moved)
        frame[:] = cv2.add(frame, cv2.merge([veil / 2, veil, veil]), dtype=cv2.CV_8U)


def sensor_noise(clip: Clip, rng: Generator, deviation: float | None = None) -> None:
    rows, columns = clip.shape
    grain = rng.standard_normal((rows + 64, columns + 64, 3), np.float32)
    grain = np.rint(grain * (deviation or rng.uniform(2, 10))).astype(np.int16)
    for frame, (y, x) in zip(
        clip.frames, rng.integers(64, size=(len(clip.frames), 2)), strict=True
    ):
        frame[:] = cv2.add(frame, grain[y : y + rows, x : x + columns], dtype=cv2.CV_8U)


def compression(clip: Clip, rng: Generator) -> None:
    if rng.random() < 0.3:
        low, high = rng.integers(15, 40), rng.integers(40, 70)
        for index, frame in enumerate(clip.frames):
            quality = [cv2.IMWRITE_JPEG_QUALITY, int(low if index % 12 else high)]
            frame[:] = cv2.imdecode(cv2.imencode(".jpg", frame, quality)[1], cv2.IMREAD_COLOR)
        return
    options = {"crf": str(rng.integers(22, 33)), "g": str(rng.integers(15, 90)), "threads": "1"}
    file = io.BytesIO()
    with av.open(file, "w", "matroska") as container:
        stream = container.add_stream("libx264", 25, options | {"preset": "veryfast"})
        stream.height, stream.width = clip.shape
        for frame in clip.frames:
            container.mux(stream.encode(av.VideoFrame.from_ndarray(frame, "bgr24")))
        container.mux(stream.encode())
    with av.open(io.BytesIO(file.getvalue())) as container:
        for frame, decoded in zip(clip.frames, container.decode(video=0), strict=True):
            frame[:] = decoded.to_ndarray(format="bgr24")


LIGHTS = (beam, beam, lamps, exposure, exposure, flicker, clouds)
# Each with its chance, in the order in which they reach a picture.
BEHIND_OBJECTS = {wind: 0.22, ripples: 0.06, swell: 0.16, sky: 0.08, hedge: 0.05}
OVER_OBJECTS = {
    clouds: 0.12, lamps: 0.15, beam: 0.06, flicker: 0.04, exposure: 0.1, precipitation: 0.08,
    dimness: 0.1, shake: 0.1, defocus: 0.15, hunting: 0.03, sensor_noise: 0.15, grey: 0.3,
    compression: 0.35,
}  # fmt: skip


def alter(clip: Clip, chances: dict, rng: Generator) -> None:
    for alteration, chance in chances.items():
        if rng.random() < chance:
            alteration(clip, rng)
