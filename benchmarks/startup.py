"""How long a new process takes to get going, as the median of several."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from benchmarks.measuring import VISION_APP, Setup, command, in_turn, medians, print_table

_POLL_SECONDS = 0.005


def run(setup: Setup) -> None:
    commands = {
        "python": command(sys.executable, "-c", ""),
        "help": command(*VISION_APP, "--help"),
        "process help": command(*VISION_APP, "process", "--help"),
    }
    python, help, process_help = medians(in_turn(commands, setup.rounds(11))).values()
    _first_mask(setup)  # fills Numba's cache
    warm = median(_first_mask(setup)[0] for _ in range(setup.rounds(5)))
    cold, messages = _first_mask(setup, NUMBA_CACHE_DIR=tempfile.mkdtemp(dir=setup.scratch))
    rows = [
        ["Python, doing nothing", f"{python:.2f} s", ""],
        ["`--help`", f"{help:.2f} s", "under 0.3 s"],
        ["`process --help`", f"{process_help:.2f} s", "under 0.3 s"],
        ["first mask of a 1080p file", f"{warm:.2f} s", "under 2 s"],
        [
            "the same, the first time ever",
            f"{cold:.1f} s",
            f"says that it is compiling: {'yes' if 'compiling' in messages.lower() else 'NO'}",
        ],
    ]
    print_table(["start", "time", "target"], rows)


def _first_mask(setup: Setup, **environment: str) -> tuple[float, str]:
    """Seconds until `process` has written a mask, and what it said."""
    video, folder = setup.footage.full_hd_file, Path(tempfile.mkdtemp(dir=setup.scratch))
    words = [*VISION_APP, "process", video, "-o", folder, "--save", "masks"]
    start = time.perf_counter()
    with subprocess.Popen(words, env=os.environ | environment, stderr=subprocess.PIPE) as child:
        while child.poll() is None and not any(folder.rglob("000000.png")):
            time.sleep(_POLL_SECONDS)
        seconds = time.perf_counter() - start
        child.kill()
        messages = child.communicate()[1].decode(errors="replace")
    if not any(folder.rglob("000000.png")):
        sys.exit(f"process wrote no mask: {messages}")
    return seconds, messages
