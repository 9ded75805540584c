"""A live recording that was cut off stays where it is. It goes on in part-2/, part-3/ and so on."""

import os
import re
from collections.abc import Iterator
from itertools import chain, count, takewhile
from pathlib import Path

from vision_app._files import patiently
from vision_app._results import folder as results
from vision_app._results.recovery import recover, recover_locked
from vision_app._results.summary import read_summary


def is_part(path: Path) -> bool:
    return re.fullmatch(r"part-\d+", path.name) is not None


def parts_in(folder: Path) -> list[Path]:
    """The folder itself, and the later parts within it."""
    return [folder, *takewhile(os.path.isdir, _later_parts(folder))]


def part_to_write(folder: Path, run: str, *, overwrite: bool) -> Path:
    """The first part without a cut-off recording. `overwrite` allows one that another run left."""
    with results.reporting_failure(folder):
        recover_parts(folder)
        parts = chain([folder], _later_parts(folder))
        return next(part for part in parts if not _must_stay(part, run, overwrite))


def recover_parts(folder: Path) -> None:
    """Complete killed recordings. One that was to replace another becomes a part of its own."""
    for part in parts_in(folder):
        recover(part)
        replacement = part / results.REPLACEMENT
        if results.is_recording(replacement):
            with results.locked(part):
                results.settle(part)
                if replacement.exists():
                    recover_locked(replacement)
                    free = next(path for path in _later_parts(folder) if not path.exists())
                    patiently(replacement.rename, free)


def _must_stay(part: Path, run: str, overwrite: bool) -> bool:
    if not results.is_recording(part) or ((summary := read_summary(part)) and summary.complete):
        return False
    return not overwrite or (bool(run) and results.run_of(part) == run)


def _later_parts(folder: Path) -> Iterator[Path]:
    return (folder / f"part-{number}" for number in count(2))
