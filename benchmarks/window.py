"""The window plays a 1080p file of 30 frames a second in real time, while a slider is dragged.

A stall is the time between two turns of the event loop.
"""

import math
import os
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import islice, pairwise
from multiprocessing import get_context
from pathlib import Path

import av

from benchmarks.footage import FULL_HD
from benchmarks.measuring import Setup, print_table
from vision_app._gui.preflight import obstacle
from vision_app._model import warm_up

_RATE = 30
_SECONDS, _QUICK_SECONDS = 15, 2
_SWEEP_SECONDS = 3  # for the slider to go there and back
_SLIDERS = {"rank": (0.02, 0.25), "step": (0.2, 0.8), "sensitivity": (0.3, 0.7)}  # share of travel


def run(setup: Setup) -> None:
    if obstacle():
        os.environ["QT_QPA_PLATFORM"] = "offscreen"
    warm_up()
    video = _encode(setup, _QUICK_SECONDS if setup.quick else _SECONDS)
    heading = ["slider", "through the model", "on the screen", "longest stall", "99% are under"]
    # A process for each, so that none inherits a warm Qt or a moved slider.
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh:
        rows = (fresh.submit(_play, video, name, setup.scratch).result() for name in _SLIDERS)
        print_table(heading, rows)
    platform = os.environ.get("QT_QPA_PLATFORM", "the display")
    print(f"\nA window of 1280×720 on {platform}. Targets: {_RATE} fps, no stall of 50 ms.")


def _encode(setup: Setup, seconds: int) -> Path:
    path = setup.scratch / "1080p30.mp4"
    with av.open(path, "w") as container:
        stream = container.add_stream("libx264", _RATE, {"preset": "veryfast", "crf": "20"})
        stream.width, stream.height, stream.pix_fmt = *FULL_HD, "yuv420p"
        for frame in islice(setup.footage.frames(FULL_HD), seconds * _RATE):
            container.mux(stream.encode(av.VideoFrame.from_ndarray(frame, "bgr24")))
        container.mux(stream.encode())
    return path


def _play(video: Path, name: str, scratch: Path) -> list[str]:
    from PyQt6.QtCore import Qt, QTimer

    from vision_app._gui.application import MainWindow, prepare

    application = prepare()
    window = MainWindow(memory_path=scratch / f"window-{name}.json")
    session, slider = window.session, window.workspace.settings.fields[name].slider
    turns: list[float] = []
    views: list[float] = []

    def turn() -> None:
        if session.status.ended or session.spec is None:
            application.exit()
        elif views:
            turns.append(time.perf_counter())
            low, high = _SLIDERS[name]
            swing = (1 + math.sin(2 * math.pi * (turns[-1] - turns[0]) / _SWEEP_SECONDS)) / 2
            slider.setSliderPosition(round(slider.maximum() * (low + swing * (high - low))))

    timer = QTimer(timerType=Qt.TimerType.PreciseTimer, timeout=turn)
    timer.start(4)
    session.viewed.connect(lambda: views.append(time.perf_counter()))
    window.resize(1280, 720)
    window.show()
    slider.setSliderDown(True)
    session.open(str(video))
    application.exec()
    frames = len(session.history.rows)
    window.close()
    if not frames:
        raise RuntimeError(f"the window played nothing: {window.banner.notice}")

    seconds = views[-1] - views[0]
    stalls = sorted(1000 * (later - earlier) for earlier, later in pairwise(turns))
    return [
        name,
        f"{(frames - 1) / seconds:.1f} fps",
        f"{(min(len(views), frames) - 1) / seconds:.1f} fps",
        f"{stalls[-1]:.0f} ms",
        f"{stalls[int(0.99 * len(stalls))]:.0f} ms",
    ]
