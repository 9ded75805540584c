"""Fingerprints of what a result was made from, so that a rerun can tell if it changed."""

import hashlib
import os
from functools import cache
from pathlib import Path

_SAMPLE_BYTES = 1 << 16  # read from each end of a video; hashing an archive whole takes hours

_PACKAGE = Path(__file__).parent
# All that lies between a file's bytes and its answers. Live sources are never read twice.
_DECIDING = (
    "grassmann/**/*", "_compiled/**/*", "_model/**/*", "_analysis/**/*", "_pipeline/**/*",
    "_sources/*", "_sources/files/**/*", "_sources/stills/**/*", "_detection.py", "_pictures.py",
)  # fmt: skip


def fingerprint(path: Path) -> str | None:
    """Changes with a file or a folder's files, but not when they move. None for anything else."""
    digest = hashlib.sha256()
    try:
        if path.is_dir():
            for entry in sorted(os.scandir(path), key=lambda entry: entry.name):
                if entry.is_file() and not entry.name.startswith("."):
                    digest.update(os.fsencode(entry.name) + _stamp(entry.stat()))
        elif path.is_file():
            status = path.stat()
            with path.open("rb") as file:
                digest.update(_stamp(status) + file.read(_SAMPLE_BYTES))
                file.seek(max(status.st_size - _SAMPLE_BYTES, 0))
                digest.update(file.read(_SAMPLE_BYTES))
        else:
            return None
    except (OSError, ValueError):  # opening the source will say why
        return None
    return digest.hexdigest()[:32]


@cache
def code_digest() -> str:
    """Changes with the code and the fitted values that decide results, whatever the version."""
    paths = (path for pattern in _DECIDING for path in _PACKAGE.glob(pattern))
    names = (p.relative_to(_PACKAGE).as_posix() for p in paths if p.suffix in (".py", ".json"))
    digest = hashlib.sha256()
    for name in sorted(name for name in names if "/." not in name):  # editors leave hidden files
        digest.update((_PACKAGE / name).read_bytes().replace(b"\r\n", b"\n"))  # as on Windows
    return digest.hexdigest()[:32]


def _stamp(status: os.stat_result) -> bytes:
    return f"/{status.st_size}/{status.st_mtime_ns}/".encode()
