"""mot.txt: the confirmed tracks in MOTChallenge's format."""

from pathlib import Path

from vision_app._analysis.trajectories import Row, Trajectories
from vision_app._pipeline.result import Result
from vision_app._results.tables.rows import RowFile


class MotTable(RowFile):
    def __init__(self, path: Path, *, live: bool) -> None:
        super().__init__(path, live=live)
        self._trajectories = Trajectories()

    def write(self, result: Result) -> None:
        self._append(self._trajectories.add(result.frame.index, result.frame.time, result.findings))

    def close(self) -> None:
        try:
            self._append(self._trajectories.finish())
        finally:
            super().close()

    def _append(self, rows: list[Row]) -> None:
        for frame, id, x, y, width, height in rows:
            self.append(f"{frame + 1},{id},{x + 1:g},{y + 1:g},{width:g},{height:g},1,-1,-1,-1\n")
