"""All that decides a source's results: the settings, and what the user did to the model."""

from __future__ import annotations

import hashlib
from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cache
from math import inf
from pathlib import Path
from typing import TYPE_CHECKING, Any

from vision_app import __version__
from vision_app._choices import Selection
from vision_app._fingerprint import fingerprint
from vision_app._pipeline.reading import Result, analyse
from vision_app._settings import Settings

if TYPE_CHECKING:
    from vision_app._model import BackgroundModel
    from vision_app._sources import Source

SHAPES = "watch", "ignore", "line"

# A review applies these to a scan, so changing them does not run the model again.
_REVIEWED = (*SHAPES, "scene_width", "event_min_length", "event_gap", "event_before", "event_after")
_DEFAULTS = Settings()
_MODEL_FOLDER = Path(__file__).parents[2] / "_model"  # importing it would load Numba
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

    @property
    def is_repeatable(self) -> bool:
        """Whether `process` can be asked for the same."""
        return self.frozen_from == self.relearn_at == inf

    @property
    def is_as_scanned(self) -> bool:
        """Whether the scan holds the very masks that the model gives with these settings."""
        settings = self.settings
        return not (settings.watch or settings.ignore) and settings.min_area <= _DEFAULTS.min_area

    def with_settings(self, settings: Settings) -> Recipe:
        return replace(self, settings=settings)

    def for_scan(self) -> Recipe:
        """Over the whole frame and with small objects too, so that a review can narrow it."""
        unset = {name: getattr(_DEFAULTS, name) for name in _REVIEWED}
        least = min(self.settings.min_area, _DEFAULTS.min_area)
        return replace(self, settings=self.settings.replace(**unset, min_area=least))

    def scan_name(self, footage: str) -> str:
        """The same for all recipes that one scan of this footage serves."""
        model = self.model and fingerprint(self.model)
        parts = (
            __version__,
            _digest_of_model(),
            footage,
            model,
            replace(self.for_scan(), model=None),
        )
        return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]

    def new_model(self) -> BackgroundModel:
        from vision_app._model import BackgroundModel  # imports Numba

        if self.model is None:
            return BackgroundModel(self.settings)
        model = BackgroundModel.load(self.model)
        model.configure(self.settings)
        return model

    def results(
        self, source: Source, model: BackgroundModel, after: float = -inf
    ) -> Generator[Result, None, None]:
        """Run the frames after that time through a model that has seen those up to it."""
        while True:
            start = max(after + _NEXT, 0.0)
            model.frozen = after >= self.frozen_from
            with closing(analyse(source, model, Selection(start=start))) as results:
                for result in results:
                    yield result
                    before, after = after, result.frame.time
                    model.frozen = after >= self.frozen_from
                    if before < self.relearn_at <= after:
                        model.restart()  # `analyse` starts it from the frames that follow
                        break
                else:
                    return


@cache
def _digest_of_model() -> str:
    """Its code and its fitted values can change while the version does not."""
    paths = sorted([*_MODEL_FOLDER.rglob("*.py"), *_MODEL_FOLDER.glob("*.json")])
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()
