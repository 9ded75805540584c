"""Findings on another time line: that of one hour of a camera, or of one file of a recording."""

from collections.abc import Callable
from typing import Any

from vision_app._analysis.records import Findings

_TIMES = "time", "start", "end", "peak_time", "enter", "leave"  # the records' fields of each kind
_POSITIONS = "first_frame", "last_frame"
_TIMELESS = "objects", "withdrawn", "renamed"


def shifted(
    findings: Findings, time_of: Callable[[float], float], frames: int = 0, events: int = 0
) -> Findings:
    """`frames` and `events` are how many came before the new beginning."""
    lists: dict[str, Any] = {
        name: tuple(shifted_record(record, time_of, frames, events) for record in records)
        for name, records in findings._asdict().items()
        if type(records) is tuple and records and name not in _TIMELESS
    }
    current = findings.current and shifted_record(findings.current, time_of, frames, events)
    return findings._replace(current=current, settled=time_of(findings.settled), **lists)


def shifted_record(
    record: Any, time_of: Callable[[float], float], frames: int = 0, events: int = 0
) -> Any:
    values = record._asdict()
    for name, value in values.items():
        if name in _TIMES and value is not None:
            values[name] = time_of(value)
        elif name in _POSITIONS:
            values[name] = value - frames
        elif name == "number":
            values[name] = value - events
    return type(record)(**values)
