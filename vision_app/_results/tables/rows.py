"""A text file that grows by whole rows."""

from contextlib import suppress
from pathlib import Path

_BATCH_BYTES = 1 << 13
_MOST_WAITING = 1 << 18  # bytes; later rows are lost


class RowFile:
    """Rows that the disk refuses wait, and are written with the next ones.

    Unless it is `prompt`, rows are gathered into batches.
    """

    def __init__(self, path: Path, header: str = "", *, prompt: bool) -> None:
        self._file = path.open("wb", buffering=0)
        self._waiting = bytearray(f"{header}\n".encode() if header else b"")
        self._batch = 1 if prompt else _BATCH_BYTES
        with suppress(OSError):  # the first row reports it
            self.write("")

    def write(self, rows: str) -> None:
        if len(self._waiting) < _MOST_WAITING:
            self._waiting += rows.encode()
        if len(self._waiting) >= self._batch:
            self._flush()

    def close(self) -> None:
        with self._file:
            self._flush()

    def _flush(self) -> None:
        while self._waiting:
            del self._waiting[: self._file.write(self._waiting)]
