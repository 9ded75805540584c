"""Skims a long file, so that its events are listed well before the scan has reached them."""

from collections.abc import Callable
from contextlib import closing, suppress
from math import nan
from threading import Event
from time import monotonic

from vision_app._choices import SKIM_INTERVAL, Selection
from vision_app._compiled.threads import thread_limit
from vision_app._errors import VisionAppError
from vision_app._gui.engine.workers import lower_priority
from vision_app._gui.review.footage import Footage
from vision_app._gui.review.review import PUBLISH_SECONDS, Review, ScanReview
from vision_app._pipeline.skimming import Skimmer
from vision_app._sources import Source

_SHORTEST = 20.0  # seconds of video that are worth a skim
_DELAY = 1.0  # seconds, in which a kept scan comes back, or a dragged slider moves on
_TRIAL, _TOO_BUSY = 120.0, 0.6  # give up after so many seconds if this share was decoded


class SkimReview(Review):
    def __init__(self, whole: ScanReview, footage: Footage) -> None:
        super().__init__(whole.recipe, whole.info)
        self._scan, self._footage = whole.scan, footage

    @staticmethod
    def helps(whole: ScanReview) -> bool:
        recipe, is_long = whole.recipe, (whole.info.duration or 0) >= _SHORTEST
        return is_long and recipe.is_repeatable and recipe.model is None and not recipe.labels

    def run(self, wait_for_model: Callable[[Event], bool], cancel: Event) -> None:
        lower_priority()
        if cancel.wait(_DELAY) or self._scan.complete or not wait_for_model(cancel):
            return
        # One thread, as playing and the scan need the cores. The scan reports any fault.
        with suppress(VisionAppError), thread_limit(1), self._footage.reader(cancel) as source:
            self._skim(source)

    def _skim(self, source: Source) -> None:
        log, pipeline, published = self.log, self.new_pipeline(), monotonic()
        # With masks, unused as they are, it reads only a few frames ahead: 100 MB less at 1080p.
        skimmer = Skimmer(source, pipeline, Selection(skim=SKIM_INTERVAL))
        position = -1
        with closing(skimmer.results()) as results:
            for result in results:
                frame, findings = result.frame, result.findings
                log.add(result, nan, after_gap=frame.index > position + 1)
                position = frame.index
                if findings.events or monotonic() - published > PUBLISH_SECONDS:
                    log.publish()
                    published = monotonic()
                if frame.time > _TRIAL and skimmer.record.decoded > _TOO_BUSY:
                    break
        log.add_findings(pipeline.finish())
        log.publish()
