"""Reads tracks, counts and events from a scan, for one choice of regions and event settings."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack
from threading import Event
from time import monotonic

from vision_app._analysis.cutting import RegionCutter
from vision_app._analysis.labels import labeller_for
from vision_app._analysis.records import Findings
from vision_app._detection import NO_MASK, Detection
from vision_app._gui.engine.workers import Worker
from vision_app._gui.review.cursor import Cursor
from vision_app._gui.review.findings_log import FindingsLog, Sighting
from vision_app._gui.review.unsure import if_accepted
from vision_app._pictures import Image
from vision_app._pipeline.pipeline import Pipeline
from vision_app._pipeline.scan.recipe import Recipe
from vision_app._pipeline.scan.scanner import checkpoint_spacing
from vision_app._pipeline.scan.store import Checkpoint, Entry, Scan
from vision_app._sources import Frame, Source, SourceInfo

PUBLISH_SECONDS = 0.05


class Review:
    """What is known of a source. The base class serves live ones, which keep no masks."""

    def __init__(self, recipe: Recipe, info: SourceInfo) -> None:
        self.recipe, self.info = recipe, info
        self.log = FindingsLog(live=not info.seekable)
        self.regions = RegionCutter(recipe.settings, info.width, info.height)
        self.background: Image | None = None  # for where there is no model to ask
        self.has_counts = True  # of crossings and visits
        self.absence = ""  # why there may be no mask or model, once a frame is covered

    def follow_unsure(self, findings: Findings) -> None:
        """Call it once the log has the objects that these findings are about."""
        for unsure in findings.unsure:
            path = self.log.path_of(unsure)
            self.log.if_accepted[unsure] = if_accepted(
                unsure, path, self.recipe.settings, self.info
            )

    def new_pipeline(self) -> Pipeline:
        info = self.info
        pipeline = Pipeline(self.recipe.settings, info.width, info.height)
        pipeline.set_clock(info.clock, info.clock_changes)
        pipeline.labeller = labeller_for(self.recipe.labels, is_live=False, warn=None)
        return pipeline

    def covers(self, time: float) -> bool:
        """Whether `detection_at` knows the frame at that time."""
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

    def is_worth_saving(self, before: float, time: float) -> bool:
        """Whether the model after this frame, which follows the one at `before`, fills a gap."""
        last = self.scan.checkpoint_before(time)
        is_far = not last or time - last.time >= checkpoint_spacing(self.info, time)
        return is_far and self.recipe.can_resume(before, time)

    def stored(self, entry: Entry, with_mask: bool = False) -> tuple[Frame, Detection]:
        """What a pipeline replays. The frame has no picture."""
        frame = Frame(entry.position, entry.time, NO_MASK, after_gap=entry.after_gap)
        if with_mask or self.regions.needs_mask(entry.detection):
            return frame, self.scan.detection_at(entry.time) or entry.detection
        return frame, entry.detection

    def needs_picture(self, detection: Detection) -> bool:
        return self.recipe.labels and bool(detection.objects)

    def run(self, reader: Callable[[Event], Source], cancel: Event) -> None:
        """Follow the scan to its end."""
        with ExitStack() as opened:
            self._follow(
                Cursor(opened.enter_context(reader(cancel))) if self.recipe.labels else None, cancel
            )

    def _follow(self, pictures: Cursor | None, cancel: Event) -> None:
        log, pipeline = self.log, self.new_pipeline()
        published = monotonic()
        while not cancel.wait(PUBLISH_SECONDS):  # also at first, in case a slider moves on
            is_last_pass = not self.scanner.is_alive()
            for entry in self.scan.entries(after=log.analysis.reached):
                if cancel.is_set():
                    return
                frame, detection = self.stored(entry)
                if pictures and self.needs_picture(detection):
                    if not (decoded := pictures.at(entry.time)):
                        return
                    frame.picture, frame.make_bgr = decoded.picture, decoded.make_bgr
                result = pipeline.replay(frame, detection)
                log.add(result, entry.drift)
                self.follow_unsure(result.findings)
                if monotonic() - published > PUBLISH_SECONDS:
                    log.publish()
                    published = monotonic()
            if is_last_pass:
                log.add_findings(last := pipeline.finish())
                self.follow_unsure(last)
            log.publish(complete=is_last_pass and self.scan.complete)
            if is_last_pass:
                return
