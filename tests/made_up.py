"""Results with chosen masks, for testing what comes after the model without the model."""

import csv
import json
from typing import NamedTuple

import cv2
import numpy as np

from tests.footage import RATE, numbered_frames
from vision_app._model import BackgroundModel, Box, Detection, State
from vision_app._pipeline.pipeline import Pipeline
from vision_app._results import ResultWriter
from vision_app._settings import Settings
from vision_app._sources import Damage, Frame, SourceInfo

SIZE = (96, 64)
BOX = (40, 4, 20, 12)  # clear of the row in which a numbered frame is read


class Detected(NamedTuple):
    frame: Frame
    detection: Detection


class ReplayingWriter(ResultWriter):
    """Takes detections, through a pipeline of its own."""

    def __init__(self, folder, info, settings, save, **options):
        self.pipeline = Pipeline(settings, info.width, info.height, clock=info.clock)
        super().__init__(folder, info, settings, save, **options)

    def write(self, detected):
        super().write(self.pipeline.analyse(*detected))

    def lose(self):
        self.note(findings := self.pipeline.lose())
        return findings

    def finish(self, *arguments, **options):
        self.note(self.pipeline.finish())
        return super().finish(*arguments, **options)


def described(strips):
    """With the look of a sharp, dark object that stirs."""
    strips = np.array(strips, np.int64).reshape(-1, 5)
    look = 40, 5, -5, 70, -70, 30, 15, 55, 2, 150, 10, 4  # the columns from LUMA on
    return np.hstack([strips, np.tile(look, (len(strips), 1))])


def detection(*boxes, size=SIZE, distance=0.001, change=None):
    mask = np.zeros(size[::-1], np.uint8)
    for x, y, width, height in boxes:
        mask[y : y + height, x : x + width] = 255
    objects = tuple(Box(*box, area=box[2] * box[3]) for box in boxes)
    strips = [
        (row, row + 1, x, x + w, index)
        for index, (x, y, w, h) in enumerate(boxes)
        for row in range(y, y + h)
    ]
    strips, share = described(strips), cv2.countNonZero(mask) / mask.size
    return Detection(mask, distance, share, objects, State.LEARNING, strips, change)


def detection_of(mask, change=None):
    """With an object for each connected part of a mask, so that shapes merge and split."""
    count, labels, figures, _ = cv2.connectedComponentsWithStats(mask)
    edges = np.diff(np.pad(mask > 0, ((0, 0), (1, 1))).astype(np.int8))
    (rows, firsts), (_, ends) = np.nonzero(edges > 0), np.nonzero(edges < 0)
    strips = described(np.column_stack([rows, rows + 1, firsts, ends, labels[rows, firsts] - 1]))
    objects = tuple(Box(*row) for row in figures[1:count].tolist())
    share = cv2.countNonZero(mask) / mask.size
    return Detection(mask, 0.001, share, objects, State.LEARNING, strips, change)


def result(index, *boxes, time=None, size=SIZE, picture=None, change=None, after_gap=False):
    if picture is None:
        picture = np.full((size[1], size[0], 3), 100, np.uint8)
    frame = Frame(index, index / RATE if time is None else time, picture, after_gap=after_gap)
    return Detected(frame, detection(*boxes, size=size, change=change))


def numbered_results(count, *active):
    """Numbered frames, with an object in those that lie in one of the ranges."""
    return [
        result(index, *([BOX] if any(index in span for span in active) else []), picture=picture)
        for index, picture in enumerate(numbered_frames(count, SIZE))
    ]


def open_writer(
    folder, save, *, settings=None, size=SIZE, name="yard", duration=10, clock=None, **options
):
    info = SourceInfo(name, f"{name}.mp4", *size, rate=RATE, duration=duration, clock=clock)
    return ReplayingWriter(folder, info, settings or Settings(), save, **options)


def write_results(folder, results, save, *, complete=True, **options):
    size = results[0].detection.mask.shape[::-1]
    with open_writer(folder, save, size=size, **options) as writer:
        for item in results:
            writer.write(item)
        return writer.finish(BackgroundModel(Settings()), Damage(), complete=complete)


def read_table(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def read_summary(folder):
    return json.loads((folder / "summary.json").read_text())


def contents(folder):
    """Every file below a folder, with its bytes."""
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}
