"""One camera's folder: its hourly results folders and its model."""

import re
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from datetime import datetime
from math import inf
from pathlib import Path
from typing import NamedTuple

from vision_app._errors import OutputError
from vision_app._files import free_path, remove_drafts
from vision_app._results import folder as results

_MODEL = "watch-model.npz"


class Hour(NamedTuple):
    number: int  # in the order of writing; the names go out of order if the clock is set back
    folder: Path

    @property
    def mark(self) -> str:
        """Stored in the manifest. It holds the name, so --keep spares a folder that is renamed."""
        return f"watch {self.number} {self.folder.name}"


class Archive:
    def __init__(self, folder: Path) -> None:
        self.folder, self.model_path = folder, folder / _MODEL
        self.open_hours: set[Hour] = set()  # still being written or closed
        self.has_room = True  # for video
        self.largest_hour = inf  # bytes, beyond which an hour is closed early
        self.open_size = 0  # of the newest open hour
        self._lock: ExitStack | None = None
        self._last_number: int | None = None

    def claim(self) -> None:
        """Keep other runs out until `release`."""
        if self._lock is None:
            lock = ExitStack()
            lock.enter_context(results.locked(self.folder))
            self._lock = lock
            remove_drafts(self.model_path)

    def release(self) -> None:
        if self._lock:
            self._lock.close()
            self._lock = None

    def hours(self) -> list[Hour]:
        """Those that watch has written, oldest first."""
        return sorted(self._find_hours())

    def new_hour(self, clock: datetime) -> Hour:
        self.claim()
        if self._last_number is None:
            self._last_number = max((hour.number for hour in self._find_hours()), default=0)
        self._last_number += 1
        hour = Hour(self._last_number, free_path(self.folder, f"{clock:%Y-%m-%d_%H-%M-%S}"))
        self.open_hours.add(hour)
        self.open_size = 0
        return hour

    def _find_hours(self) -> Iterator[Hour]:
        with suppress(FileNotFoundError):
            yield from filter(None, map(hour_in, self.folder.iterdir()))


def hour_in(folder: Path) -> Hour | None:
    with suppress(OSError, OutputError):  # what cannot be read is not known to be ours
        found = re.fullmatch(r"watch ([0-9]{1,18}) (.+)", results.run_of(folder))
        if found and found[2] == folder.name and not folder.is_symlink():
            return Hour(int(found[1]), folder)
    return None
