"""`watch` on one core, with RTSP cameras of 640×360 at 10 frames a second on loopback."""

import pickle
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import av
import psutil

from benchmarks.footage import Footage
from benchmarks.measuring import VISION_APP, Setup, print_table
from vision_app import Results
from vision_app._model import warm_up

_SIZE, _RATE = (640, 360), 10
_COUNTS, _QUICK_COUNTS = (1, 8, 16, 24), (1, 16)
_SECONDS, _QUICK_SECONDS = 120, 10
_SETTLING = 5  # seconds from the last camera's first frame until the processor is timed
_SERVER = ("/usr/bin/python3", Path(__file__).with_name("rtsp_cameras.py"))


class Load(NamedTuple):
    frames: int
    dropped: int
    events: int
    core: float  # the share of it that was used
    megabytes: float  # resident, at the most


def run(setup: Setup) -> None:
    if sys.platform != "linux":
        print("\nThis needs Linux, and GStreamer's RTSP server.")
        return
    warm_up()
    counts, seconds = (_QUICK_COUNTS, _QUICK_SECONDS) if setup.quick else (_COUNTS, _SECONDS)
    pictures = setup.scratch / "pictures.pickle"
    pictures.write_bytes(pickle.dumps(_encode(setup.footage)))

    def rows() -> Iterator[list[object]]:
        for count in counts:
            with _serving(pictures, count) as addresses:
                load = _watch(addresses, setup.scratch / f"watched-{count}", seconds)
            if count == 1:
                alone = load.megabytes
            further = f"{(load.megabytes - alone) / (count - 1):.1f} MB" if count > 1 else ""
            dropped = f"{load.dropped / (load.frames + load.dropped):.2%}"
            figures = [f"{load.core:.0%}", f"{load.megabytes:.0f} MB", further]
            yield [count, f"{load.frames:,}", dropped, load.events, *figures]

    heading = ["cameras", "frames", "dropped", "events", "of one core", "memory", "each further"]
    print_table(heading, rows())


def _encode(footage: Footage) -> list[bytes]:
    """Once forwards and backwards, so that it can be repeated without a cut."""
    codec = av.CodecContext.create("libx264", "w")
    codec.width, codec.height, codec.pix_fmt = *_SIZE, "yuv420p"
    codec.framerate, codec.time_base = Fraction(_RATE), Fraction(1, _RATE)
    codec.thread_type = "FRAME"
    codec.options = {"preset": "veryfast", "crf": "23", "g": str(2 * _RATE), "bf": "0"}
    packets = []
    for number, image in enumerate(islice(footage.frames(_SIZE), 2 * len(footage) - 2)):
        frame = av.VideoFrame.from_ndarray(image, "bgr24")
        frame.pts = number
        packets += codec.encode(frame)
    return [bytes(packet) for packet in (*packets, *codec.encode(None))]


@contextmanager
def _serving(pictures: Path, count: int) -> Iterator[list[str]]:
    command = [*_SERVER, pictures, str(_RATE), str(count)]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as server:
        try:
            port = int(server.stdout.readline())
            yield [f"rtsp://127.0.0.1:{port}/{number}" for number in range(count)]
        finally:
            server.kill()


def _watch(addresses: list[str], folder: Path, seconds: float) -> Load:
    core = str(psutil.Process().cpu_affinity()[-1])
    command = ["taskset", "-c", core, *VISION_APP, "watch", *addresses, "-o", folder, "--quiet"]
    with psutil.Popen(command, stdout=subprocess.DEVNULL) as watch:
        try:
            while len([*folder.glob("*/*/frames.csv")]) < len(addresses) and watch.poll() is None:
                time.sleep(0.2)
            time.sleep(_SETTLING)
            watch.cpu_percent()
            resident = []
            for _ in range(round(seconds * 2)):
                time.sleep(0.5)
                resident.append(watch.memory_info().rss)
            share = watch.cpu_percent() / 100
        finally:
            watch.terminate()
    summaries = [Results.open(path.parent).summary for path in folder.glob("*/*/summary.json")]
    return Load(
        sum(summary.frames for summary in summaries),
        sum(summary.damage["dropped"] for summary in summaries),
        sum(summary.events for summary in summaries),
        share,
        max(resident) / 1e6,
    )
