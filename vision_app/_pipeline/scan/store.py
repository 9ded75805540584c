"""A scan on disk: an SQLite table of what the model said of each frame, and some saved models.

A model takes megabytes, so a scan keeps only as many as are small beside its video. Others go to
a temporary folder, and last while the scan is open.
"""

import json
import os
import shutil
import sqlite3
import tempfile
import weakref
import zlib
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import asdict
from functools import cached_property
from math import inf, nan
from pathlib import Path
from threading import Lock
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from pydantic import TypeAdapter

from vision_app._detection import NO_MASK, NO_STRIPS, Box, Detection, State
from vision_app._errors import OutputError
from vision_app._pipeline.scan.cache import scans_folder
from vision_app._pipeline.scan.packing import pack_mask, pack_table, unpack_mask, unpack_table
from vision_app._sources import Damage

if TYPE_CHECKING:
    from vision_app._model import BackgroundModel

VERSION = 3  # it is in the folder's name, so a scan in another format is never opened


_SCHEMA = """
PRAGMA page_size = 1024;
PRAGMA journal_mode = WAL;
PRAGMA synchronous = NORMAL;
CREATE TABLE IF NOT EXISTS frames (
    tick INTEGER PRIMARY KEY, position, after_gap, drift, distance, foreground, objects, strips,
    others, outlines, steps
);
CREATE TABLE IF NOT EXISTS ending (damage, background);
"""
# A detection's other fields are stored as JSON, wherever they differ from the usual.
_USUAL = {"state": State.LEARNING, **Detection._field_defaults}
_OTHERS = {
    name: TypeAdapter(Detection.__annotations__[name]) for name in _USUAL if name != "strips"
}
_TICKS = 1_000_000  # in a second
_BATCH = 256  # frames that are read at a time

Row = tuple[Any, ...]


class Entry(NamedTuple):
    position: int  # of the frame in its source
    time: float
    after_gap: bool
    drift: float
    detection: Detection


class Checkpoint(NamedTuple):
    """The model as it was after the frame at that time."""

    time: float
    path: Path


