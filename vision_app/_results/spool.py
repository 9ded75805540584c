"""Records that are needed at the end of a run, kept on disk so that memory does not grow."""

import pickle
import weakref
from collections.abc import Iterable, Iterator
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import Generic, TypeVar

Record = TypeVar("Record")

_IN_MEMORY = 1 << 16  # bytes


class Spool(Generic[Record]):
    """Add all records first, and then read them as often as needed."""

    def __init__(self, folder: Path) -> None:
        self._file = SpooledTemporaryFile(_IN_MEMORY, dir=str(folder))  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._count = 0

    def extend(self, records: Iterable[Record]) -> None:
        for record in records:
            pickle.dump(record, self._file)
            self._count += 1

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[Record]:
        self._file.seek(0)
        return (pickle.load(self._file) for _ in range(self._count))
