"""Scores events, counts and ids: on generated scenes, and on real clips with known answers."""

import argparse
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.answers.clips import Case, real_cases
from benchmarks.answers.replay import gathered, replay
from benchmarks.answers.scoring import Errors, errors_of
from benchmarks.measuring import print_table
from fitting.tracks.recordings import Recording, generated
from fitting.tracks.scenes import FITTED, LEFT_OUT
from vision_app._settings import Line, Settings

_LINES = Line(name="x", points=((0.5, 0), (0.5, 1))), Line(name="y", points=((0, 0.6), (1, 0.6)))
_SLACK = 0.75  # seconds


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.answers", description=__doc__)
    add = parser.add_argument
    add("clips", nargs="?", type=Path, help="a list of real clips; see clips.py")
    add("--only", default="", metavar="WORD,WORD", help="only the clips with these in their names")
    add("--scenes", type=int, default=len(FITTED), help="at most so many of each half")
    add("--store", type=Path, help="a folder that keeps the model's detections for the next run")
    arguments = parser.parse_args()
    with TemporaryDirectory() as scratch:
        store = arguments.store or Path(scratch)
        if arguments.clips:
            cases = real_cases(arguments.clips, store, arguments.only)
            heading = "clip", "group", "events", "tracks", "unsure", "counts", "MOTA", "IDF1"
            print_table(heading, map(_real_row, cases))
        for title, numbers in ("left out", LEFT_OUT), ("fitted", FITTED):
            if chosen := numbers[: arguments.scenes]:
                heading = (
                    title,
                    "scenes",
                    "events found",
                    "or unsure",
                    "false events",
                    "false unsure",
                    "crossings off",
                )
                rows = _generated_rows(generated(number, store) for number in chosen)
                print_table((*heading, "MOTA", "IDF1"), rows)


def _real_row(case: Case) -> list[object]:
    findings, rows = replay(case.recording, case.settings)
    events = [
        (round(event.start, 1), round(event.end, 1)) for event in gathered(findings, "events")
    ]
    said = str(events) if len(events) < 4 else str(len(events))
    if isinstance(case.events, list):
        is_right = len(events) == len(case.events) and np.allclose(
            events, case.events, 0, case.slack
        )
        said += "" if is_right else f" WRONG: {case.events}"
    elif case.events not in (None, len(events)):
        said += f" WRONG: {case.events}"
    tracks = len(gathered(findings, "tracks"))
    crossings = Counter(crossing.direction for crossing in gathered(findings, "crossings"))
    counts = [f"{crossings[way]} of {count} {way}" for way, count in (case.counts or {}).items()]
    truth = case.recording.truth
    return [
        case.name, case.group, said, f"{tracks} of {case.tracks}" if case.tracks else tracks,
        len(gathered(findings, "unsure")), ", ".join(counts),
        *(_figures(errors_of(rows, truth)) if len(truth) else ("", "")),
    ]  # fmt: skip


def _generated_rows(recordings: Iterable[Recording]) -> Iterator[list[object]]:
    sums: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(14, int))
    for recording in recordings:
        figures = _score(recording)
        cast, trouble, _ = recording.name.split()
        for kind in "all", cast, f"with {trouble}":
            sums[kind] += (1, *figures)
    for kind, (scenes, true, found, listed, false, doubts, crossings, off, *errors) in sorted(
        sums.items()
    ):
        counts = f"{found} of {true}", listed - found, false, doubts, f"{off} of {crossings}"
        yield [kind, scenes, *counts, *(_figures(Errors(*errors)) if errors[0] else ("", ""))]


def _score(recording: Recording) -> tuple[int, ...]:
    """An event is found if one overlaps it, and false if most of it is when nothing happens."""
    findings, rows = replay(recording, Settings(line=_LINES))
    times, truth = np.array(recording.times), recording.truth
    active = np.unique(times[truth[truth[:, 6] > 0, 0].astype(int)])
    spans = np.split(active, np.flatnonzero(np.diff(active) > 1 + times[1]) + 1)
    spans = [span for span in spans if len(span) and np.ptp(span) + times[1] > 0.4]
    events, unsure = gathered(findings, "events"), gathered(findings, "unsure")

    def found(records: list) -> int:
        return sum(any(r.start <= span[-1] and span[0] <= r.end for r in records) for span in spans)

    def false(records: list) -> int:
        is_busy = np.abs(times[:, None] - active).min(axis=1, initial=9) <= _SLACK
        return sum(is_busy[(r.start <= times) & (times <= r.end)].mean() < 0.6 for r in records)

    true = _crossings(truth, recording.size)
    counted = Counter(crossing.direction for crossing in gathered(findings, "crossings"))
    off = (true - counted).total() + (counted - true).total()
    figures = len(spans), found(events), found(events + unsure), false(events), false(unsure)
    return *figures, true.total(), off, *errors_of(rows, truth)


def _crossings(truth: np.ndarray, size: tuple[int, int]) -> Counter:
    """As a line counts them: once the box is clear of it, or at the end."""
    counts: Counter = Counter()
    for id in np.unique(truth[:, 1]):
        boxes = truth[truth[:, 1] == id, 2:6]
        for axis, ways in enumerate([("left", "right"), ("up", "down")]):
            halves = boxes[:, axis + 2] / 2
            offsets = boxes[:, axis] + halves - _LINES[axis].points[0][axis] * size[axis]
            sides = (
                np.hstack([offsets[0], offsets[np.abs(offsets) > halves], offsets[-1]]) > 0
            ) * 1
            counts.update(ways[side] for side in sides[1:][np.diff(sides) != 0])
    return counts


def _figures(errors: Errors) -> tuple[str, str]:
    return f"{errors.mota:.2f}", f"{errors.idf1:.2f}"


if __name__ == "__main__":
    main()
