"""The CSV files: how each record becomes a row, and a row a record again."""

import csv
from collections.abc import Callable, Mapping
from datetime import datetime
from io import SEEK_END
from pathlib import Path
from typing import Any, NamedTuple

from vision_app._analysis.records import (
    Change,
    Crossing,
    Event,
    Findings,
    TrackSummary,
    Unsure,
    Visit,
)
from vision_app._pipeline.result import Result
from vision_app._results.tables.rows import RowFile

_LONGEST_ROW = 1 << 18  # bytes
_FORMULA_SIGNS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")


def as_text(cell: str) -> str:
    """A user's text as a CSV cell that no spreadsheet takes for a formula."""
    cell = cell.encode(errors="replace").decode()  # a file name need not be valid Unicode
    return f"'{cell}" if _is_risky(cell) else cell


def from_text(cell: str) -> str:
    """The inverse of `as_text`."""
    return cell[1:] if cell.startswith("'") and _is_risky(cell) else cell


def _is_risky(cell: str) -> bool:
    cell = cell.lstrip("'")  # so that '=x is escaped too, and can be told from an escaped =x
    return cell.startswith(("\t", "\r", "\n")) or cell.lstrip().startswith(_FORMULA_SIGNS)


def quoted(words: str) -> str:
    return '"' + as_text(words).replace('"', '""') + '"'


def _seconds(time: float) -> str:
    return f"{time:.6f}".rstrip("0").removesuffix(".")


class _Kind(NamedTuple):
    """How a column's values become cells, and back."""

    write: Callable[[Any], str]
    read: Callable[[str], Any]


def _optional(kind: _Kind) -> _Kind:
    return _Kind(
        lambda value: "" if value is None else kind.write(value),
        lambda cell: kind.read(cell) if cell else None,
    )


_COUNT, _WORD, _NAME = _Kind(str, int), _Kind(str, str), _Kind(quoted, from_text)
_TIME, _NUMBER = _Kind(_seconds, float), _Kind("{:.7g}".format, float)
_REAL = _optional(_NUMBER)
_CLOCK = _optional(
    _Kind(lambda clock: clock.isoformat(timespec="milliseconds"), datetime.fromisoformat)
)
_LABEL = {"label": _NAME, "label_score": _REAL}
_FIELD_OF = {"event": "number", "count": "total"}  # where a column and its field differ in name


class Table(NamedTuple):
    field: str  # of Findings
    record: Any
    columns: dict[str, _Kind]

    def row(self, record: Any) -> str:
        cells = (k.write(getattr(record, _FIELD_OF.get(c, c))) for c, k in self.columns.items())
        return ",".join(cells) + "\n"

    def parse(self, row: Mapping[str, str]) -> Any:
        """A column that an older version did not write keeps its default."""
        values = {_FIELD_OF.get(c, c): k.read(row[c]) for c, k in self.columns.items() if c in row}
        return self.record(**{name: values[name] for name in self.record._fields if name in values})


TABLES = {
    "events": Table("events", Event, {
        "event": _COUNT, "start": _TIME, "end": _TIME, "duration": _TIME, "peak": _NUMBER,
        "peak_time": _TIME, "first_frame": _COUNT, "last_frame": _COUNT, "objects": _COUNT,
        "region": _NAME, "clock": _CLOCK, **_LABEL,
    }),
    "changes": Table("changes", Change, {
        "time": _TIME, "kind": _WORD, "distance": _NUMBER, "end": _optional(_TIME),
    }),
    "unsure": Table(
        "unsure", Unsure, {"start": _TIME, "end": _TIME, "id": _COUNT, "confidence": _NUMBER}
    ),
    "tracks": Table("tracks", TrackSummary, {
        "id": _COUNT, "start": _TIME, "end": _TIME, "path_length": _NUMBER, "speed": _NUMBER,
        "area": _NUMBER, "path_length_m": _REAL, "speed_m_s": _REAL, "area_m2": _REAL,
        "confidence": _REAL, "immobile": _optional(_TIME), **_LABEL,
    }),
    "crossings": Table("crossings", Crossing, {
        "time": _TIME, "line": _NAME, "id": _COUNT, "direction": _WORD, "clock": _CLOCK,
        "speed_m_s": _REAL, **_LABEL,
    }),
    "zones": Table(
        "visits", Visit, {"region": _NAME, "id": _COUNT, "enter": _TIME, "leave": _TIME}
    ),
}  # fmt: skip


class Count(NamedTuple):
    start: float
    clock: datetime | None
    line: str
    direction: str
    label: str
    total: int


COUNTS = Table("", Count, {
    "start": _TIME, "clock": _CLOCK, "line": _NAME, "direction": _WORD, "label": _NAME,
    "count": _COUNT,
})  # fmt: skip


def read_table(folder: Path, name: str) -> tuple[Any, ...]:
    """The records in one of `TABLES`. A row that is not one raises ValueError or TypeError."""
    with (folder / f"{name}.csv").open(encoding="utf-8-sig", newline="") as file:
        return tuple(map(TABLES[name].parse, csv.DictReader(file, restval="")))


def last_event_number(folder: Path) -> int:
    """In events.csv; 0 if it has no rows."""
    with (folder / "events.csv").open(encoding="utf-8", errors="replace", newline="") as file:
        return max(
            (int(row[0]) for row in csv.reader(file) if row and row[0].isdecimal()), default=0
        )


def drop_broken_row(path: Path) -> None:
    """Remove a last row that a kill, a power cut or a full disk has left unfinished."""
    with path.open("r+b") as file:
        start = file.seek(max(file.seek(0, SEEK_END) - _LONGEST_ROW, 0))
        file.truncate(start + file.read().rfind(b"\n") + 1)


class FindingsTable(RowFile):
    """One of `TABLES`. Each row is written at once, since another program may follow the file."""

    def __init__(self, folder: Path, name: str) -> None:
        self._table = TABLES[name]
        self.header = ",".join(self._table.columns)
        super().__init__(folder / f"{name}.csv", live=True)

    def note(self, findings: Findings) -> None:
        records = getattr(findings, self._table.field)
        self.append("".join(map(self._table.row, records)) if records else "")


class FrameTable(RowFile):
    header = "frame,time,distance,foreground,objects,state"

    def write(self, result: Result) -> None:
        frame, found = result.frame, result.detection
        self.append(
            f"{frame.index},{_seconds(frame.time)},{found.distance:.7g},{found.foreground:.7g},"
            f"{len(result.findings.objects)},{found.state}\n"
        )


class ObjectTable(RowFile):
    header = "frame,time,x,y,width,height,area,id,centre_x,centre_y"

    def write(self, result: Result) -> None:
        frame = result.frame
        for id, x, y, width, height, area, centre, *_ in result.findings.objects:
            self.append(
                f"{frame.index},{_seconds(frame.time)},{x},{y},{width},{height},{area},"
                f"{id},{centre[0]:.2f},{centre[1]:.2f}\n"
            )
