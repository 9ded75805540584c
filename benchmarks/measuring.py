"""What the benchmarks share: taking turns, limiting threads and printing tables."""

import os
import platform
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from statistics import median

import cv2
import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.footage import Footage
from vision_app._compiled.threads import thread_limit

THREAD_COUNTS = (1, 2)
VISION_APP = (sys.executable, "-m", "vision_app")

Contenders = Mapping[str, Callable[[], object]]


@dataclass(frozen=True)
class Setup:
    footage: Footage
    scratch: Path
    plots: Path
    quick: bool
    beside: Path | None = None  # another checkout

    def rounds(self, usual: int) -> int:
        return 1 if self.quick else usual


def in_turn(
    contenders: Contenders,
    rounds: int,
    *,
    before: Callable[[], object] = lambda: None,
    warm_up: int = 1,
) -> dict[str, list[float]]:
    """The seconds of each round. Taking turns shares out whatever else the machine is doing."""
    seconds: dict[str, list[float]] = {name: [] for name in contenders}
    for _ in range(warm_up + rounds):
        before()
        for name, work in contenders.items():
            start = time.perf_counter()
            work()
            seconds[name].append(time.perf_counter() - start)
    return {name: times[warm_up:] for name, times in seconds.items()}


def medians(seconds: Mapping[str, Sequence[float]]) -> dict[str, float]:
    return {name: median(times) for name, times in seconds.items()}


def exponent(sizes: Sequence[float], seconds: Sequence[float]) -> float:
    """The k of the best fit of time ∝ sizeᵏ."""
    return float(np.polyfit(np.log(sizes), np.log(seconds), 1)[0])


@contextmanager
def threads(count: int) -> Iterator[None]:
    """Hold our kernels, OpenCV and BLAS to `count` threads."""
    earlier = cv2.getNumThreads()
    cv2.setNumThreads(count)
    try:
        with thread_limit(count), threadpool_limits(count):
            yield
    finally:
        cv2.setNumThreads(earlier)


def command(*words: object) -> Callable[[], object]:
    return lambda: subprocess.run([*map(str, words)], check=True, stdout=subprocess.DEVNULL)


def print_table(heading: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print each row as soon as it is measured."""
    print("\n|", " | ".join(heading), "|\n" + "| --- " * len(heading) + "|")
    for row in rows:
        print("|", " | ".join(map(str, row)), "|", flush=True)


def milliseconds(seconds: float) -> str:
    return f"{seconds * 1000:.2f} ms"


def machine() -> str:
    processor = platform.processor() or platform.machine()
    with suppress(OSError, IndexError):
        processor = Path("/proc/cpuinfo").read_text().split("model name\t: ")[1].splitlines()[0]
    packages = ("numpy", "numba", "scipy", "av", "opencv-python-headless")
    return (
        f"{processor}, {os.cpu_count()} cores, {platform.system()}; "
        f"Python {platform.python_version()}, {', '.join(f'{p} {version(p)}' for p in packages)}"
    )
