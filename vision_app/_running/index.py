"""index.csv: a row for each source that an output folder has results for, or failed on."""

import csv
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from io import StringIO
from pathlib import Path

from vision_app._errors import OutputError
from vision_app._files import atomic_write, remove_drafts
from vision_app._results import Summary, as_text
from vision_app._results.summary import SUMMARY, read_summary
from vision_app._running.batch_tables import write_tables
from vision_app._running.index_page import Entry, write_index_page
from vision_app._running.outcome import Outcome, Status
from vision_app._running.overview import Overview
from vision_app._running.parts import is_part, parts_in
from vision_app._sources import source_label

INDEX = "index.csv"
VERSION = 1  # of the index, and of the register beside it

_FIGURES = ("width", "height", "frames", "duration", "events", "active", "peak")
_COLUMNS = (
    "source",
    "folder",
    "status",
    *_FIGURES,
    "warnings",
    "error",
    "version",
    "unsure",
    "skimmed",
)

_Row = dict[str, object]


def refuse_foreign_index(folder: Path) -> None:
    path = folder / INDEX
    if path.exists():
        with path.open("rb") as file:
            if not set(_COLUMNS[:3]) <= set(re.findall(r"\w+", file.read(200).decode("latin-1"))):
                raise OutputError(
                    f"{path} was not written by vision-app; move it, or choose another folder"
                )


def write_index(
    folder: Path,
    outcomes: Sequence[Outcome],
    owners: Mapping[str, str],
    warn: Callable[[str], None],
) -> None:
    """With the batch's tables and page: this batch in its order, and then earlier ones."""
    entries = [*map(_entry, outcomes)]
    entries += _earlier_entries(folder, {entry.folder for entry in entries}, owners)
    summaries = [entry.summary for entry in entries if entry.summary]
    grouping = outcomes[0].job.grouping
    overview = Overview(summaries, grouping.only)
    for row in write_tables(folder, summaries, grouping.interval, warn):
        overview.add(row)
    text = StringIO()
    table = csv.DictWriter(text, _COLUMNS)
    table.writeheader()
    for entry in entries:
        cells = _row(*entry)
        if entry.summary and entry.summary.offset:  # an event that spans a cut counts once
            cells["events"] = overview.begun[entry.summary.folder]
        table.writerow(cells)
    remove_drafts(folder / INDEX)
    with atomic_write(folder / INDEX) as file:
        file.write(text.getvalue().encode())
    write_index_page(folder, entries, overview)


def _entry(outcome: Outcome) -> Entry:
    job, status, summary, error = outcome.job, outcome.status, outcome.summary, outcome.error
    # If a rerun is refused, fails or is stopped, the row still describes the stored result.
    summary = summary or _stored(job.folder)
    if summary and not outcome.summary and (summary.complete or outcome.refused):
        status, error = _status_of(summary), "" if outcome.refused else error
    status = Status.DONE if status is Status.SKIPPED else status
    name = job.folder.name
    if summary and is_part(summary.folder) and summary.folder.parent.name == name:
        name += f"/{summary.folder.name}"
    return Entry(source_label(job.source), name, status, summary, error)


def _earlier_entries(folder: Path, listed: set[str], owners: Mapping[str, str]) -> Iterator[Entry]:
    # A folder that was copied here has no owner. Nor has a part that the window exported, whose
    # events would count twice.
    unowned = sorted({path.parent.name for path in folder.glob(f"*/{SUMMARY}")} - {*owners})
    whole = (n for n in unowned if (s := _stored(folder / n)) and not s.origin.get("continuous"))
    for owner in (*owners, *whole):
        for part in parts_in(folder / owner):
            name = part.relative_to(folder).as_posix()
            if name not in listed and (summary := _stored(part)):
                yield Entry(summary.source, name, _status_of(summary), summary, "")


def _status_of(summary: Summary) -> Status:
    return Status.DONE if summary.complete else Status.INTERRUPTED


def _stored(folder: Path) -> Summary | None:
    try:
        return read_summary(folder)
    except (OSError, OutputError):
        return None


def _row(source: str, name: str, status: Status, summary: Summary | None, error: str) -> _Row:
    row: _Row = {"source": as_text(source), "folder": as_text(name), "status": status}
    if summary:
        row |= {figure: round(getattr(summary, figure), 6) for figure in _FIGURES}
        row["unsure"] = summary.unsure if summary.version > 2 else ""
        row["skimmed"] = summary.skim["decoded"] if summary.skim else ""
        row["warnings"] = as_text("; ".join(summary.warnings))
    return row | {"error": as_text(error), "version": VERSION}
