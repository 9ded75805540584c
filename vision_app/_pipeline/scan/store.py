"""A scan on disk: an SQLite table of what the model said of each frame, and some saved models."""

import json
import os
import shutil
import sqlite3
import weakref
import zlib
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import asdict
from math import inf, nan
from pathlib import Path
from threading import Lock
from typing import Any, NamedTuple

import numpy as np

from vision_app._detection import NO_STRIPS, Box, Detection, Pose, SceneChange, State
from vision_app._errors import OutputError
from vision_app._pipeline.scan.cache import scans_folder
from vision_app._pipeline.scan.packing import pack_mask, pack_table, unpack_mask, unpack_table
from vision_app._sources import Damage

VERSION = 2  # it is in the folder's name, so a scan in another format is never opened

NO_MASK = np.zeros((0, 0), np.uint8)

_SCHEMA = """
PRAGMA journal_mode = WAL;
PRAGMA synchronous = NORMAL;
CREATE TABLE IF NOT EXISTS frames (
    tick INTEGER PRIMARY KEY, position, after_gap, drift, distance, foreground, state, change,
    objects, strips, pose
);
CREATE TABLE IF NOT EXISTS masks (tick INTEGER PRIMARY KEY, runs);
CREATE TABLE IF NOT EXISTS ending (damage);
"""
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
            ending = self._database.execute("SELECT damage FROM ending").fetchone()
        reached = -inf if last is None else last / _TICKS
        saved = (Checkpoint(int(p.stem) / _TICKS, p) for p in self.folder.glob("[0-9]*.npz"))
        self.checkpoints = sorted(each for each in saved if each.time <= reached)
        self.reached = reached
        self.damage = ending and Damage(**json.loads(ending[0]))

    def add(self, rows: Sequence[Row]) -> None:
        """Take rows from `row_of`."""
        with self._using(), self._database as database:
            frames, masks = [row[:-1] for row in rows], [(row[0], row[-1]) for row in rows]
            database.executemany(f"INSERT OR IGNORE INTO frames VALUES (?{',?' * 10})", frames)
            database.executemany("INSERT OR IGNORE INTO masks VALUES (?, ?)", masks)
        self.reached = max([self.reached, *(row[0] / _TICKS for row in rows)])

    def new_checkpoint(self, time: float) -> Checkpoint:
        return Checkpoint(time, self.folder / f"{_tick(time)}.npz")

    def finish(self, damage: Damage) -> None:
        with self._using(), self._database as database:
            database.execute("INSERT INTO ending VALUES (?)", [json.dumps(asdict(damage))])
        self.damage = damage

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
        query = "SELECT * FROM frames JOIN masks USING (tick) WHERE tick = ?"
        with self._using():
            if row := self._database.execute(query, [_tick(time)]).fetchone():
                mask = unpack_mask(row[-1], *self._size)
                return _entry_of(row[:-1]).detection._replace(mask=mask)
        return None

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
    change = found.change and json.dumps(found.change)
    return (
        _tick(entry.time), entry.position, entry.after_gap, float(entry.drift),
        float(found.distance), float(found.foreground), str(found.state), change,
        pack_table(found.objects), pack_table(found.strips),
        None if found.pose == Pose() else json.dumps(found.pose), pack_mask(found.mask),
    )  # fmt: skip


def _entry_of(row: Row) -> Entry:
    tick, position, after_gap, drift, distance, foreground, state, change, *shapes = row
    objects, strips, pose = shapes
    homography, is_lost = json.loads(pose) if pose else Pose()
    boxes = tuple(map(Box._make, unpack_table(objects, 5).tolist()))
    detection = Detection(
        NO_MASK, distance, foreground, boxes, State(state),
        unpack_table(strips, NO_STRIPS.shape[1]), change and _change_of(*json.loads(change)),
        Pose(tuple(homography), is_lost),
    )  # fmt: skip
    drift = nan if drift is None else drift  # SQLite has no NaN
    return Entry(position, tick / _TICKS, bool(after_gap), drift, detection)


def _change_of(kind: str, distance: float, ago: float, box: list[int] | None) -> SceneChange:
    return SceneChange(kind, distance, ago, Box(*box) if box else None)


def _tick(time: float) -> int:
    return round(time * _TICKS)


def _is_sound(folder: Path) -> bool:
    with suppress(sqlite3.DatabaseError), closing(sqlite3.connect(folder / "scan.db")) as database:
        return bool(database.execute("SELECT count(*) FROM ending").fetchone())
    return False
