"""A text file that grows by whole rows."""

from contextlib import suppress
from pathlib import Path

from vision_app._results.output import Output

_BATCH_BYTES = 1 << 13
_MOST_WAITING = 1 << 18  # bytes; later rows are lost


class RowFile(Output):
    """Rows that a full disk refuses wait in memory, and are written with the next ones.

    If `live`, each row is written at once. Otherwise they are gathered into batches.
    """

    header = ""

    def __init__(self, path: Path, *, live: bool) -> None:
        self._file = path.open("wb", buffering=0)
        self._waiting = bytearray()
        self._batch = 1 if live else _BATCH_BYTES
        with suppress(OSError):  # the first row reports it
            self.append(self.header and f"{self.header}\n")

    def append(self, rows: str) -> None:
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
