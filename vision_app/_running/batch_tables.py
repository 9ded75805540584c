"""The events, tracks, zones and counts of all sources, each as one table beside the index."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from vision_app._analysis.shifting import shifted_record
from vision_app._errors import OutputError
from vision_app._files import atomic_write, remove_drafts
from vision_app._results import Results, Summary
from vision_app._results.folder import why_refused
from vision_app._results.tables.counts import count_crossings
from vision_app._results.tables.csv_files import COUNTS, TABLES, Count, quoted
from vision_app._running.continuous import JOINED_TABLES, history_of, joined_records

_TABLES = {name: TABLES[name] for name in ("events", "tracks", "zones")} | {"counts": COUNTS}
BATCH_TABLES = tuple(f"{name}.csv" for name in _TABLES)


class Row(NamedTuple):
    table: str
    home: Summary  # of the file in which it began
    record: Any  # in that file's times
    zones: dict[str, float] = {}  # noqa: RUF012 (a track's seconds in each; it is never changed)


def write_tables(
    folder: Path, summaries: Sequence[Summary], interval: float, warn: Callable[[str], None]
) -> Iterator[Row]:
    """Yields each row, and the crossings too. The tables are in place once it is exhausted."""
    zones = list(dict.fromkeys(name for summary in summaries for name in summary.zones))
    with ExitStack() as stack:
        files: dict[str, BinaryIO] = {}
        for name, table in _TABLES.items():
            columns = ["source", *table.columns]
            if not _may_replace(path := folder / f"{name}.csv", ",".join(columns[:4])):
                warn(f"{path} is not a batch's table, and is left as it is")
                continue
            remove_drafts(path)
            columns += [quoted(f"time_in_{zone}") for zone in zones] if name == "tracks" else []
            stack.enter_context(_warning_if_held(path, warn))
            files[name] = stack.enter_context(atomic_write(path))
            files[name].write(f"{','.join(columns)}\n".encode())
        for row in _rows(summaries, interval, warn):
            if file := files.get(row.table):
                cells = [quoted(row.home.source), _TABLES[row.table].row(row.record)[:-1]]
                for zone in zones if row.table == "tracks" else ():
                    cells.append(f"{row.zones[zone]:.3f}" if zone in row.zones else "")
                file.write(f"{','.join(cells)}\n".encode())
            yield row


@contextmanager
def _warning_if_held(path: Path, warn: Callable[[str], None]) -> Iterator[None]:
    """A table that is open in a spreadsheet keeps no other from being renewed."""
    try:
        yield
    except PermissionError as error:
        warn(f"{why_refused(error, path.parent)}; run this again to renew it")


def _may_replace(path: Path, header: str) -> bool:
    if not path.is_file():
        return not path.exists()
    with path.open("rb") as file:  # a spreadsheet may have saved it with a byte order mark
        return header.encode() in file.read(len(header) + 3)


def _rows(
    summaries: Sequence[Summary], interval: float, warn: Callable[[str], None]
) -> Iterator[Row]:
    by_history = {history_of(summary): summary for summary in summaries if summary.offset}
    before = {
        summary.folder: earlier
        for summary in summaries
        if summary.is_joined and (earlier := by_history.get(summary.origin.get("continuous", "")))
    }
    followed = {summary.folder for summary in before.values()}
    stays: dict[int, Counter[str]] = defaultdict(Counter)
    counts: dict[tuple[Any, ...], Row] = {}
    for summary in summaries:
        if summary.folder not in before:
            stays.clear()
        # The files of one recording share an interval's row. After a gap, that takes a clock.
        if summary.folder not in before and not (
            summary.origin.get("continuous") and summary.clock
        ):
            yield from counts.values()
            counts = {}
        try:
            records = _records(summary, is_followed=summary.folder in followed)
        except OutputError as error:
            warn(f"{error}; it is left out of the batch's tables")
            continue
        for visit in records["zones"]:
            stays[visit.id][visit.region] += visit.leave - visit.enter
        for name, rows in records.items():
            for record in rows:
                row = _at_home(Row(name, summary, record), before)
                if name == "tracks":
                    zones = dict.fromkeys(summary.zones, 0.0) | stays.pop(record.id, Counter())
                    row = row._replace(zones=zones)
                yield row
        if summary.offset or "crossings.csv" in summary.files:
            offset = summary.offset["seconds"] if summary.offset else 0.0
            for count in count_crossings(summary, records["crossings"], interval, offset):
                _merge(counts, summary, count, offset)
    yield from counts.values()


def _records(summary: Summary, *, is_followed: bool) -> dict[str, Any]:
    if summary.offset:
        return joined_records(summary, "completed", *(() if is_followed else ("ending",)))
    results = Results(summary)
    return {name: getattr(results, name) for name in JOINED_TABLES}


def _at_home(row: Row, before: dict[Path, Summary]) -> Row:
    """With the file in which it began, and that file's times and clock."""
    table, home, record, _ = row
    field = {"zones": "enter", "crossings": "time"}.get(table, "start")
    while getattr(record, field) < 0 and (earlier := before.get(home.folder)):
        assert home.offset and earlier.offset
        seconds, frames = (earlier.offset[key] - home.offset[key] for key in ("seconds", "frames"))
        record = shifted_record(record, lambda time: round(time - seconds, 6), int(frames))  # noqa: B023
        home = earlier
    if table == "events" and home.offset:
        record = record._replace(clock=home.clock_at(record.start))
    return Row(table, home, record)


def _merge(counts: dict[tuple[Any, ...], Row], home: Summary, count: Count, offset: float) -> None:
    when = (home.offset and count.clock) or round(count.start + offset, 2)
    key = when, count.line, count.direction, count.label
    if row := counts.get(key):
        counts[key] = row._replace(record=row.record._replace(total=row.record.total + count.total))
    else:
        counts[key] = Row("counts", home, count._replace(start=max(count.start, 0.0)))
