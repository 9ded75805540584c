"""The threads that serve one open source: the player, the scans and the inspectors."""

from functools import partial
from threading import Event

from vision_app._choices import Selection
from vision_app._gui.engine.file_playback import FilePlayback
from vision_app._gui.engine.inspector import Inspector
from vision_app._gui.engine.kernels import Kernels
from vision_app._gui.engine.link import Link
from vision_app._gui.engine.messages import Controls, Opened, PlayState
from vision_app._gui.engine.thumbnails import Thumbnails
from vision_app._gui.engine.workers import Worker, Workers
from vision_app._gui.review.footage import Footage, open_footage
from vision_app._gui.review.pool import ReviewPool, ShownReviews
from vision_app._gui.review.review import Review
from vision_app._pipeline.scan.recipe import Recipe
from vision_app._sources import Source

_POLL = 0.01  # seconds


class Engine:
    """Opens the source at once and sends `Opened`, but plays only after `begin`.

    The source that was open before can thus stay open until this one is known to work.
    """

    footage: Footage  # from `prepare` on

    def __init__(
        self, spec: str, selection: Selection, controls: Controls, kernels: Kernels,
        thumbnails: Thumbnails, after: list[Worker],
    ) -> None:  # fmt: skip
        """It waits for the players in `after`, which may hold the same camera."""
        self.spec, self.link = spec, Link(controls)
        self.inspectors: list[Inspector] = []  # of a file: for its settings, and the compared ones
        self._thumbnails = thumbnails
        self.reviews: ReviewPool | None = None  # of a file
        self.workers = Workers()
        self._kernels, self._begun = kernels, Event()
        self._inspecting: list[Worker] = []
        play = partial(self._open_and_play, selection, after)
        self.player = self.workers.start("player", play, self.link.cancel)

    def prepare(self, footage: Footage, recipe: Recipe) -> None:
        self.footage = footage
        if footage.info.seekable:
            self.inspectors = [Inspector(self._kernels.wait, footage.reader) for _ in "BA"]
            self.reviews = ReviewPool(footage, self.workers, self._kernels.wait)
        else:
            self._live = Review(recipe, footage.info)

    def show(self, recipe: Recipe, compared: Recipe | None) -> ShownReviews:
        return self.reviews.show(recipe, compared) if self.reviews else ShownReviews(self._live)

    def begin(self) -> None:
        """Start playing. `link.controls.shown` must be set first."""
        self._inspecting = [self.workers.start("inspector", each.run) for each in self.inspectors]
        self._begun.set()

    def take_failures(self) -> list[Exception]:
        """Failures that leave the source open. A fatal one is in `player.failure`."""
        failures = self.reviews.take_failures() if self.reviews else []
        for worker in self._inspecting:
            failures += filter(None, [worker.failure])
            worker.failure = None
        return failures

    def stop(self) -> None:
        self.workers.cancel()
        self.link.send("wake")

    def close(self) -> None:
        """Wait for the threads, and free the disk that only an open source needs."""
        self.workers.close()
        if self.reviews:
            self.reviews.close()

    def _open_and_play(self, selection: Selection, after: list[Worker], cancel: Event) -> None:
        while after:
            after.pop().join()
        if cancel.is_set():
            return
        footage, source = open_footage(self.spec, selection, cancel)
        with source:
            self.link.messages.append(Opened(footage))
            while not self._begun.wait(_POLL):
                if cancel.is_set():
                    return
            self._play(source, cancel)

    def _play(self, source: Source, cancel: Event) -> None:
        if self.reviews:
            FilePlayback(
                source, self.link, self.inspectors, self.footage.is_tinted,
                lambda: self._kernels.is_compiling,
            ).run()  # fmt: skip
            return
        self.link.status = PlayState(waiting="Starting the model…")
        if self._kernels.wait(cancel):
            from vision_app._gui.engine.live_playback import LivePlayback  # imports Numba

            offer = partial(self._thumbnails.offer, self.footage)
            LivePlayback(source, self.link, self._live, offer).run()
