"""Reads a results folder as a review, so that nothing is computed again."""

import csv
from collections.abc import Iterator
from itertools import groupby
from math import inf, nan
from pathlib import Path
from threading import Event
from typing import cast

import cv2
import numpy as np

from vision_app._analysis.corrections import uncorrected
from vision_app._analysis.records import Findings, TrackedObject
from vision_app._detection import BACKGROUND, FOREGROUND, NO_MASK, SHADOW, Box, Detection, State
from vision_app._errors import OutputError
from vision_app._gui.review.cursor import Cursor
from vision_app._gui.review.curves import TIME, sample_at
from vision_app._gui.review.findings_log import Sighting
from vision_app._gui.review.footage import Footage
from vision_app._gui.review.review import Review
from vision_app._pictures import Image
from vision_app._pipeline.scan.recipe import Recipe
from vision_app._pipeline.scan.store import Checkpoint
from vision_app._results import Results
from vision_app._sources import open_source

_BATCH = 2000  # rows between checks for cancellation
_LEAST_HOLE = 1.0  # seconds between two rows that are taken for a gap
_LEVELS = np.repeat(np.array([BACKGROUND, SHADOW, FOREGROUND], np.uint8), [64, 128, 64])


class StoredReview(Review):
    """What was not saved is not shown. Only one thread may ask for detections."""

    def __init__(self, footage: Footage, *, records_only: bool = False) -> None:
        results = footage.results
        assert results
        super().__init__(Recipe(results.settings), footage.info)
        self._results, self._corrections = results, footage.corrections
        self._tables = {"frames.csv": self._frames, "objects.csv": self._objects}
        self._records_only = records_only
        self._masks: Cursor | None = None
        self.has_counts = "crossings.csv" in results.summary.files
        self.absence = "Not in these results"

    def covers(self, time: float) -> bool:
        return self.log.analysis.complete

    def sightings(self, time: float, back: float = 0.0) -> list[Sighting]:
        """Of the nearest row: a camera's excerpts do not keep its frames' exact times."""
        nearest = sample_at(self.log.analysis.rows, time)
        return super().sightings(nearest.time if nearest else time, back)

    def checkpoint_before(self, time: float) -> Checkpoint | None:
        """The model as it was at the end, which is the only one that results hold."""
        path = self._saved("model.npz")
        return Checkpoint(0.0, path) if path else None

    def detection_at(self, time: float) -> Detection | None:
        if not self.covers(time):
            return None
        boxes = tuple(Box(*found[1:6]) for found in self.sightings(time)[-1][1])
        return Detection(self._mask_at(time), nan, nan, boxes, State.LEARNING)

    def run(self, cancel: Event) -> None:
        results, log = self._results, self.log
        found = Findings(
            events=tuple(results.events), tracks=tuple(results.tracks),
            crossings=tuple(results.crossings), visits=tuple(results.zones),
            changes=tuple(results.changes), unsure=tuple(results.unsure),
        )  # fmt: skip
        is_corrected = bool(results.summary.origin)  # a recording's tables are as they were found
        log.add_findings(
            uncorrected(found, self._corrections, self.info) if is_corrected else found
        )
        if not self._records_only and (path := self._saved("background.png")):
            self.background = _picture_in(path)
        for name, read in () if self._records_only else self._tables.items():
            if path := self._saved(name):
                try:
                    with path.open(encoding="utf-8-sig", newline="") as file:
                        for count, _ in enumerate(read(csv.DictReader(file))):
                            if count % _BATCH == 0:
                                log.publish()
                            if cancel.is_set():
                                return
                except (KeyError, TypeError, ValueError, csv.Error):
                    raise OutputError(f"{path} is damaged, or was saved in another form") from None
        self.follow_unsure(found)
        log.publish(complete=True)

    def _frames(self, rows: Iterator[dict[str, str]]) -> Iterator[None]:
        summary, last = self._results.summary, -inf
        losses = {change.time for change in self._results.changes if change.kind == "restored"}
        hole = max(_LEAST_HOLE, 3 * summary.origin.get("every", 1) / summary.frame_rate)
        for row in rows:
            time = float(row["time"])
            after_gap, last = time in losses or time - last > hole, time
            numbers = float(row["distance"]), float(row["foreground"])
            found = Detection(NO_MASK, *numbers, (), State(row["state"]))
            self.log.add_frame(time, after_gap, found, nan)
            yield

    def _objects(self, rows: Iterator[dict[str, str]]) -> Iterator[None]:
        confirmed = {track.id for track in self._results.tracks}
        for time, group in groupby(rows, lambda row: float(row["time"])):
            self.log.add_objects(Sighting(time, tuple(_object_of(row, confirmed) for row in group)))
            yield

    def _mask_at(self, time: float) -> Image:
        rows = self.log.analysis.rows
        if not (path := self._saved("mask.mkv")) or (len(rows) and not sample_at(rows, time)):
            return NO_MASK
        self._masks = self._masks or Cursor(open_source(path))
        first = rows[0, TIME] if len(rows) else self._results.summary.origin.get("start", 0.0)
        if time < first:
            return NO_MASK
        frame = self._masks.at(time - first)
        return NO_MASK if frame is None else _LEVELS[frame.bgr()[..., 1]]

    def _saved(self, name: str) -> Path | None:
        path = self._results.folder / name
        return path if name in self._results.summary.files and path.is_file() else None


def limits_of(results: Results) -> str:
    """What the results may lack, which the list of events would not show."""
    summary = results.summary
    unfinished = "" if summary.complete else "These results are not finished."
    warnings = (f"{each[0].upper()}{each[1:]}." for each in summary.warnings if each)
    return " ".join(filter(None, (unfinished, summary.skim_notice, *warnings)))


def _picture_in(path: Path) -> Image | None:
    content = np.fromfile(path, np.uint8)
    return cast("Image | None", cv2.imdecode(content, cv2.IMREAD_COLOR)) if content.size else None


def _object_of(row: dict[str, str], confirmed: set[int]) -> TrackedObject:
    """The first version's table has no ids and no centres. With no tracks, all are confirmed."""
    x, y, width, height, area = (int(row[name]) for name in Box._fields)
    id = int(row.get("id", 0))
    centre = float(row.get("centre_x", x + width / 2)), float(row.get("centre_y", y + height / 2))
    return TrackedObject(id, x, y, width, height, area, centre, id in confirmed or not confirmed)
