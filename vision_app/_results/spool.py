"""Records that are needed at the end of a run, kept on disk so that memory does not grow."""

import pickle
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Generic, TypeVar

Record = TypeVar("Record")


class Spool(Generic[Record]):
    """Add all records first, and then read them as often as needed."""

    def __init__(self, folder: Path) -> None:
        self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
        self._count = 0

    def extend(self, records: Iterable[Record]) -> None:
        for record in records:
            pickle.dump(record, self._file)
            self._count += 1

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[Record]:
        self._file.seek(0)
        for _ in range(self._count):
            yield pickle.load(self._file)

    def close(self) -> None:
        self._file.close()