class Scan:
    """One thread opens and writes it, and any may read up to `reached`. No row is ever changed."""

    def __init__(self, name: str, width: int, height: int) -> None:
        self.folder = scans_folder() / f"{name}.v{VERSION}"
        self.reached = -inf
        self.damage: Damage | None = None  # known once the scan is complete
        self.background = b""  # likewise: the last one, as a JPEG
        self.checkpoints: list[Checkpoint] = []
        self._size = width, height
        self._lock = Lock()

    @property
    def complete(self) -> bool:
        return self.damage is not None

    def open(self) -> None:
        with self._using():
            if not _is_sound(self.folder):
                shutil.rmtree(self.folder, ignore_errors=True)
            self.folder.mkdir(parents=True, exist_ok=True)
            os.utime(self.folder)  # marks it as used
            self._database = sqlite3.connect(self.folder / "scan.db", check_same_thread=False)
            weakref.finalize(self, self._database.close)
            self._database.executescript(_SCHEMA)
            (last,) = self._database.execute("SELECT max(tick) FROM frames").fetchone()
            ending = self._database.execute("SELECT * FROM ending").fetchone()
        reached = -inf if last is None else last / _TICKS
        saved = (Checkpoint(int(p.stem) / _TICKS, p) for p in self.folder.glob("[0-9]*.npz"))
        self.checkpoints = sorted(each for each in saved if each.time <= reached)
        self.reached = reached
        if ending:
            self.background, self.damage = ending[1], Damage(**json.loads(ending[0]))

    def add(self, rows: Sequence[Row]) -> None:
        """Take rows from `row_of`."""
        with self._using(), self._database as database:
            database.executemany(f"INSERT OR IGNORE INTO frames VALUES (?{',?' * 10})", rows)
        self.reached = max([self.reached, *(row[0] / _TICKS for row in rows)])

    def add_checkpoint(self, time: float, model: "BackgroundModel", *, keep: bool) -> None:
        """Any thread may add one that is not to be kept."""
        if all(each.time != time for each in self.checkpoints):
            with self._reporting():
                path = (self.folder if keep else self._temporary) / f"{_tick(time)}.npz"
            model.save(path)
            with self._lock:
                self.checkpoints = sorted([*self.checkpoints, Checkpoint(time, path)])

    def drop_temporary_models(self) -> None:
        with self._lock:
            before = self.checkpoints
            self.checkpoints = [each for each in before if each.path.parent == self.folder]
        for each in set(before) - set(self.checkpoints):
            with suppress(OSError):
                each.path.unlink()

    def finish(self, damage: Damage, background: bytes) -> None:
        with self._using():
            with self._database as database:
                ending = json.dumps(asdict(damage)), background
                database.execute("INSERT INTO ending VALUES (?, ?)", ending)
            database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        self.background, self.damage = background, damage

    def checkpoint_before(self, time: float) -> Checkpoint | None:
        return max((each for each in self.checkpoints if each.time <= time), default=None)

    def entries(self, after: float = -inf) -> Iterator[Entry]:
        """Those that are there by now, without their masks."""
        query = f"SELECT * FROM frames WHERE tick > ? ORDER BY tick LIMIT {_BATCH}"
        while after < self.reached:
            with self._using():
                rows = self._database.execute(query, [_tick(max(after, -1.0))]).fetchall()
            with self._reporting():
                entries = [*map(_entry_of, rows)]
            yield from entries
            after = entries[-1].time if entries else inf

    def detection_at(self, time: float) -> Detection | None:
        if time > self.reached:
            return None
        query = "SELECT * FROM frames WHERE tick = ?"
        with self._using():
            if row := self._database.execute(query, [_tick(time)]).fetchone():
                mask = unpack_mask(row[-2], row[-1], *self._size)
                return _entry_of(row).detection._replace(mask=mask)
        return None

    @cached_property
    def _temporary(self) -> Path:
        folder = tempfile.mkdtemp(prefix="vision-app-models-")
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        return Path(folder)

    @contextmanager
    def _using(self) -> Iterator[None]:
        with self._lock, self._reporting():
            yield

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except (OSError, sqlite3.OperationalError) as error:
            cause = getattr(error, "strerror", None) or error
            raise OutputError(f"The scan cannot be kept in {self.folder.parent}: {cause}") from None
        except (sqlite3.DatabaseError, zlib.error, ValueError):
            raise OutputError("The kept scan is damaged; choose File › Clear Kept Scans") from None


def row_of(entry: Entry) -> Row:
    found = entry.detection
    others = {name: value for name in _OTHERS if (value := getattr(found, name)) != _USUAL[name]}
    return (
        _tick(entry.time), entry.position, entry.after_gap, float(entry.drift),
        float(found.distance), float(found.foreground),
        pack_table(found.objects), pack_table(found.strips),
        json.dumps(others, default=np.generic.item) if others else None, *pack_mask(found.mask),
    )  # fmt: skip


def _entry_of(row: Row) -> Entry:
    tick, position, after_gap, drift, distance, foreground, objects, strips, others = row[:9]
    stored = json.loads(others) if others else {}
    fields = _USUAL | {name: _OTHERS[name].validate_python(each) for name, each in stored.items()}
    fields["strips"] = unpack_table(strips, NO_STRIPS.shape[1])
    boxes = tuple(map(Box._make, unpack_table(objects, len(Box._fields)).tolist()))
    detection = Detection(NO_MASK, distance, foreground, boxes, **fields)
    drift = nan if drift is None else drift  # SQLite has no NaN
    return Entry(position, tick / _TICKS, bool(after_gap), drift, detection)


def _tick(time: float) -> int:
    return round(time * _TICKS)


def _is_sound(folder: Path) -> bool:
    with suppress(sqlite3.DatabaseError), closing(sqlite3.connect(folder / "scan.db")) as database:
        return bool(database.execute("SELECT count(*) FROM ending").fetchone())
    return False
