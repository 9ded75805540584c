"""Scores our tracks beside ByteTrack's, on a video with labels in MOTChallenge's format.

It needs motmetrics and Roboflow's trackers; docs/tracks.md says how to install them.
"""

import argparse
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import cv2
import motmetrics
import numpy as np
import supervision
from trackers import ByteTrackTracker

from benchmarks.measuring import in_turn, machine, medians, milliseconds, print_table
from vision_app._pipeline.pipeline import Pipeline
from vision_app._pipeline.result import Result
from vision_app._results import ResultWriter
from vision_app._settings import Settings
from vision_app._sources import Damage, Frame, Source, SourceInfo, open_source

_LEAST_OVERLAP = 0.5
_LEAST_BOX = 0.0007  # of the frame; ByteTrack is given no smaller blob, as specks only cost it


class Alteration(NamedTuple):
    mirrored: bool = False
    scale: float = 1.0
    every: int = 1


ALTERATIONS = {
    "As it is": Alteration(),
    "Mirrored": Alteration(mirrored=True),
    "Half size": Alteration(scale=0.5),
    "Every second frame": Alteration(every=2),
}


class Altered(Source):
    damage = Damage()

    def __init__(self, source: Source, alteration: Alteration) -> None:
        super().__init__(None)
        self._source, self._alteration, info = source, alteration, source.info
        self._size = round(info.width * alteration.scale), round(info.height * alteration.scale)
        rate = info.rate / alteration.every
        self.info = SourceInfo("altered", "altered", *self._size, rate, seekable=True)

    def frames(self, start: float = 0.0) -> Iterator[Frame]:
        for frame in self._source.frames(start):
            if frame.index % self._alteration.every == 0:
                image = cv2.resize(frame.bgr(), self._size, interpolation=cv2.INTER_AREA)
                image = cv2.flip(image, 1) if self._alteration.mirrored else image
                yield Frame(frame.index, frame.time, image)


def altered_truth(truth: np.ndarray, alteration: Alteration, width: int) -> np.ndarray:
    truth = truth[(truth[:, 6] != 0) & ((truth[:, 0] - 1) % alteration.every == 0)].copy()
    if alteration.mirrored:
        truth[:, 2] = width - truth[:, 2] - truth[:, 4] + 2
    truth[:, 2:6] = (truth[:, 2:6] - (1, 1, 0, 0)) * alteration.scale + (1, 1, 0, 0)
    return truth


def tracked(source: Source) -> tuple[np.ndarray, np.ndarray]:
    """Rows of frame, id, x, y, width and height: ours, and ByteTrack's from the same blobs."""
    info, theirs = source.info, []
    pipeline = Pipeline(Settings(), info.width, info.height)
    peer = ByteTrackTracker(frame_rate=info.rate)
    with tempfile.TemporaryDirectory() as folder:
        with ResultWriter(Path(folder), info, Settings(), {"tracks"}) as writer:
            for result in pipeline.run(source, masks=False):
                writer.write(result)
                theirs += _by_peer(peer, result, _LEAST_BOX * info.width * info.height)
            writer.note(pipeline.finish())
            writer.finish(None, Damage())
        ours = np.loadtxt(Path(folder, "mot.txt"), delimiter=",", ndmin=2)
    return ours, np.reshape(theirs, (-1, 6))


def _by_peer(peer: ByteTrackTracker, result: Result, least: float) -> list[tuple[float, ...]]:
    boxes = np.reshape([box[:4] for box in result.detection.objects if box.area >= least], (-1, 4))
    corners = np.hstack([boxes[:, :2], boxes[:, :2] + boxes[:, 2:]]).astype(float)
    found = peer.update(supervision.Detections(corners, confidence=np.ones(len(boxes))))
    return [
        (result.frame.index + 1, id, left + 1, top + 1, right - left, bottom - top)
        for id, (left, top, right, bottom) in zip(found.tracker_id, found.xyxy, strict=True)
        if id >= 0
    ]


def score(rows: np.ndarray, truth: np.ndarray) -> tuple[float, float]:
    """MOTA and IDF1."""
    tally = motmetrics.MOTAccumulator(auto_id=True)
    for frame in np.union1d(truth[:, 0], rows[:, 0]):
        true, found = truth[truth[:, 0] == frame], rows[rows[:, 0] == frame]
        overlaps = motmetrics.distances.boxiou(true[:, None, 2:6], found[None, :, 2:6])
        distances = np.where(overlaps >= _LEAST_OVERLAP, 1 - overlaps, np.nan)
        tally.update(true[:, 1], found[:, 1], distances)
    figures = motmetrics.metrics.create().compute(tally, metrics=["mota", "idf1"]).iloc[0]
    return figures["mota"], figures["idf1"]


def scores(video: Path, truth: np.ndarray) -> Iterator[list[str]]:
    for name, alteration in ALTERATIONS.items():
        with open_source(video) as source:
            labels = altered_truth(truth, alteration, source.info.width)
            both = tracked(source if alteration == Alteration() else Altered(source, alteration))
        yield [name, *(f"{figure:.2f}" for rows in both for figure in score(rows, labels))]


def timings(video: Path, rounds: int) -> list[str]:
    def loop(tracks: bool) -> Callable[[], int]:
        def run() -> int:
            with open_source(video) as source:
                pipeline = Pipeline(Settings(), source.info.width, source.info.height)
                count = 0
                for frame, detection in pipeline.detect_all(source, masks=False):
                    count += 1
                    if tracks:
                        pipeline.analyse(frame, detection)
                return count

        return run

    frames = loop(tracks=False)()
    bare, full = medians(
        in_turn({"bare": loop(False), "full": loop(True)}, rounds, warm_up=0)
    ).values()
    return [milliseconds(bare / frames), milliseconds(full / frames), f"{full / bare - 1:.0%}"]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.tracks", description=__doc__)
    parser.add_argument("video", type=Path)
    parser.add_argument("labels", type=Path, help="Rows with 0 in the seventh column are left out.")
    parser.add_argument("--rounds", type=int, default=5, help="Of timing; 0 for none. Default: 5.")
    arguments = parser.parse_args()
    print(machine())
    truth = np.loadtxt(arguments.labels, delimiter=",", ndmin=2)
    heading = "footage", "MOTA", "IDF1", "ByteTrack's MOTA", "ByteTrack's IDF1"
    print_table(heading, scores(arguments.video, truth))
    if arguments.rounds:
        heading = "a frame, decoded and masked", "with tracks and events", "more"
        print_table(heading, [timings(arguments.video, arguments.rounds)])


if __name__ == "__main__":
    main()
