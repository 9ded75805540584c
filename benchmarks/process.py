"""`process` on a 1080p H.264 file, with every core. `--save csv` is to take at most 1.3 times as
long as decoding alone, and the default outputs at most half as long as an OpenCV loop with MOG2
that writes them too. A whole command includes starting Python and importing.
"""

import sys
from collections.abc import Callable, Iterator
from functools import partial

import av
from threadpoolctl import threadpool_limits

from benchmarks import peers
from benchmarks.measuring import VISION_APP, Setup, command, in_turn, medians, print_table
from vision_app._cli import main

_OURS = {"--save csv": ["--save", "csv"], "default outputs": []}
_PAIRS = (
    ("--save csv", "PyAV, default threading", peers.decode),
    ("--save csv", "PyAV, frame threading", peers.decode_with_frame_threads),
    ("default outputs", "OpenCV loop with MOG2", peers.mog2_loop),
)


def run(setup: Setup) -> None:
    with av.open(setup.footage.full_hd_file) as container:
        seconds, megabits = container.duration / av.time_base, container.bit_rate / 1e6
    print(f"\nThe file: {seconds:.0f} s at {megabits:.1f} Mbit/s.")
    heading = ["run", "vision-app", "time", "peer", "time", "ours / peer"]
    with threadpool_limits(1, "blas"):  # as the command does, but NumPy is already loaded here
        print_table(heading, (row for whole in (False, True) for row in _rows(setup, whole)))


def _rows(setup: Setup, whole: bool) -> Iterator[list[str]]:
    video, folder = setup.footage.full_hd_file, setup.scratch / "process"
    contenders: dict[str, Callable[[], object]] = {}
    for name, flags in _OURS.items():
        words = ["process", str(video), "-o", str(folder), "--overwrite", "--quiet", *flags]
        contenders[name] = command(*VISION_APP, *words) if whole else partial(_call, words)
    for _, name, peer in _PAIRS:
        places = video, folder / "peer"
        script = sys.executable, peers.__file__, peer.__name__
        contenders[name] = command(*script, *places) if whole else partial(peer, *places)
    # Whole commands come second, and find the caches warm.
    times = medians(in_turn(contenders, setup.rounds(3), warm_up=0 if whole else 1))
    for ours, peer_name, _ in _PAIRS:
        yield [
            "whole command" if whole else "in one process",
            ours,
            f"{times[ours]:.2f} s",
            peer_name,
            f"{times[peer_name]:.2f} s",
            f"{times[ours] / times[peer_name]:.2f}×",
        ]


def _call(words: list[str]) -> None:
    if status := main(words):
        sys.exit(status)
