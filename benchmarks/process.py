"""`process` on a 1080p H.264 file, with every core. `--save csv` is to take at most 1.3 times as
long as decoding alone, and the default outputs at most half as long as an OpenCV loop with MOG2
that writes them too. A whole command includes starting Python and importing.
"""

import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import av
from threadpoolctl import threadpool_limits

from benchmarks import peers
from benchmarks.measuring import VISION_APP, Setup, command, in_turn, medians, print_table
from vision_app._cli import main

_CSV = ("--save", "csv")
# By default, PyAV uses several cores only on frames that are cut into slices.
_DECODING = {
    "PyAV, default threading": peers.decode,
    "PyAV, frame threading": peers.decode_with_frame_threads,
}


class _Race(NamedTuple):
    flags: tuple[str, ...]
    rivals: dict[str, Callable[[Path, Path], None]]
    lengths: int  # of the footage
    rounds: int  # a short run is noisy, and needs many


_RACES = (
    _Race(_CSV, _DECODING, lengths=1, rounds=15),
    _Race(_CSV, _DECODING, lengths=10, rounds=5),
    _Race((), {"OpenCV loop with MOG2": peers.mog2_loop}, lengths=1, rounds=3),
)


def run(setup: Setup) -> None:
    with av.open(setup.footage.full_hd_file) as container:
        seconds, megabits = container.duration / av.time_base, container.bit_rate / 1e6
    print(f"\nThe file: {seconds:.0f} s at {megabits:.1f} Mbit/s.")
    heading = ["run", "length", "vision-app", "time", "peer", "time", "ours / peer"]
    rows = (row for whole in (False, True) for race in _RACES for row in _rows(setup, race, whole))
    with threadpool_limits(1, "blas"):  # as the command does, but NumPy is already loaded here
        print_table(heading, rows)


def _rows(setup: Setup, race: _Race, whole: bool) -> Iterator[list[str]]:
    video, folder = setup.footage.repeated_file(race.lengths), setup.scratch / "process"
    ours = " ".join(race.flags) or "default outputs"
    words = ["process", str(video), "-o", str(folder), "--overwrite", "--quiet", *race.flags]
    contenders = {ours: command(*VISION_APP, *words) if whole else partial(_call, words)}
    for name, peer in race.rivals.items():
        places = video, folder / "peer"
        script = sys.executable, peers.__file__, peer.__name__
        contenders[name] = command(*script, *places) if whole else partial(peer, *places)
    # Whole commands come second, and find the caches warm.
    times = medians(in_turn(contenders, setup.rounds(race.rounds), warm_up=0 if whole else 1))
    for name in race.rivals:
        yield [
            "whole command" if whole else "in one process",
            f"{race.lengths}×",
            ours,
            f"{times[ours]:.2f} s",
            name,
            f"{times[name]:.2f} s",
            f"{times[ours] / times[name]:.2f}×",
        ]


def _call(words: list[str]) -> None:
    if status := main(words):
        sys.exit(status)
