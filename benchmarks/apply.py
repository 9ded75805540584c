"""`apply`, from a BGR frame to a cleaned full-size mask, beside OpenCV's MOG2 with its defaults.
Times are a frame's, as the median over turns of ten frames. The ratio of totals counts rare
slow frames too. `--beside` adds the one-thread ratio of another checkout, from the same turns.
"""

from collections.abc import Mapping
from contextlib import ExitStack
from itertools import islice
from typing import Any

import cv2

from benchmarks.beside import Checkout
from benchmarks.footage import Size
from benchmarks.measuring import (
    THREAD_COUNTS,
    Setup,
    in_turn,
    medians,
    milliseconds,
    print_table,
    threads,
)
from vision_app import BackgroundSubtractor

_CASES = ((1920, 1080), "auto"), ((1280, 720), "auto"), ((320, 240), "auto"), ((1280, 720), "full")
_TURN = 10  # frames
_START_TURNS = 6  # not timed: the models are starting, and doing less than they will


def run(setup: Setup) -> None:
    heading = ["frame", "detail", "threads", "vision-app", "MOG2", "ratio", "of totals", "beside"]
    print_table(heading, (_row(setup, count, *case) for count in THREAD_COUNTS for case in _CASES))


def frame_times(
    setup: Setup, size: Size, models: Mapping[str, Any], frames: int
) -> dict[str, list[float]]:
    """Each model's seconds a frame, turn by turn, on the same frames."""
    footage, turn = setup.footage.frames(size), []

    def next_turn() -> None:
        turn[:] = islice(footage, _TURN)
        for model in models.values():
            if isinstance(model, Checkout):
                model.load(turn)

    def feed(model: Any) -> None:
        if isinstance(model, Checkout):
            model.apply_all()
            return
        for frame in turn:
            model.apply(frame)

    contenders = {name: lambda model=model: feed(model) for name, model in models.items()}
    rounds, start = setup.rounds(max(frames // _TURN, 5)), 0 if setup.quick else _START_TURNS
    seconds = in_turn(contenders, rounds, before=next_turn, warm_up=start)
    return {name: [time / _TURN for time in times] for name, times in seconds.items()}


def _row(setup: Setup, count: int, size: Size, detail: str) -> list[object]:
    models: dict[str, Any] = {
        "ours": BackgroundSubtractor(detail=detail),
        "MOG2": cv2.createBackgroundSubtractorMOG2(),
    }
    with threads(count), ExitStack() as stack:
        if setup.beside and count == 1:
            models["beside"] = stack.enter_context(Checkout(setup.beside, detail))
        seconds = frame_times(setup, size, models, len(setup.footage))
    ours, peer, *other = medians(seconds).values()
    return [
        f"{size[0]}×{size[1]}",
        detail,
        count,
        milliseconds(ours),
        milliseconds(peer),
        f"{peer / ours:.1f}×",
        f"{sum(seconds['MOG2']) / sum(seconds['ours']):.1f}×",
        f"{peer / other[0]:.1f}×" if other else "",
    ]
