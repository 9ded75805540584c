"""A batch's tables and page for many files, beside only reading their tables with `csv`."""

import csv
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from datetime import datetime, timedelta
from multiprocessing import get_context
from pathlib import Path
from threading import Event, Thread

import psutil

from benchmarks.measuring import Setup, print_table
from vision_app import Line, Region, Settings, process
from vision_app._demo import demo_clip
from vision_app._results.summary import read_summary
from vision_app._running.index import write_index
from vision_app._running.job import Job
from vision_app._running.outcome import Outcome, Status

_TABLES = "events.csv", "tracks.csv", "crossings.csv", "zones.csv"


def run(setup: Setup) -> None:
    whole = Region(name="yard", points=((0, 0), (1, 0), (1, 1), (0, 1)))
    settings = Settings(line=[Line(points=((0.5, 0), (0.5, 1)))], watch=[whole])
    model = process(demo_clip(), setup.scratch / "one", settings, save="csv,tracks").summary
    tables = {name: (model.folder / name).read_bytes() for name in _TABLES}
    folders, rows = [], []
    for count in (10, 100) if setup.quick else (1_000, 3_000, 10_000):
        for number in range(len(folders), count):
            folders.append(folder := setup.scratch / "batch" / f"{number:05}")
            folder.mkdir(parents=True)
            for name, content in tables.items():
                (folder / name).write_bytes(content)
            clock = datetime(2027, 3, 1) + timedelta(minutes=number)
            replace(model, folder=folder, source=f"{number}.mp4", clock=clock.isoformat()).save()
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
            seconds, peer, memory = fresh.submit(_measure, folders).result()
        each = f"{1000 * seconds / count:.2f} ms"
        rows.append([f"{count:,}", f"{seconds:.1f} s", each, f"{seconds / peer:.1f}×", memory])
    print_table(["files", "time", "for each", "over reading", "peak memory"], rows)
    print(f"\nEach file has {model.events} events and {model.tracks} tracks.")


def _measure(folders: list[Path]) -> tuple[float, float, str]:
    began = time.perf_counter()
    for path in (folder / name for folder in folders for name in _TABLES):
        with path.open(encoding="utf-8", newline="") as file:
            list(csv.DictReader(file))
    peer, sizes, done = time.perf_counter() - began, [0], Event()

    def sample() -> None:
        while not done.wait(0.02):
            sizes.append(psutil.Process().memory_info().rss)

    Thread(target=sample, daemon=True).start()
    began, settings = time.perf_counter(), Settings()
    outcomes = [
        Outcome(Job(f"{folder.name}.mp4", folder, settings), Status.DONE, read_summary(folder))
        for folder in folders
    ]
    write_index(folders[0].parent, outcomes, {}, print)
    done.set()
    return time.perf_counter() - began, peer, f"{max(sizes) / 1e6:.0f} MB"
