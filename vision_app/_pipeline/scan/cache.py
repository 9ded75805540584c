"""Where scans are kept: a folder for each, and the least recently used go first."""

import os
import shutil
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from platformdirs import user_cache_path

LIMIT = 5 * 10**9  # bytes, of all scans together


def scans_folder() -> Path:
    return user_cache_path("vision-app", appauthor=False) / "scans"


def size_of(folder: Path) -> int:
    """Of a folder's files, or of one file."""
    size = folder.stat().st_size if folder.is_file() else 0
    for parent, _, names in os.walk(folder):
        for name in names:
            with suppress(FileNotFoundError):  # another window has just removed it
                size += Path(parent, name).stat().st_size
    return size


def trim(spare: Collection[Path], limit: int | None = None) -> int:
    """Remove scans until all fit in `limit` bytes, or in `LIMIT`. Returns the bytes left."""
    used = {}
    for folder in scans_folder().glob("*"):
        with suppress(FileNotFoundError):
            used[folder] = folder.stat().st_mtime
    sizes = {folder: size_of(folder) for folder in used}
    for folder in sorted(used.keys() - set(spare), key=used.__getitem__):
        if sum(sizes.values()) > (LIMIT if limit is None else limit):
            shutil.rmtree(folder, ignore_errors=True)
            sizes[folder] = size_of(folder)
    return sum(sizes.values())
