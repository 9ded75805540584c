"""Writing a file so that it is either whole or not there."""

import os
import secrets
import time
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import chain, count
from pathlib import Path
from typing import BinaryIO

_WAITS = (0.01, 0.03, 0.1, 0.2)  # seconds between tries at a file that another program has open


@contextmanager
def atomic_write(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Yield a file that takes the place of `path` only if the block succeeds."""
    target = Path(path)
    draft = target.with_name(f".{target.name[:40]}.{secrets.token_hex(4)}.tmp")
    try:
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        patiently(draft.replace, target)
    except BaseException:
        with suppress(OSError):
            draft.unlink()
        raise
    flush_folder(target.parent)


def patiently(change: Callable[..., object], *arguments: object, **options: object) -> None:
    """Rename or remove a file. Windows refuses that while a virus scanner or a reader has it."""
    for wait in _WAITS:
        with suppress(PermissionError):
            change(*arguments, **options)
            return
        time.sleep(wait)
    change(*arguments, **options)


def remove_drafts(path: Path) -> None:
    """Remove what a killed `atomic_write` to `path` has left behind."""
    for draft in path.parent.glob(f".{path.name[:40]}.{'[0-9a-f]' * 8}.tmp"):
        draft.unlink()


def flush_file(path: Path) -> None:
    """Wait until a closed file's content is on the disk."""
    with path.open("r+b") as file:
        os.fsync(file.fileno())


def flush_folder(folder: Path) -> None:
    """Wait until a folder's names are on the disk, where the system offers that."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def free_name(stem: str, is_taken: Callable[[str], bool]) -> str:
    """The first of `stem`, `stem-2`, `stem-3` and so on that is not taken."""
    names = chain([stem], (f"{stem}-{number}" for number in count(2)))
    return next(name for name in names if not is_taken(name))


def free_path(parent: Path, stem: str) -> Path:
    return parent / free_name(stem, lambda name: os.path.lexists(parent / name))


def name_key(name: str) -> str:
    """Windows and macOS take names that differ only in case or composition for the same."""
    return unicodedata.normalize("NFC", name).casefold()
