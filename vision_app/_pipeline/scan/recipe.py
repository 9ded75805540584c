"""All that decides a source's results: the settings, and what the user did to the model."""

from __future__ import annotations

import hashlib
from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass, replace
from math import inf
from pathlib import Path
from typing import TYPE_CHECKING, Any

from vision_app._choices import Selection
from vision_app._detection import Detection
from vision_app._fingerprint import code_digest, fingerprint
from vision_app._pipeline.pipeline import Pipeline, load_model
from vision_app._settings import Settings, smallest_modelled

if TYPE_CHECKING:
    from vision_app._model import BackgroundModel
    from vision_app._sources import Frame, Source

SHAPES = "watch", "ignore", "line", "ground"

# A review applies these to a scan, so changing them does not run the model again.
_REVIEWED = (*SHAPES, "scene_width", "event_min_length", "event_gap", "event_before", "event_after")
_DEFAULTS = Settings()
_NEXT = 2e-6  # seconds; times are whole microseconds


def shapes_of(settings: Settings) -> dict[str, Any]:
    return {name: getattr(settings, name) for name in SHAPES}


def without_shapes(settings: Settings) -> Settings:
    return settings.replace(**shapes_of(_DEFAULTS))


@dataclass(frozen=True)
class Recipe:
    settings: Settings
    model: Path | None = None  # a saved one to start from
    frozen_from: float = inf  # these three are times in the video
    relearn_at: float = inf
    pinned_at: float = inf
    labels: bool = False  # a detector names the objects

    @property
    def is_repeatable(self) -> bool:
        """Whether `process` can be asked for the same."""
        return self.frozen_from == self.relearn_at == inf

    def can_resume(self, before: float, time: float) -> bool:
        """From a model saved after the frame at `time`. Not if it was about to be relearned."""
        return not before < self.relearn_at <= time

    def plain(self) -> Recipe:
        """Without what the user did to the model."""
        return Recipe(self.settings, labels=self.labels)

    def with_settings(self, settings: Settings) -> Recipe:
        return replace(self, settings=settings)

    def for_scan(self) -> Recipe:
        """Over the whole frame and with small objects too, so that it serves any regions."""
        unset = {name: getattr(_DEFAULTS, name) for name in _REVIEWED}
        least = smallest_modelled(self.settings)
        return replace(self, settings=self.settings.replace(**unset, min_area=least), labels=False)

    def scan_name(self, footage: str) -> str:
        """The same for all recipes that one scan of this footage serves."""
        model = self.model and fingerprint(self.model)
        parts = code_digest(), footage, model, replace(self.for_scan(), model=None)
        return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]

    def new_model(self) -> BackgroundModel:
        return load_model(self.settings, self.model)

    def detections(
        self, source: Source, model: BackgroundModel, after: float = -inf
    ) -> Generator[tuple[Frame, Detection], None, None]:
        """Run the frames after that time through a model that has seen those up to it."""
        pipeline = Pipeline(self.settings, source.info.width, source.info.height, model=model)
        while True:
            start = max(after + _NEXT, 0.0)
            model.frozen = after >= self.frozen_from
            with closing(pipeline.detect_all(source, Selection(start=start))) as detected:
                for frame, detection in detected:
                    yield frame, detection
                    before, after = after, frame.time
                    model.frozen = after >= self.frozen_from
                    if before < self.relearn_at <= after:
                        model.restart()  # it then starts from the frames that follow
                        break
                else:
                    return
