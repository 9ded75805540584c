"""Draws the demo clip: a lakeside road with traffic, wind and waves, whose lamps come on at dusk.

One lamp has a loose contact, so the scene has more than one state. Rank 1 takes each flicker for
something new, and the default rank remembers both states.

Run `python assets/make_demo.py` to write assets/demo.mp4 again. Nothing in it is filmed.
"""

from collections.abc import Iterable, Iterator
from pathlib import Path

import av
import cv2
import numpy as np
from demo_actors import draw_actors
from demo_scenery import HEIGHT, LAMPS, SUPERSAMPLING, WIDTH, Lakeside

RATE, SECONDS = 25, 22
LAMPS_ON = 5.8  # seconds
FLICKERS = (6.3, 6.6), (10.4, 10.9), (13.5, 14.3), (17.0, 17.6), (20.4, 20.9)  # one lamp is off


def light(time: float) -> np.ndarray:
    """Blue, green and red gain at each pixel: the dusk deepens, and each lamp adds a warm pool."""
    dusk = np.float32([0.84, 0.76, 0.72]) * (1 - 0.1 * time / SECONDS)
    if time < LAMPS_ON:
        return dusk
    y, x = np.mgrid[:HEIGHT, :WIDTH].astype(np.float32)
    lit = LAMPS[:1] if any(off <= time < on for off, on in FLICKERS) else LAMPS
    glow = sum(
        np.exp(-(((x - across) / 150) ** 2) - ((y - down - 115) / 85) ** 2)
        + 1.5 * np.exp(-((x - across) ** 2 + (y - down - 2) ** 2) / 60)
        for across, down in lit
    )
    return dusk + glow[..., None] * np.float32([0.16, 0.40, 0.52])


def frames() -> Iterator[np.ndarray]:
    lakeside = Lakeside(np.random.default_rng(7))
    for index in range(RATE * SECONDS):
        time = index / RATE
        canvas = lakeside.at(time)
        draw_actors(canvas, time)
        shrink = 1 / SUPERSAMPLING
        picture = cv2.resize(canvas, None, fx=shrink, fy=shrink, interpolation=cv2.INTER_AREA)
        yield np.clip(picture * light(time) + 0.5, 0, 255).astype(np.uint8)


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
