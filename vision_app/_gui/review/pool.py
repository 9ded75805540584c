"""Keeps scans and reviews running for the recipes that are wanted, and stops the others."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from threading import Event
from typing import NamedTuple

from vision_app._analysis.corrections import Corrections
from vision_app._gui.engine.workers import Task, Worker, Workers, lower_priority
from vision_app._gui.review.footage import Footage
from vision_app._gui.review.review import Review, ScanReview
from vision_app._gui.review.skim import SkimReview
from vision_app._gui.review.stored import StoredReview
from vision_app._pipeline.scan.cache import size_of
from vision_app._pipeline.scan.recipe import Recipe
from vision_app._pipeline.scan.scanner import Scanner
from vision_app._pipeline.scan.store import Scan

_REMOVING = "reject", "trim", "add", "accept"  # kinds of correction that tables cannot undo
_SETTLE_SECONDS = 0.3  # before a new scan, so that a dragged slider does not leave one at each stop


class ShownReviews(NamedTuple):
    current: Review
    earlier: Review | None = None  # of the settings before; shown where `current` has not reached
    compared: Review | None = None
    skim: SkimReview | None = None

    @property
    def ahead(self) -> Review | None:
        """The review whose events and curves to show where `current` has not reached."""
        return max(filter(None, (self.earlier, self.skim)), key=_progress, default=None)


class ReviewPool:
    """Of one seekable footage. `wait_for_model` returns False if it is cancelled first.

    An `unattended` pool does only what a list of events needs.
    """

    def __init__(
        self, footage: Footage, workers: Workers, wait_for_model: Callable[[Event], bool],
        *, unattended: bool = False,
    ) -> None:  # fmt: skip
        self._is_unattended = unattended
        self._can_use_stored = True
        self._footage, self._workers, self._wait_for_model = footage, workers, wait_for_model
        self._shown: ShownReviews | None = None
        self._scanners: dict[str, tuple[Scan, Worker]] = {}
        self._readers: dict[Review, Worker] = {}

    def show(self, recipe: Recipe, compared: Recipe | None) -> ShownReviews:
        """Start the reviews that are missing, and stop the others. Call it periodically."""
        before = self._shown
        current = self._review(recipe)
        earlier = None
        if before and not current.log.analysis.complete:
            others = [each for each in before[:2] if each and each is not current]
            earlier = max(others, key=_progress, default=None)
        other = self._review(compared) if compared else None
        self._shown = ShownReviews(current, earlier, other, self._skim(current))
        self._stop_the_rest(self._shown)
        return self._shown

    def follow_corrections(self, corrections: Corrections) -> None:
        """An export lacks what its corrections removed. Taking one back thus needs a scan."""
        removing = {each for each in self._footage.corrections if each.kind in _REMOVING}
        self._can_use_stored = not self._footage.path or removing <= set(corrections)

    def take_failures(self) -> list[Exception]:
        failures = []
        for worker in (*self._readers.values(), *(each[1] for each in self._scanners.values())):
            if worker.failure and not worker.cancel.is_set():
                failures.append(worker.failure)
                worker.failure = None
        return failures

    def close(self) -> None:
        """Call it once the workers have ended."""
        for scan, _ in self._scanners.values():
            scan.drop_temporary_models()

    def folders_in_use(self) -> list[Path]:
        reviews = self._shown or ()
        return [each.scan.folder for each in reviews if isinstance(each, ScanReview)]

    def _review(self, recipe: Recipe) -> Review:
        for review, reader in self._readers.items():
            is_usable = review.log.analysis.complete or not reader.cancel.is_set()
            is_usable &= self._can_use_stored or not isinstance(review, StoredReview)
            if review.recipe == recipe and is_usable and not isinstance(review, SkimReview):
                return review
        footage, results = self._footage, self._footage.results
        new: Review
        if results and self._can_use_stored and recipe == Recipe(results.settings):
            new = StoredReview(footage, records_only=self._is_unattended)
            run: Task = new.run
        else:
            new = ScanReview(recipe, footage.info, *self._scanner(recipe))
            run = partial(new.run, footage.reader)
        self._readers[new] = self._workers.start("review", run)
        return new

    def _skim(self, current: Review) -> SkimReview | None:
        if not isinstance(current, ScanReview) or current.log.analysis.complete:
            return None
        if self._shown and self._shown.current is current:
            return self._shown.skim
        if self._is_unattended or not SkimReview.helps(current):
            return None
        new = SkimReview(current, self._footage)
        self._readers[new] = self._workers.start("skim", partial(new.run, self._wait_for_model))
        return new

    def _scanner(self, recipe: Recipe) -> tuple[Scan, Worker]:
        name, info = recipe.scan_name(self._footage.identity), self._footage.info
        scan, last = self._scanners.get(name) or (Scan(name, info.width, info.height), None)
        if not last or last.cancel.is_set() or not (last.is_alive() or scan.complete):
            delay = _SETTLE_SECONDS if self._shown else 0.0
            last = self._workers.start("scan", partial(self._scan, scan, recipe, last, delay))
            self._scanners[name] = scan, last
        return scan, last

    def _scan(
        self, scan: Scan, recipe: Recipe, last: Worker | None, delay: float, cancel: Event
    ) -> None:
        if last:
            last.join()
        if scan.complete or cancel.wait(delay):
            return
        scan.open()
        lower_priority()
        if not scan.complete and self._wait_for_model(cancel):
            with self._footage.reader(cancel) as source:
                size = size_of(self._footage.path) if self._footage.path else 0
                Scanner(
                    scan, recipe, self.folders_in_use, size, unattended=self._is_unattended
                ).run(source, cancel)

    def _stop_the_rest(self, shown: ShownReviews) -> None:
        running = shown.current, shown.compared, shown.skim
        for review, reader in list(self._readers.items()):
            if review not in running:
                reader.cancel.set()
            if review not in shown:
                del self._readers[review]
        needed = [each.scan for each in running if isinstance(each, ScanReview)]
        for name, (scan, scanner) in list(self._scanners.items()):
            if scan not in needed:
                scanner.cancel.set()
                if not scanner.is_alive() and scan.folder not in self.folders_in_use():
                    self._scanners.pop(name)[0].drop_temporary_models()


def _progress(review: Review) -> tuple[bool, float]:
    analysis = review.log.analysis
    return analysis.complete, analysis.reached
