"""Small generated clips with known truth, for every test to share."""

from fractions import Fraction
from pathlib import Path

import av
import cv2
import numpy as np

RATE = 25
_TICK = Fraction(1, 1000)
# With its macroblock tree, x264 gives other bytes from run to run on some processors.
_X264 = {"crf": "12", "preset": "veryfast", "g": "25", "mbtree": "0"}


def backdrop(size=(160, 120), seed=0):
    """A smooth, colourful BGR scene of middling brightness."""
    coarse = np.random.default_rng(seed).uniform(50, 150, (9, 12, 3)).astype(np.float32)
    return cv2.resize(coarse, size, interpolation=cv2.INTER_CUBIC)


def square_at(index, *, size=(160, 120), appears=60, side=24, speed=2):
    """The square of `square_scene` in that frame as (x, y, width, height), or None."""
    if index < appears:
        return None
    return (10 + speed * (index - appears)) % (size[0] - side), size[1] // 4, side, side


def square_scene(
    count=100, *, size=(160, 120), appears=60, leaves=None, side=24, speed=2, noise=1.5, seed=0
):
    """BGR frames of a still scene, crossed by a bright square from frame `appears` to `leaves`."""
    scene, random = backdrop(size, seed), np.random.default_rng(seed + 1)
    frames = []
    for index in range(count):
        frame = scene.copy()
        square = square_at(index, size=size, appears=appears, side=side, speed=speed)
        if square and (leaves is None or index < leaves):
            x, y, width, height = square
            frame[y : y + height, x : x + width] = (235, 245, 250)
        frame += noise * random.standard_normal(frame.shape, np.float32)
        frames.append(np.clip(frame.round(), 0, 255).astype(np.uint8))
    return frames


def numbered_frames(count, size=(96, 64)):
    """Frames that show their own number in bars, which `number_of` reads after any codec."""
    width, height = size
    bars = [[200 if index >> bit & 1 else 40 for bit in range(12)] for index in range(count)]
    rows = [np.array(levels, np.uint8)[np.arange(width) * 12 // width] for levels in bars]
    return [np.tile(row[None, :, None], (height, 1, 3)) for row in rows]


def number_of(image):
    height, width = image.shape[:2]
    levels = image[height // 2, (2 * np.arange(12) + 1) * width // 24, 1]
    return sum(1 << bit for bit, level in enumerate(levels) if level > 120)


def write_video(
    path,
    frames,
    *,
    rate=RATE,
    times=None,
    codec="libx264",
    pixel_format=None,
    options=None,
    container_options=None,
    format=None,
    prepare=None,
):
    """Encode BGR frames, in the container that the suffix names, and return the path.

    `times` are seconds, for a variable rate. `prepare(stream)` may set more on the stream.
    """
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    height, width = frames[0].shape[:2]
    if options is None:
        options = _X264 if codec == "libx264" else {}
    with av.open(f"file:{path}", "w", format, container_options=container_options) as container:
        stream = container.add_stream(codec, Fraction(rate), options=dict(options))
        stream.width, stream.height = width, height
        stream.pix_fmt = pixel_format or ("yuv444p" if width % 2 or height % 2 else "yuv420p")
        stream.codec_context.thread_count = 1
        tick = stream.codec_context.time_base = 1 / Fraction(rate) if times is None else _TICK
        if prepare:
            prepare(stream)
        for index, image in enumerate(frames):
            frame = av.VideoFrame.from_ndarray(image, "bgr24")
            frame.pts = index if times is None else round(times[index] / tick)
            frame.time_base = tick
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    return path


def write_images(folder, frames, pattern="{:06d}.png", first=0):
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    for number, frame in enumerate(frames, first):
        path = folder / pattern.format(number)
        path.write_bytes(cv2.imencode(path.suffix, frame)[1].tobytes())
    return folder


def read_video(path, pixel_format="bgr24"):
    """The frames of a video and their times, decoded without any of the project's code."""
    with av.open(f"file:{path}") as container:
        frames = list(container.decode(video=0))
    return [f.to_ndarray(format=pixel_format) for f in frames], [f.time for f in frames]


def destroy_frames(path, indices):
    """Overwrite the packets of these frames (in an MP4) with bytes that cannot be decoded."""
    with av.open(f"file:{path}") as container:
        packets = sorted((p.pts, p.pos, p.size) for p in container.demux(video=0) if p.size)
    data = bytearray(Path(path).read_bytes())
    for index in indices:
        _, start, size = packets[index]
        data[start : start + size] = b"\xff" * size
    Path(path).write_bytes(data)
    return path


def cut_off(path, keep=0.9):
    data = Path(path).read_bytes()
    Path(path).write_bytes(data[: int(len(data) * keep)])
    return path
