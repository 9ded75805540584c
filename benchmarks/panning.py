"""A moving camera at 1080p on one thread, beside MOG2 on the same frames. The footage is filmed
again through a virtual camera. Memory is the size of the saved model, beside the fixed camera's.
The last line is what a fixed camera pays for being followed, beside a model that never looks.
"""

from collections.abc import Callable, Iterator
from itertools import count, islice
from math import sin
from typing import Any

import cv2
import numpy as np

from benchmarks.apply import frame_times
from benchmarks.footage import FULL_HD
from benchmarks.measuring import Setup, in_turn, medians, milliseconds, print_table, threads
from vision_app import Settings
from vision_app._model import BackgroundModel
from vision_app._model.method import Method, Stages

_WIDE = (3840, 2160)  # the footage's size, of which the camera sees a part
_TURN, _TURNS, _START_TURNS = 10, 20, 6

# For each frame: degrees of tilt, pan and roll, and the zoom.
_CAMERAS: dict[str, Callable[[int], tuple[float, float, float, float]]] = {
    "fixed": lambda k: (0, 0, 0, 1),
    "by hand": lambda k: (0.3 * sin(k / 3), 0.4 * sin(k / 5), 0.3 * sin(k / 7), 1),
    "pan": lambda k: (0, abs(k % 240 - 120) / 5 - 12, 0, 1),
    "zoom": lambda k: (0, 0, 0, 1.4 + 0.4 * sin(k / 40)),
}


class _Model:
    def __init__(self, method: Method) -> None:
        self.model = BackgroundModel(Settings(), method)

    def apply(self, frame: np.ndarray) -> None:
        self.model.track(frame, None)


def run(setup: Setup) -> None:
    with threads(1):
        rows = {name: _measure(setup, name) for name in _CAMERAS}
        fixed_size = rows["fixed"][2]
        print_table(
            ["camera", "vision-app", "MOG2", "ratio of totals", "memory"],
            (
                [name, *map(milliseconds, (ours, peer)), f"{peer / ours:.1f}×",
                 f"{size / fixed_size:.2f}×"]
                for name, (ours, peer, size) in rows.items()
            ),
        )  # fmt: skip
        costs = (f"{_cost(setup, size):+.1%} at {size[1]}p" for size in (FULL_HD, (320, 240)))
        print(f"\nFollowing a fixed camera: {', '.join(costs)}")


def _measure(setup: Setup, camera: str) -> tuple[float, float, int]:
    ours, frames, turn = _Model(Method()), _filmed(setup, camera), []

    def next_turn() -> None:
        turn[:] = islice(frames, _TURN)

    def feed(model: Any) -> Callable[[], object]:
        return lambda: [model.apply(frame) for frame in turn]

    contenders = {"ours": feed(ours), "MOG2": feed(cv2.createBackgroundSubtractorMOG2())}
    start = 0 if setup.quick else _START_TURNS
    seconds = in_turn(contenders, setup.rounds(_TURNS), before=next_turn, warm_up=start)
    own, peer = (float(np.mean(times)) / _TURN for times in seconds.values())
    return own, peer, len(ours.model.dumps())


def _filmed(setup: Setup, camera: str) -> Iterator[np.ndarray]:
    for index, frame in zip(count(), setup.footage.frames(_WIDE)):
        *angles, zoom = _CAMERAS[camera](index)
        rotation = cv2.Rodrigues(np.radians(angles))[0]
        warp = _lens(FULL_HD, zoom) @ rotation @ np.linalg.inv(_lens(_WIDE, 1))
        yield cv2.warpPerspective(frame, warp, FULL_HD)


def _lens(size: tuple[int, int], zoom: float) -> np.ndarray:
    focus = zoom * FULL_HD[0]  # 53° across
    return np.array([[focus, 0, size[0] / 2], [0, focus, size[1] / 2], [0, 0, 1]])


def _cost(setup: Setup, size: tuple[int, int]) -> float:
    blind = Method(stages=Stages(in_place=lambda *_: 1.0))
    models = {"following": _Model(Method()), "blind": _Model(blind)}
    following, without = medians(frame_times(setup, size, models, 400)).values()
    return following / without - 1
