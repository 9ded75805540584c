"""Draws the background, the residual and the basis of a file's frame, which no scan stores.

While the video plays, they come from the last saved model, which is quick and approximate. For a
paused frame, that model is then run up to the frame, which gives exactly what the scan had.
"""

from __future__ import annotations

from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from math import inf
from threading import Event
from typing import TYPE_CHECKING

from vision_app._choices import format_time
from vision_app._detection import Detection
from vision_app._errors import VisionAppError
from vision_app._gui.engine.messages import Layer
from vision_app._gui.engine.render import ModelPictures
from vision_app._gui.review.review import Review, ScanReview
from vision_app._pictures import Image
from vision_app._pipeline.scan.scanner import models_from
from vision_app._pipeline.scan.store import Checkpoint
from vision_app._settings import Settings
from vision_app._sources import Frame, Source

if TYPE_CHECKING:
    from vision_app._model import BackgroundModel

# Seconds.
_POLL = 0.05
_REST = 0.25  # between two frames of a playing video, unless the residual shows
_JUST_BEFORE = 1e-6


@dataclass(frozen=True)
class Request:
    frame: Frame = field(compare=False)
    time: float
    review: Review  # whose models to start from
    settings: Settings
    widths: Mapping[Layer, int]  # 0 for a pane that is hidden
    is_paused: bool
    wants_preview: bool  # of settings whose scan has not reached the frame


@dataclass(frozen=True, eq=False)
class Inspection:
    request: Request
    pictures: Mapping[Layer, list[Image]]
    usage: Sequence[float]
    preview: Detection | None = None
    caveat: str = ""  # empty if the pictures are exact


class Inspector:
    def __init__(
        self, wait_for_model: Callable[[Event], bool], reader: Callable[[Event], Source]
    ) -> None:
        self.latest: Inspection | None = None
        self.request: Request | None = None
        self.served: Request | None = None  # even if that failed
        self._wait_for_model, self._reader = wait_for_model, reader
        self._asked = Event()
        self._pictures = ModelPictures()
        self._rough: tuple[Checkpoint, Settings, BackgroundModel] | None = None
        self._exact: tuple[ScanReview, float, BackgroundModel] | None = None  # and its time
        self._models: Generator[tuple[float, BackgroundModel], None, None] | None = None
        self._usage: tuple[Checkpoint, Sequence[float]] | None = None
        self._opened = ExitStack()  # holds the source that `_models` reads

    def ask(self, request: Request | None) -> Inspection | None:
        """Returns the latest inspection, which may be for an earlier request."""
        if request != self.request:
            self.request = request
            self._asked.set()
        return self.latest if request else None

    def exact_model(self, time: float) -> BackgroundModel | None:
        """For the thread that asks: the model is at rest until its next request."""
        exact, is_idle = self._exact, self.served == self.request
        return exact[2] if exact and is_idle and exact[1] == time else None

    def run(self, cancel: Event) -> None:
        with self._opened:
            while not cancel.is_set():
                if not self._asked.wait(_POLL):
                    continue
                self._asked.clear()
                if (request := self.request) and self._wait_for_model(cancel):
                    try:
                        self._serve(request, cancel)
                    except VisionAppError:  # the scan reports settings that are refused
                        self.latest = self._rough = self._exact = None
                    if not (request.is_paused or request.widths[Layer.RESIDUAL]):
                        cancel.wait(_REST)
                self.served = request

    def _serve(self, request: Request, cancel: Event) -> None:
        review, is_shown = request.review, any(request.widths.values())
        if not isinstance(review, ScanReview):
            self._approximate(request)
            return
        if not review.checkpoint_before(request.time):  # a small video's scan keeps no models
            if review.is_scanning and not review.scan.checkpoints and request.time < 1:
                cancel.wait(_REST)  # a new scan is about to save its first
            if not review.checkpoint_before(request.time):
                self._run_to(review, 0.0, request, cancel)
        wants_exact = is_shown and request.is_paused and not request.wants_preview
        if not (wants_exact and self._is_near(review, request.time, 0.5)):
            self._approximate(request)
        if wants_exact and (model := self._run_to(review, request.time, request, cancel)):
            self._pictures.forget()
            self.latest = Inspection(
                request, self._pictures.draw(model, request.widths), model.usage()
            )
        else:
            self._exact = None
            self._opened.close()

    def _approximate(self, request: Request) -> None:
        if not (checkpoint := request.review.checkpoint_before(request.time)):
            return
        if not (any(request.widths.values()) or request.wants_preview):
            self._read_usage(request, checkpoint)
            return
        preview = None
        if (
            self._rough
            and self._rough[:2] == (checkpoint, request.settings)
            and not request.is_paused
        ):
            model = self._rough[2]
            model.track(request.frame.picture, None, masks=False)
        else:
            model, preview = model_for(request, checkpoint)
            self._rough = None if request.is_paused else (checkpoint, request.settings, model)
        caveat = "Approximate; pause for the exact one"
        if request.is_paused:
            self._pictures.forget()
            caveat = f"From the model at {format_time(checkpoint.time, 0)}; catching up…"
        if request.wants_preview or not isinstance(request.review, ScanReview):
            caveat = "Preview" if request.wants_preview else "From the model at the end"
        pictures = self._pictures.draw(model, request.widths)
        is_wanted = request.wants_preview and request.is_paused
        self.latest = Inspection(
            request, pictures, model.usage(), preview if is_wanted else None, caveat
        )

    def _read_usage(self, request: Request, checkpoint: Checkpoint) -> None:
        """With no pane of the model in view, none is run or held in memory."""
        from vision_app._model import BackgroundModel  # imports Numba

        if not self._usage or self._usage[0] != checkpoint:
            self._usage = checkpoint, BackgroundModel.load(checkpoint.path).usage()
        self.latest, self._rough = Inspection(request, {}, self._usage[1]), None

    def _is_near(self, review: ScanReview, time: float, seconds: float) -> bool:
        """Whether the exact model is at most so far before that time."""
        exact = self._exact
        return (
            exact is not None and exact[0].scan is review.scan and 0 <= time - exact[1] <= seconds
        )

    def _run_to(
        self, review: ScanReview, time: float, request: Request, cancel: Event
    ) -> BackgroundModel | None:
        """None if the user has moved on meanwhile."""
        saved = review.checkpoint_before(time - _JUST_BEFORE)  # a loaded model has no residual
        if not self._is_near(review, time, time - saved.time if saved else inf):
            self._opened.close()
            source = self._opened.enter_context(self._reader(cancel))
            models = models_from(review.scan, review.recipe, source, time - _JUST_BEFORE)
            self._models, self._exact = self._opened.enter_context(closing(models)), None
        while not self._exact or self._exact[1] < time:
            before = self._exact[1] if self._exact else -inf
            latest = self.request and replace(self.request, widths=request.widths)
            if (time and latest != request) or not (
                step := self._models and next(self._models, None)
            ):
                return None
            self._exact = review, *step
            if review.is_worth_saving(before, step[0]):
                review.scan.add_checkpoint(*step, keep=False)
        return self._exact[2]


def model_for(request: Request, checkpoint: Checkpoint) -> tuple[BackgroundModel, Detection]:
    from vision_app._model import BackgroundModel  # imports Numba

    model = BackgroundModel.load(checkpoint.path)
    # First with its own settings, so that it knows the frame's objects before its grid changes.
    detection = model.track(request.frame.picture, None)
    if model.settings != request.settings:
        model.configure(request.settings)
        detection = model.track(request.frame.picture, None)
    return model, detection
