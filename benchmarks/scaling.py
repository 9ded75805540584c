"""A frame's time in `apply` as the frame and the rank grow, on one thread. An exponent of 1 is
linear growth.
"""

from statistics import median
from typing import Any

from benchmarks.apply import frame_times
from benchmarks.footage import Size
from benchmarks.measuring import Setup, exponent, milliseconds, print_table, threads
from vision_app import BackgroundSubtractor

_SIZES = ((640, 360), (1280, 720), (1920, 1080), (2560, 1440), (3840, 2160))
_RANKS = (4, 8, 16, 32, 64)
_RANK_SIZE = (640, 360)
_DETAILS = ("auto", "full")
_FRAMES = 100


def run(setup: Setup) -> None:
    sizes = _SIZES[:2] if setup.quick else _SIZES
    by_size = [(f"{size[0]}×{size[1]}", size[0] * size[1], size, {}) for size in sizes]
    by_rank = [(str(rank), rank, _RANK_SIZE, {"rank": rank}) for rank in _RANKS]
    with threads(1):
        _table(setup, "frame", by_size)
        _table(setup, f"rank at {_RANK_SIZE[0]}×{_RANK_SIZE[1]}", by_rank)


def _table(setup: Setup, title: str, cases: list[tuple[str, int, Size, dict[str, Any]]]) -> None:
    labels, amounts, _, _ = zip(*cases, strict=True)
    columns = []
    for detail in _DETAILS:
        times = [_time(setup, size, detail=detail, **settings) for _, _, size, settings in cases]
        columns.append([*map(milliseconds, times), f"{exponent(amounts, times):.2f}"])
    heading = [title, *(f"detail {detail}" for detail in _DETAILS)]
    print_table(heading, zip([*labels, "exponent"], *columns, strict=True))


def _time(setup: Setup, size: Size, **settings: Any) -> float:
    models = {"ours": BackgroundSubtractor(**settings)}
    return median(frame_times(setup, size, models, _FRAMES)["ours"])
