"""counts.csv: the crossings in each interval, by line, direction and label."""

from collections import Counter
from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import product
from math import floor

from vision_app._analysis.records import Crossing
from vision_app._files import atomic_write
from vision_app._results.summary import Summary
from vision_app._results.tables.csv_files import COUNTS, Count


def count_crossings(
    summary: Summary, crossings: Sequence[Crossing], interval: float, offset: float = 0.0
) -> list[Count]:
    """A row for each interval that was watched, with or without crossings.

    Intervals begin on the clock. Without one, they begin `offset` seconds before the source did,
    so the first `start` may be negative.
    """
    if not summary.lines:
        return []
    clock = summary.clock_at(0.0)
    elapsed = clock.replace(tzinfo=None) - datetime.min if clock else timedelta(seconds=offset)
    phase = (elapsed % timedelta(seconds=interval)).total_seconds()
    counted = Counter(
        (floor((each.time + phase) / interval), each.line, each.direction, each.label)
        for each in crossings
    )
    last = summary.start + max(summary.duration - 1 / summary.frame_rate, 0)
    numbers = [floor((time + phase) / interval) for time in (summary.start, last)]
    numbers += [number for number, *_ in counted]
    labels = sorted({each.label for each in crossings}) or [""]
    ways = [(line, direction) for line, totals in summary.lines.items() for direction in totals]
    rows = []
    for number in range(min(numbers), max(numbers) + 1):
        start = round(number * interval - phase, 6)
        for way, label in product(ways, labels):
            count = counted[number, *way, label]
            rows.append(Count(start, summary.clock_at(start), *way, label, count))
    return rows


def write_counts(summary: Summary, crossings: Sequence[Crossing]) -> None:
    rows = count_crossings(summary, crossings, summary.interval)
    with atomic_write(summary.folder / "counts.csv") as file:
        file.write(f"{','.join(COUNTS.columns)}\n".encode())
        file.writelines(COUNTS.row(row._replace(start=max(row.start, 0))).encode() for row in rows)
