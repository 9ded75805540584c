"""A live recording's checkpoint: its summary so far, from which a killed one is completed."""

import json
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from pydantic import TypeAdapter, ValidationError

from vision_app._analysis.records import Event
from vision_app._results import folder as results
from vision_app._results.summary import SUMMARY, Summary, parse_summary, read_record, read_summary
from vision_app._results.tables.csv_files import TABLES, drop_broken_row, last_event_number

CUT_OFF = "the run was cut off before it could end the recording"

_EVENT = TypeAdapter(Event)


class RecoveryPoint(NamedTuple):
    summary: Summary  # counts the open event
    open_event: Event | None


def save_checkpoint(checkpoint: RecoveryPoint) -> bool:
    """False if another program has the last one open, so that Windows refuses to replace it."""
    summary, event = checkpoint
    stored = summary.as_record() | {"open_event": event and _EVENT.dump_python(event, mode="json")}
    # Not `atomic_write`: its fsync would stall the camera twice a second.
    draft = summary.folder / results.CHECKPOINT_DRAFT
    draft.write_bytes(json.dumps(stored).encode())
    with suppress(PermissionError):
        draft.replace(summary.folder / results.CHECKPOINT)
        return True
    return False


def read_checkpoint(folder: Path) -> RecoveryPoint | None:
    stored = read_record(folder / results.CHECKPOINT)
    if summary := parse_summary(stored, folder):
        with suppress(ValidationError):
            event = stored.get("open_event")
            return RecoveryPoint(summary, _EVENT.validate_python(event) if event else None)
    return None


def recover(folder: Path, *, keep_event: bool = False) -> Event | None:
    """Complete a killed recording, and return the event that the kill left open.

    With `keep_event` the next call returns it too, so that `watch` can still announce its end
    after someone has opened the folder. Raises `Refused` while the folder is being written.
    """
    if not (folder / results.CHECKPOINT).exists():
        return None
    with results.locked(folder):
        return recover_locked(folder, keep_event=keep_event)


def recover_locked(folder: Path, *, keep_event: bool = False) -> Event | None:
    """If cut off, this can be run again."""
    checkpoint = read_checkpoint(folder)
    if checkpoint and not (folder / SUMMARY).exists():
        _complete(*checkpoint)
    summary = read_summary(folder)
    was_killed = summary and CUT_OFF in summary.warnings
    event = checkpoint.open_event if checkpoint and was_killed else None
    if not (event and keep_event):
        results.remove_checkpoint(folder)
    return event


def _complete(summary: Summary, open_event: Event | None) -> None:
    folder = summary.folder
    files = tuple(name for name in summary.files if (folder / name).exists())
    for name in files:
        if name.endswith((".csv", ".txt")):
            drop_broken_row(folder / name)
    last = last_event_number(folder) if "events.csv" in files else None
    if open_event and last is not None and last < open_event.number:
        with (folder / "events.csv").open("a", encoding="utf-8", newline="") as table:
            table.write(TABLES["events"].row(open_event))
    events = max(summary.events, last or 0)  # on a full disk, the checkpoint falls behind
    replace(summary, events=events, files=files, warnings=(*summary.warnings, CUT_OFF)).save()
