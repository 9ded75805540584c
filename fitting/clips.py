"""Labelled clips, read from a dataset or made up, and kept on disk between passes."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

import cv2
import numpy as np

from vision_app._evaluation import Sequence
from vision_app._evaluation.dataset import read_image
from vision_app._sources import open_source

MOVING, UNKNOWN, OUTSIDE = 255, 170, 85  # CDnet's labels. Anything below these is background
USUAL_RATE = 25.0
_WIDEST = 400  # pixels; wider footage is shrunk before it is altered


@dataclass
class Clip:
    frames: np.ndarray  # time × rows × columns × BGR
    labels: np.ndarray  # time × rows × columns; all OUTSIDE in a frame that is not scored
    rate: float = USUAL_RATE

    @property
    def shape(self) -> tuple[int, int]:
        return self.labels.shape[1:]

    def scored(self) -> np.ndarray:
        return np.flatnonzero([(labels[::4, ::4] != OUTSIDE).any() for labels in self.labels])

    def part(self, indices: np.ndarray, rate: float) -> "Clip":
        part = Clip(self.frames[indices], self.labels[indices], rate)
        return part.scaled(_WIDEST / self.shape[1]) if self.shape[1] > _WIDEST else part

    def scaled(self, factor: float) -> "Clip":
        size = round(self.shape[1] * factor / 2) * 2, round(self.shape[0] * factor / 2) * 2
        method = cv2.INTER_AREA if factor < 1 else cv2.INTER_CUBIC
        frames = [cv2.resize(frame, size, interpolation=method) for frame in self.frames]
        exact = cv2.INTER_NEAREST_EXACT
        labels = [cv2.resize(each, size, interpolation=exact) for each in self.labels]
        return Clip(np.array(frames), np.array(labels), self.rate)

    def save(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        for name in ("frames", "labels", "rate"):  # the last shows that the others are whole
            np.save(folder / f"{name}.npy", getattr(self, name))

    @staticmethod
    def is_saved(folder: Path) -> bool:
        return (folder / "rate.npy").exists()

    @classmethod
    def load(cls, folder: Path) -> "Clip":
        frames, labels = (np.load(folder / f"{name}.npy", "r") for name in ("frames", "labels"))
        return cls(np.asarray(frames), np.asarray(labels), float(np.load(folder / "rate.npy")))


def read_sequence(sequence: Sequence) -> Clip:
    frames = np.array([read_image(frame) for frame, _ in sequence.frames])
    labels = np.full(frames.shape[:3], OUTSIDE, np.uint8)
    for index, (_, path) in enumerate(sequence.frames):
        if path:
            labels[index] = read_image(path, grey=True)
    return Clip(frames, labels)


def split_stretch(text: str) -> tuple[str, float, float]:
    """SOURCE@START-END, with the times in seconds."""
    found = re.fullmatch(r"(.+)@([\d.]+)-([\d.]+)", text)
    if not found:
        raise ValueError(text)
    return found[1], float(found[2]), float(found[3])


def read_empty(source: str, start: float, end: float) -> Clip:
    """A stretch of footage in which nothing passes."""
    with open_source(source) as opened:
        wanted = takewhile(lambda frame: frame.time < end, opened.frames(start))
        frames = np.array([frame.bgr() for frame in wanted])
        return Clip(frames, np.zeros(frames.shape[:3], np.uint8), opened.info.rate)


def cut_outs(clip: Clip, most: int = 40) -> Iterator[np.ndarray]:
    """The largest labelled object of some frames, as BGRA."""
    scored = clip.scored()
    for index in scored[:: max(len(scored) // most, 1)]:
        moving = (clip.labels[index] == MOVING).view(np.uint8)
        count, blobs, stats, _ = cv2.connectedComponentsWithStats(moving)
        if count > 1:
            blob = 1 + stats[1:, cv2.CC_STAT_AREA].argmax()
            x, y, width, height, area = stats[blob]
            if area > 150:
                box = np.s_[y : y + height, x : x + width]
                yield np.dstack([clip.frames[index][box], np.uint8(255) * (blobs[box] == blob)])
