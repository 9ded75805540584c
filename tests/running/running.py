"""Shared ways to run a batch into ./out and to look at what it did."""

import csv
from pathlib import Path

from vision_app._choices import Selection
from vision_app._running import run_batch
from vision_app._settings import Settings

OUT = Path("out")


def batch(*specs, out=OUT, save=("csv",), settings=None, **options):
    return run_batch(
        specs, Path(out), settings or Settings(), frozenset(save), Selection(), **options
    )


def statuses(outcomes):
    return [str(outcome.status) for outcome in outcomes]


def folders(outcomes):
    return {outcome.job.source: outcome.job.folder.name for outcome in outcomes}


def index(out=OUT):
    with (Path(out) / "index.csv").open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def table(name, out=OUT):
    return (Path(out) / name / "frames.csv").read_text()


class Watcher:
    """An observer that takes notes, and calls `midway(job)` whenever a job reports frames."""

    def __init__(self, midway=lambda job: None, starting=lambda job: None):
        self._midway, self._starting = midway, starting
        self.calls = []

    def planned(self, jobs):
        self.calls.append(("planned", len(jobs)))

    def started(self, job):
        self.calls.append(("started", job.source))
        self._starting(job)

    def progressed(self, job, progress):
        if progress.frames:
            self._midway(job)

    def finished(self, outcome):
        self.calls.append(("finished", outcome.job.source))
