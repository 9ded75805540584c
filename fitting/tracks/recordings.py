"""What the model found in some footage. It is kept on disk, so that the model runs only once."""

import pickle
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from fitting.clips import OUTSIDE, UNKNOWN, read_sequence
from fitting.tracks.scenes import scene
from vision_app._choices import Selection
from vision_app._detection import Detection
from vision_app._evaluation import Sequence as LabelledSequence
from vision_app._pipeline.pipeline import Pipeline
from vision_app._settings import Settings
from vision_app._sources import Damage, Frame, Source, SourceInfo


class Recording(NamedTuple):
    name: str
    size: tuple[int, int]
    times: list[float]
    detections: list[Detection]
    truth: np.ndarray  # as in `Scene`. Frames are numbered from 0


class Held(Source):
    """Frames in memory, which the model takes as it would a file."""

    damage = Damage()

    def __init__(self, pictures: Sequence[np.ndarray], times: Sequence[float]) -> None:
        super().__init__(None)
        self._pictures, self._times = pictures, times
        rate = (len(times) - 1) / (times[-1] - times[0])
        size = pictures[0].shape[1::-1]
        self.info = SourceInfo("held", "held", *size, rate, len(times), times[-1], seekable=True)

    def frames(self, start: float = 0.0) -> Iterator[Frame]:
        for index in range(np.searchsorted(self._times, start), len(self._times)):
            yield Frame(index, self._times[index], self._pictures[index])

    def previews(self, times: Iterable[float]) -> Iterator[np.ndarray]:
        indices = np.unique(np.searchsorted(self._times[:-1], list(times)))
        return (self._pictures[index] for index in indices)


def record(
    name: str, source: Source, truth: np.ndarray, settings: Settings, start: float = 0.0,
    end: float = np.inf,
) -> Recording:  # fmt: skip
    selection = Selection(start=start, end=None if end == np.inf else end)
    size = source.info.width, source.info.height
    results = Pipeline(settings, *size).detect_all(source, selection, masks=False)
    found = [(frame.time, each._replace(mask=each.mask[:0, :0].copy())) for frame, each in results]
    times, detections = map(list, zip(*found, strict=True))
    return Recording(name, size, times, detections, truth)


def labelled(sequence: LabelledSequence, store: Path) -> Recording:
    """Labelled masks have no ids, so each piece of a label is an object with the id 0. What is
    not scored is a box with the id -1."""

    def make() -> Recording:
        clip, rows = read_sequence(sequence), []
        for index, labels in enumerate(clip.labels):
            for id, cells in (0, labels >= UNKNOWN), (-1, labels == OUTSIDE):
                boxes = cv2.connectedComponentsWithStats(cells.view(np.uint8))[2][1:, :4]
                rows += [(index, id, *box, 1) for box in boxes.tolist()]
        times = (np.arange(len(clip.frames)) / clip.rate).round(6).tolist()
        return record(sequence.name, Held(clip.frames, times), np.array(rows, float), Settings())

    return kept(store / f"{sequence.category}-{sequence.name}.pickle", make)


def kept(path: Path, make: Callable[[], Recording]) -> Recording:
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.with_suffix(".partial").write_bytes(pickle.dumps(make()))
        path.with_suffix(".partial").replace(path)
    return pickle.loads(path.read_bytes())


def generated(number: int, store: Path) -> Recording:
    def make() -> Recording:
        cast, trouble, frames, rate, truth = scene(number)
        times = (np.arange(len(frames)) / rate).round(6).tolist()
        return record(f"{cast} {trouble} {number}", Held(frames, times), truth, Settings())

    return kept(store / f"generated-{number}.pickle", make)
