"""frames.csv, events.csv and objects.csv."""

from pathlib import Path
from typing import TextIO

from vision_app._analysis.events import Event
from vision_app._results.output import Step

_FORMULA_SIGNS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")


def as_text(cell: str) -> str:
    """A user's words as a CSV cell that no spreadsheet takes for a formula."""
    cell = cell.encode(errors="replace").decode()  # a file name need not be valid Unicode
    risky = cell.startswith(("\t", "\r", "\n")) or cell.lstrip().startswith(_FORMULA_SIGNS)
    return f"'{cell}" if risky else cell


class FrameTable:
    def __init__(self, path: Path) -> None:
        self._file = _create(path, "frame,time,distance,foreground,objects,state")

    def write(self, step: Step) -> None:
        frame, found = step.result.frame, step.result.detection
        self._file.write(
            f"{frame.index},{_seconds(frame.time)},{found.distance:.7g},{found.foreground:.7g},"
            f"{len(found.objects)},{found.state}\n"
        )

    def close(self, last_event: Event | None) -> None:
        self._file.close()


class ObjectTable:
    def __init__(self, path: Path) -> None:
        self._file = _create(path, "frame,time,x,y,width,height,area")

    def write(self, step: Step) -> None:
        frame = step.result.frame
        for box in step.result.detection.objects:
            self._file.write(
                f"{frame.index},{_seconds(frame.time)},"
                f"{box.x},{box.y},{box.width},{box.height},{box.area}\n"
            )

    def close(self, last_event: Event | None) -> None:
        self._file.close()


class EventTable:
    def __init__(self, path: Path) -> None:
        columns = "event,start,end,duration,peak,peak_time,first_frame,last_frame,objects,region"
        self._file = _create(path, columns)

    def write(self, step: Step) -> None:
        if step.finished:
            self._add(step.finished)

    def close(self, last_event: Event | None) -> None:
        with self._file:
            if last_event:
                self._add(last_event)

    def _add(self, event: Event) -> None:
        times = ",".join(map(_seconds, (event.start, event.end, event.end - event.start)))
        region = as_text(event.region).replace('"', '""')
        self._file.write(
            f"{event.number},{times},{event.peak:.7g},{_seconds(event.peak_time)},"
            f'{event.first_frame},{event.last_frame},{event.objects},"{region}"\n'
        )
        self._file.flush()  # someone may be following a live source's events


def _create(path: Path, header: str) -> TextIO:
    file = path.open("w", encoding="utf-8", newline="")
    file.write(f"{header}\n")
    return file


def _seconds(time: float) -> str:
    return f"{time:.6f}".rstrip("0").removesuffix(".")
