"""Exports events from results whose source is gone, by copying what was saved of them."""

import shutil
from pathlib import Path

from vision_app._errors import OutputError
from vision_app._files import free_path
from vision_app._gui.engine.messages import Notice
from vision_app._gui.engine.part import Part
from vision_app._results import Results
from vision_app._results.folder import reporting_failure
from vision_app._results.tables.csv_files import TABLES


def copy_events(results: Results, parent: Path, part: Part | None) -> Notice:
    """Their videos and their rows of events.csv go into a folder that did not exist."""
    events = [event for event in results.events if not part or part.holds(event)]
    if not events:
        raise OutputError("There are no events to copy")
    stem = f"{results.folder.absolute().name}-{part.name if part else 'events'}"
    with reporting_failure(parent):
        folder = free_path(parent, stem)
        folder.mkdir(parents=True)
        table = TABLES["events"]
        rows = "".join([",".join(table.columns) + "\n", *map(table.row, events)])
        (folder / "events.csv").write_text(rows, encoding="utf-8", newline="")
        for series in ("excerpts", "clips"):
            for event in events:
                for path in results.folder.glob(f"{series}/event-{event.number:04}.*"):
                    (folder / series).mkdir(exist_ok=True)
                    shutil.copy2(path, folder / series)
    return Notice(f"Copied {len(events):,} of the events to {folder}", "success", folder)
