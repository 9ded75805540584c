"""The peak resident memory of `process` with its default outputs on a 1080p file, sampled every
5 ms. The target is under 500 MB, and the same at ten times the length.
"""

import sys
import time
from contextlib import suppress

import psutil

from benchmarks.measuring import VISION_APP, Setup, print_table

_POLL_SECONDS = 0.005


def run(setup: Setup) -> None:
    _peak_bytes(setup, 1)  # compiling takes memory of its own, once
    rows = ([f"{times}×", f"{_peak_bytes(setup, times) / 1e6:.0f} MB"] for times in (1, 10))
    print_table(["length", "peak"], rows)


def _peak_bytes(setup: Setup, times: int) -> int:
    video, folder = setup.footage.repeated_file(times), setup.scratch / "memory"
    child = psutil.Popen([*VISION_APP, "process", video, "-o", folder, "--overwrite", "--quiet"])
    peak = 0
    while child.poll() is None:
        with suppress(psutil.NoSuchProcess):
            # On Windows a virtual environment's Python is a launcher, whose child does the work.
            family = [child, *child.children()] if psutil.WINDOWS else [child]
            peak = max(peak, sum(member.memory_info().rss for member in family))
        time.sleep(_POLL_SECONDS)
    if child.returncode:
        sys.exit(child.returncode)
    return peak
