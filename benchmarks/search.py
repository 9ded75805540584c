"""Whole commands that search a 1080p recording, with every core, and the events that each found.
The quiet one is ten minutes of the footage's median with sensor noise, and the footage's busiest
six seconds at 3:00 and at 7:00. The busy one is the footage itself, over and over for two minutes.
DVR-Scan takes part if `dvr-scan` is on the path; it needs an environment of its own.
"""

import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from itertools import cycle, islice
from pathlib import Path

import av
import cv2
import numpy as np

from benchmarks import peers
from benchmarks.footage import FULL_HD, encode_full_hd, join
from benchmarks.measuring import VISION_APP, Setup, command, in_turn, medians, print_table
from vision_app import Results
from vision_app._choices import format_time, parse_time

_RATE = 25  # with which a keyframe comes every two seconds
_PIECE = 6  # seconds
_NOISE = 2.0  # levels
_BARE = "bare decoding"
_MOST_LISTED = 4  # events

Spans = list[tuple[float, float]]


def run(setup: Setup) -> None:
    recordings = {"quiet": quiet_recording(setup), "busy": _busy_recording(setup)}
    rows = ([name, *row] for name, path in recordings.items() for row in _rows(setup, path))
    print_table(["recording", "command", "time", "over bare decoding", "events"], rows)


def quiet_recording(setup: Setup) -> Path:
    footage, count, rng = setup.footage, _RATE * _PIECE, np.random.default_rng(0)
    small = np.stack(list(islice(footage.frames((96, 54)), len(footage))))
    unrest = (abs(small - np.median(small, axis=0)) > 30).mean(axis=(1, 2, 3))
    first = int(np.convolve(unrest, np.ones(min(count, len(unrest))), "valid").argmax())
    some = islice(footage.frames(FULL_HD), 0, len(footage), -(-len(footage) // 15))
    empty = np.median(list(some), axis=0).astype(np.uint8)
    noise = rng.normal(0, _NOISE, (2 * FULL_HD[1], FULL_HD[0], 3)).round().astype(np.int8)

    def piece(name: str, frames: Iterator[np.ndarray]) -> Path:
        tops = rng.integers(FULL_HD[1], size=count)
        noisy = (
            cv2.add(frame, noise[top : top + FULL_HD[1]], dtype=cv2.CV_8U)
            for top, frame in zip(tops, frames, strict=False)
        )
        return encode_full_hd(noisy, _RATE, setup.scratch / f"{name}.mp4")

    still = piece("still", cycle([empty]))
    visit = piece("visit", islice(footage.frames(FULL_HD), first, None))
    starts = range(0, 200 if setup.quick else 600, _PIECE)
    pieces = [visit if start in (180, 420) else still for start in starts]
    return join(pieces, setup.scratch / "quiet.mp4")


def _busy_recording(setup: Setup) -> Path:
    with av.open(setup.footage.full_hd_file) as container:
        seconds = container.duration / av.time_base
    return setup.footage.repeated_file(setup.rounds(max(round(120 / seconds), 1)))


def _rows(setup: Setup, video: Path) -> Iterator[list[str]]:
    bare = peers.decode_with_frame_threads.__name__
    contenders = {_BARE: command(sys.executable, peers.__file__, bare, video, setup.scratch)}
    folders = {}
    for number, flags in enumerate(("--save csv,tracks", "--skim --save csv")):
        name, folder = f"`process {flags}`", setup.scratch / f"search-{number}"
        words = "process", video, "-o", folder, "--overwrite", "--quiet", *flags.split()
        contenders[name], folders[name] = command(*VISION_APP, *words), folder / video.stem
    times = medians(in_turn(contenders, setup.rounds(3), warm_up=0))
    events = {
        name: [(event.start, event.end) for event in Results.open(folder).events]
        for name, folder in folders.items()
    }
    if shutil.which("dvr-scan"):  # once, since it takes minutes
        scan = partial(_dvr_scan, video, events.setdefault("DVR-Scan", []))
        times |= medians(in_turn({"DVR-Scan": scan}, 1, warm_up=0))
    for name, seconds in times.items():
        found = _listed(events[name]) if name in events else ""
        yield [name, f"{seconds:.1f} s", f"{seconds / times[_BARE]:.2f}×", found]


def _dvr_scan(video: Path, events: Spans) -> None:
    words = ["dvr-scan", "--input", str(video), "--scan-only", "--quiet"]
    printed = subprocess.run(words, check=True, capture_output=True, text=True).stdout
    times = [parse_time(word) for word in re.findall(r"\d+:\d\d:\d\d\.\d+", printed)]
    events += zip(times[::2], times[1::2], strict=True)


def _listed(events: Spans) -> str:
    if not 0 < len(events) <= _MOST_LISTED:
        return f"{len(events)}, lasting {sum(end - start for start, end in events):.0f} s in all"
    return ", ".join(f"{format_time(start)} to {format_time(end)}" for start, end in events)
