"""Fingerprints of what a result was made from, so that a rerun can tell if it changed."""

import hashlib
import os
from pathlib import Path

_SAMPLE_BYTES = 1 << 16  # read from each end of a video; hashing an archive whole takes hours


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


def _stamp(status: os.stat_result) -> bytes:
    return f"/{status.st_size}/{status.st_mtime_ns}/".encode()
