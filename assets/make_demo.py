"""Draws the demo clip: a lakeside road with traffic, wind, waves and passing clouds.

Run `python assets/make_demo.py` to write assets/demo.mp4 again. Nothing in it is filmed.
"""

from collections.abc import Iterable, Iterator
from pathlib import Path

import av
import cv2
import numpy as np
from demo_actors import draw_actors
from demo_scenery import HEIGHT, SUPERSAMPLING, WIDTH, Lakeside

RATE, SECONDS = 25, 16


def daylight(time: float) -> np.ndarray:
    """Blue, green and red gain at each pixel: a cloud's edge crosses, then the sun turns warm."""
    x = np.linspace(0, 1, WIDTH, dtype=np.float32)[None, :, None]
    cloud = np.exp(-(((time - 7.0 - 1.2 * x) / 1.7) ** 4))
    evening = np.clip((time - 10.5) / 4, 0, 1)
    return (1 - cloud * np.float32([0.24, 0.31, 0.34])) * (
        1 + evening * np.float32([-0.10, -0.01, 0.07])
    )


def frames() -> Iterator[np.ndarray]:
    lakeside = Lakeside(np.random.default_rng(7))
    for index in range(RATE * SECONDS):
        time = index / RATE
        canvas = lakeside.at(time)
        draw_actors(canvas, time)
        shrink = 1 / SUPERSAMPLING
        picture = cv2.resize(canvas, None, fx=shrink, fy=shrink, interpolation=cv2.INTER_AREA)
        yield np.clip(picture * daylight(time) + 0.5, 0, 255).astype(np.uint8)


def encode(pictures: Iterable[np.ndarray], path: Path) -> None:
    with av.open(path, "w", options={"movflags": "faststart"}) as container:
        options = {"crf": "24", "preset": "slow", "g": str(4 * RATE)}
        stream = container.add_stream("libx264", rate=RATE, options=options)
        stream.width, stream.height, stream.pix_fmt = WIDTH, HEIGHT, "yuv420p"
        for picture in pictures:
            container.mux(stream.encode(av.VideoFrame.from_ndarray(picture, format="bgr24")))
        container.mux(stream.encode())


if __name__ == "__main__":
    encode(frames(), Path(__file__).with_name("demo.mp4"))
