"""Exports events from results whose source is gone, by copying what was saved of them."""

import shutil
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from vision_app._analysis.corrections import Corrections, span_of
from vision_app._analysis.records import Event, Findings
from vision_app._errors import OutputError
from vision_app._gui.engine.messages import Notice
from vision_app._gui.engine.part import WHOLE, Part
from vision_app._gui.review.findings_log import RECORDS
from vision_app._results import Results
from vision_app._results.folder import reporting_failure
from vision_app._results.tables.corrections import CORRECTIONS, write_corrections
from vision_app._results.tables.csv_files import TABLES
from vision_app._results.totals import Totals


def videos_of(results: Results, event: Event) -> list[Path]:
    """The original first."""
    patterns = (f"{series}/event-{event.number:04}.*" for series in ("excerpts", "clips"))
    return [path for pattern in patterns for path in results.folder.glob(pattern)]


def copy_events(
    results: Results, counted: Findings, corrections: Corrections, part: Part | None, folder: Path
) -> Notice:
    """Their videos and their corrected rows go into a new folder, which opens as results."""
    part = part or WHOLE
    lists: dict[str, Any] = {
        n: tuple(r for r in getattr(counted, n) if part.touches(*span_of(r))) for n in RECORDS
    }
    lists["events"] = tuple(filter(part.holds, counted.events))
    counted = counted._replace(**lists)
    if not counted.events:
        raise OutputError("There are no events to copy")
    files = {CORRECTIONS} if corrections else set()
    with reporting_failure(folder):
        folder.mkdir(parents=True)
        for name, table in TABLES.items():
            if f"{name}.csv" in results.summary.files:
                rows = map(table.row, getattr(counted, table.field))
                text = "".join([",".join(table.columns) + "\n", *rows])
                (folder / f"{name}.csv").write_text(text, encoding="utf-8", newline="")
                files.add(f"{name}.csv")
        for path in (path for event in counted.events for path in videos_of(results, event)):
            (folder / path.parent.name).mkdir(exist_ok=True)
            shutil.copy2(path, folder / path.parent.name)
            files.add(path.parent.name)
        if corrections:
            write_corrections(folder, corrections)
        totals = Totals(results.settings)
        totals.lines |= {
            name: dict.fromkeys(ways, 0) for name, ways in results.summary.lines.items()
        }
        totals.zones |= {
            name: dict.fromkeys(sums, 0) for name, sums in results.summary.zones.items()
        }
        totals.add(counted)
        names = {field.name for field in fields(results.summary)}
        new = {name: value for name, value in vars(totals).items() if name in names}
        replace(results.summary, folder=folder, files=tuple(sorted(files)), **new).save()
    return Notice(f"Copied {len(counted.events):,} of the events to {folder}", "success", folder)
