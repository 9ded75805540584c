"""`watch` through a simulated week: a fast clock, outages, changes of the clock, and `--keep`."""

import gc
import os
import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timedelta, timezone
from itertools import count
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import cv2
import numpy as np
import psutil

from benchmarks.measuring import Setup, print_table
from vision_app._running.watching import camera
from vision_app._running.watching.limits import Keep
from vision_app._running.watching.notices import Notice
from vision_app._running.watching.plan import Camera, Plan
from vision_app._running.watching.receivers.outbox import Receiver
from vision_app._running.watching.watching import watch
from vision_app._settings import Settings
from vision_app._sources import Damage, Frame, Source, SourceInfo

KEEP = Keep(size=3_000_000)

_HOUR, _DAY = 3600, 86_400
_RATE = 5  # frames a second around a visit. Few come in between
_SIZE, _SIDE = (64, 48), 14


class Sample(NamedTuple):
    megabytes: float  # resident
    objects: int  # Python's
    files: int  # open
    threads: int


class Report(NamedTuple):
    samples: list[Sample]  # four a day
    most_on_disk: int  # bytes, of a look at each hour
    notices: Counter[str]  # by type, or by kind of change
    warnings: set[str]


def run(setup: Setup) -> None:
    report = simulate(setup.scratch / "week", days=1 if setup.quick else 7)
    rows = [
        [f"{(number + 1) / 4:g}", f"{sample.megabytes:.1f} MB", *sample[1:]]
        for number, sample in enumerate(report.samples)
        if setup.quick or number % 4 == 3
    ]
    print_table(["day", "memory", "Python objects", "open files", "threads"], rows)
    print(
        f"\n{report.notices['event_end']:,} events and {report.notices['lost']} outages. At most"
        f" {report.most_on_disk / 1e6:.2f} MB on disk, with --keep {KEEP.size / 1e6:g}MB."
    )


def simulate(folder: Path, days: float, visit_every: int = 240) -> Report:
    """`visit_every` is in seconds, and divides an hour."""
    cancel, tally, warnings = threading.Event(), _Tally(), set()
    source = _FastCamera(folder, days, visit_every, cancel)
    plan = Plan((Camera("yard", "0", "simulated", Settings(rank=3)),), KEEP)
    with patch.object(camera, "open_selected", return_value=source):
        watch(plan, folder, [tally], cancel, lambda line: None, warnings.add, source.now)
    return Report(source.samples, source.most_on_disk, tally.counts, warnings)


class _Tally(Receiver):
    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()

    def start(self) -> None:
        self.counts.clear()

    def send(self, notice: Notice) -> None:
        self.counts[notice.get("kind", notice["type"])] += 1

    def close(self) -> None:
        """The counts are kept."""


class _FastCamera(Source):
    """Something crosses it every few minutes. Three times a day it fails, while that goes on."""

    def __init__(self, folder: Path, days: float, every: int, cancel: threading.Event) -> None:
        super().__init__(cancel)
        self._visit_every = every
        self.info = SourceInfo("yard", "simulated", *_SIZE, _RATE, live=True)
        self.samples: list[Sample] = []
        self.most_on_disk = 0
        self._folder, self._end, self._time = folder, days * _DAY, 0.0
        self._random = np.random.default_rng(0)
        coarse = self._random.uniform(50, 150, (6, 8, 3))
        self._scene = cv2.resize(coarse, _SIZE, interpolation=cv2.INTER_CUBIC)

    @property
    def damage(self) -> Damage:
        return Damage(lost=bool(self.status))

    def now(self) -> datetime:
        """Summer time ends after a third of the run. After two, the clock is set back by 5 h."""
        zone = timezone(timedelta(hours=2 if self._time < self._end / 3 else 1))
        error = 0 if self._time < self._end * 2 / 3 else -5 * _HOUR
        return datetime.fromtimestamp(1_800_000_000 + self._time + error, zone)

    def frames(self, start: float = 0.0) -> Iterator[Frame]:
        numbers = count()
        for visit in range(round(self._end / self._visit_every)):
            began = visit * self._visit_every
            if began % _HOUR == 0:
                self.most_on_disk = max(self.most_on_disk, _size_of(self._folder))
            if (began + self._visit_every) % (6 * _HOUR) == 0:
                self._take_sample()
            into_outage = (began - 2 * _HOUR) % (8 * _HOUR)
            for offset, place in _visit():
                self._time = began + offset
                if 0 < into_outage < 1.5 * _HOUR or (into_outage == 0 and (place or 0) > 30):
                    self.status = "connection lost"
                    self.while_lost()
                    break
                after_gap, self.status = bool(self.status), ""
                yield Frame(next(numbers), self._time, self._picture(place), after_gap=after_gap)
        self._cancel.set()

    def _picture(self, place: int | None) -> np.ndarray:
        picture = self._scene + self._random.normal(0, 1.5, self._scene.shape)
        if place is not None:
            picture[16 : 16 + _SIDE, place : place + _SIDE] = 240
        return picture.astype(np.uint8)

    def _take_sample(self) -> None:
        gc.collect()
        process = psutil.Process()
        files = process.num_handles() if os.name == "nt" else process.num_fds()
        megabytes, objects = process.memory_info().rss / 1e6, len(gc.get_objects())
        self.samples.append(Sample(megabytes, objects, files, threading.active_count()))


def _visit() -> Iterator[tuple[float, int | None]]:
    """Seconds, and where the visitor is."""
    places = [*[None] * 4, *range(2, _SIZE[0] - _SIDE, 6), *[None] * 4]
    yield from ((number / _RATE, place) for number, place in enumerate(places))
    yield from ((seconds, None) for seconds in (4, 5, 6, 7, 60, 120, 180))


def _size_of(folder: Path) -> int:
    size = 0
    for parent, _, names in os.walk(folder):
        for name in names:
            with suppress(FileNotFoundError):
                size += Path(parent, name).stat().st_size
    return size
