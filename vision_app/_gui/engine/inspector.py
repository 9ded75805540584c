"""Shows a frame of a file to a model that the scan saved, on a thread beside the playing one.

That gives what the scan does not hold: the background, the residual, the basis, and a preview of
settings that the scan has yet to get here with.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from threading import Event
from typing import TYPE_CHECKING

from vision_app._detection import Detection
from vision_app._errors import VisionAppError
from vision_app._gui.engine.messages import Layer
from vision_app._gui.engine.render import ModelPictures
from vision_app._pictures import Image
from vision_app._pipeline.scan.store import Checkpoint
from vision_app._settings import Settings
from vision_app._sources import Frame

if TYPE_CHECKING:
    from vision_app._model import BackgroundModel

# Seconds.
_POLL = 0.05
_REST = 0.25  # between two frames of a playing video, unless the residual shows


@dataclass(frozen=True)
class Question:
    frame: Frame = field(compare=False)
    time: float
    checkpoint: Checkpoint
    settings: Settings
    widths: Mapping[Layer, int]  # 0 for a pane that is hidden
    is_still: bool  # then the answer does not depend on the frames that were played before
    wants_preview: bool


@dataclass(frozen=True, eq=False)
class Answer:
    question: Question
    pictures: Mapping[Layer, list[Image]]
    usage: Sequence[float]
    preview: Detection | None


class Inspector:
    def __init__(self, wait_for_model: Callable[[Event], bool]) -> None:
        self.answer: Answer | None = None
        self.answered: Question | None = None  # even if it had no answer
        self.question: Question | None = None
        self._wait_for_model = wait_for_model
        self._asked = Event()
        self._model: BackgroundModel | None = None
        self._pictures = ModelPictures()

    def ask(self, question: Question | None) -> Answer | None:
        """Returns the latest answer, which may be to an earlier question."""
        if question != self.question:
            self.question = question
            self._asked.set()
        return self.answer if question else None

    def run(self, cancel: Event) -> None:
        while not cancel.is_set():
            if not self._asked.wait(_POLL):
                continue
            self._asked.clear()
            if (question := self.question) and self._wait_for_model(cancel):
                try:
                    self.answer = self._answer(question)
                except VisionAppError:  # the scan tells of settings that are refused
                    self.answer = self._model = None
                if not (question.is_still or question.widths[Layer.RESIDUAL]):
                    cancel.wait(_REST)
            self.answered = question

    def _answer(self, question: Question) -> Answer:
        last, preview = self.answered, None
        is_same_model = last and (last.checkpoint, last.settings) == (
            question.checkpoint, question.settings
        )  # fmt: skip
        if self._model and is_same_model and not question.is_still:
            self._model.track(question.frame.picture, None, masks=False)
        else:
            self._model, preview = model_for(question)
        if question.is_still:
            self._pictures.forget()
        pictures = self._pictures.draw(self._model, question.widths)
        is_wanted = question.wants_preview and question.is_still
        return Answer(question, pictures, self._model.usage(), preview if is_wanted else None)


def model_for(question: Question) -> tuple[BackgroundModel, Detection]:
    from vision_app._model import BackgroundModel  # imports Numba

    model = BackgroundModel.load(question.checkpoint.path)
    # With its own settings first: a model that changes its grid keeps out only what it has found.
    detection = model.track(question.frame.picture, None)
    if model.settings != question.settings:
        model.configure(question.settings)
        detection = model.track(question.frame.picture, None)
    return model, detection
