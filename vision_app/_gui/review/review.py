"""Reads tracks, counts and events from a scan, for one choice of regions and event settings."""

from __future__ import annotations

from contextlib import closing
from threading import Event
from time import monotonic
from typing import TYPE_CHECKING

from vision_app._analysis.cutting import RegionCutter
from vision_app._detection import Detection
from vision_app._errors import ModelError
from vision_app._gui.engine.workers import Worker
from vision_app._gui.review.findings_log import FindingsLog, Sighting
from vision_app._pictures import Image
from vision_app._pipeline.pipeline import Pipeline
from vision_app._pipeline.scan.recipe import Recipe
from vision_app._pipeline.scan.store import NO_MASK, Checkpoint, Entry, Scan
from vision_app._sources import Frame, Source, SourceInfo

if TYPE_CHECKING:
    from vision_app._model import BackgroundModel

PUBLISH_SECONDS = 0.05


class Review:
    """What is known of a source. This one, for a source that plays only once, has no past masks."""

    def __init__(self, recipe: Recipe, info: SourceInfo) -> None:
        self.recipe, self.info = recipe, info
        self.log = FindingsLog(live=not info.seekable)
        self.regions = RegionCutter(recipe.settings, info.width, info.height)
        self.background: Image | None = None  # for where there is no model to ask
        self.has_counts = True  # of crossings and visits
        self.absence = ""  # why there may be no mask or model, once a frame is covered

    def new_pipeline(self) -> Pipeline:
        info = self.info
        pipeline = Pipeline(self.recipe.settings, info.width, info.height)
        pipeline.set_clock(info.clock, info.clock_changes)
        return pipeline

    def covers(self, time: float) -> bool:
        r"""Whether `detection_at` knows the frame at that time."""
        return False

    def detection_at(self, time: float) -> Detection | None:
        return None

    def sightings(self, time: float, back: float = 0.0) -> list[Sighting]:
        return self.log.sightings(time, back)

    def checkpoint_before(self, time: float) -> Checkpoint | None:
        return None

    @property
    def is_scanning(self) -> bool:
        return False


class ScanReview(Review):
    def __init__(self, recipe: Recipe, info: SourceInfo, scan: Scan, scanner: Worker) -> None:
        super().__init__(recipe, info)
        self.scan, self.scanner = scan, scanner

    def covers(self, time: float) -> bool:
        return time <= self.scan.reached

    def detection_at(self, time: float) -> Detection | None:
        found = self.scan.detection_at(time)
        return found and self.regions.apply(found)

    def checkpoint_before(self, time: float) -> Checkpoint | None:
        return self.scan.checkpoint_before(time) if self.covers(time) else None

    @property
    def is_scanning(self) -> bool:
        return self.scanner.is_alive()

    def model_at(self, time: float, source: Source) -> BackgroundModel:
        """Exactly as it was after that frame: from a checkpoint, and the frames since."""
        from vision_app._model import BackgroundModel  # imports Numba

        if not (checkpoint := self.checkpoint_before(time)):
            raise ModelError("The scan has not reached this frame, so there is no model of it yet")
        model = BackgroundModel.load(checkpoint.path)
        if checkpoint.time < time:
            scanned = self.recipe.for_scan()
            with closing(scanned.detections(source, model, checkpoint.time)) as detected:
                next((frame for frame, _ in detected if frame.time >= time), None)
        model.configure(self.recipe.settings)
        return model

    def stored(self, entry: Entry, with_mask: bool = False) -> tuple[Frame, Detection]:
        """What a pipeline replays. The frame has no picture."""
        frame = Frame(entry.position, entry.time, NO_MASK, after_gap=entry.after_gap)
        if with_mask or self.regions.needs_mask(entry.detection):
            return frame, self.scan.detection_at(entry.time) or entry.detection
        return frame, entry.detection

    def run(self, cancel: Event) -> None:
        """Follow the scan to its end."""
        log, pipeline = self.log, self.new_pipeline()
        published = monotonic()
        while not cancel.wait(PUBLISH_SECONDS):  # also at first, in case a slider moves on
            is_last_pass = not self.scanner.is_alive()
            for entry in self.scan.entries(after=log.analysis.reached):
                if cancel.is_set():
                    return
                log.add(pipeline.replay(*self.stored(entry)), entry.drift)
                if monotonic() - published > PUBLISH_SECONDS:
                    log.publish()
                    published = monotonic()
            if is_last_pass:
                log.add_findings(pipeline.finish())
            log.publish(complete=is_last_pass and self.scan.complete)
            if is_last_pass:
                return
