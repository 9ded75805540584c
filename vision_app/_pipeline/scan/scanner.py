"""Runs the model over a whole file at full speed, and keeps what it says."""

from __future__ import annotations

from collections.abc import Callable, Collection, Generator
from contextlib import closing, suppress
from math import inf
from pathlib import Path
from threading import Event
from time import monotonic
from typing import TYPE_CHECKING

import cv2

from vision_app._choices import format_time
from vision_app._errors import ModelError, OutputError
from vision_app._pipeline.scan import cache
from vision_app._pipeline.scan.drift import DriftMeter
from vision_app._pipeline.scan.recipe import Recipe
from vision_app._pipeline.scan.store import Entry, Row, Scan, row_of

if TYPE_CHECKING:
    from vision_app._model import BackgroundModel
    from vision_app._sources import Source, SourceInfo

_COMMIT_SECONDS = 0.05
_TRIM_SECONDS = 5.0
_CHECKPOINTS = 8  # spread over the file
_LEAST_SPACING = 4.0  # seconds of video
_MODELS_SHARE = 0.4  # of the video's size, which the models that are kept may take
_BACKGROUND_WIDTH = 960  # pixels, at most


class Scanner:
    """`in_use` gives the folders of the scans that must not be removed to make room.

    An `unattended` scan is one of many that nobody is looking at. It makes no temporary models,
    and leaves it to its caller to trim the cache at the end.
    """

    def __init__(
        self, scan: Scan, recipe: Recipe, in_use: Callable[[], Collection[Path]],
        video_bytes: int, *, unattended: bool = False,
    ) -> None:  # fmt: skip
        self._scan, self._recipe, self._in_use = scan, recipe.for_scan(), in_use
        self._budget, self._is_unattended = _MODELS_SHARE * video_bytes, unattended
        self._drift = DriftMeter()
        self._rows: list[Row] = []
        self._model_bytes = 0
        self._committed, self._trimmed = -inf, monotonic() if unattended else -inf

    def run(self, source: Source, cancel: Event) -> None:
        """Scan what an earlier run has left undone."""
        scan, recipe, duration = self._scan, self._recipe, source.info.duration or inf
        model, time = self._resume(source)
        saved_at = time
        with closing(recipe.detections(source, model, after=time)) as results:
            for frame, detection in results:
                before, time = time, frame.time
                if before < recipe.pinned_at <= time:
                    self._drift.pin(model)
                drift = self._drift.read(model, time, detection)
                entry = Entry(frame.index, time, frame.after_gap, drift, detection)
                self._rows.append(row_of(entry))
                is_due = time - saved_at >= checkpoint_spacing(source.info, time)
                if is_due and recipe.can_resume(before, time):
                    saved_at = time
                    self._save(model, time, min(time / duration, 1))
                if monotonic() - self._committed > _COMMIT_SECONDS:
                    self._commit()
        self._commit()
        if not cancel.is_set():
            if time > -inf:
                self._save(model, time, 1)
            if not self._is_unattended:
                cache.trim(self._in_use())
            scan.finish(source.damage, _background_of(model))

    def _resume(self, source: Source) -> tuple[BackgroundModel, float]:
        """A saved model goes on exactly as it would have, so the scan is the same."""
        from vision_app._model import BackgroundModel  # imports Numba

        scan, recipe = self._scan, self._recipe
        if scan.checkpoints:
            last = scan.checkpoints[-1]
            with suppress(ModelError):  # then it is scanned from the start
                model = BackgroundModel.load(last.path)
                pinned_at = recipe.pinned_at if recipe.pinned_at <= last.time else 0.0
                self._drift.pin(model_at(scan, recipe, source, pinned_at))
                return model, last.time
        scan.checkpoints = []
        return recipe.new_model(), -inf

    def _save(self, model: BackgroundModel, time: float, share_scanned: float) -> None:
        self._model_bytes = self._model_bytes or len(model.dumps())
        kept = sum(each.path.parent == self._scan.folder for each in self._scan.checkpoints)
        keep = (kept + 1) * self._model_bytes <= self._budget * share_scanned
        if keep or not self._is_unattended:
            self._commit()
            self._scan.add_checkpoint(time, model, keep=keep)

    def _commit(self) -> None:
        rows, self._rows, self._committed = self._rows, [], monotonic()
        self._scan.add(rows)
        if self._committed - self._trimmed > _TRIM_SECONDS:
            self._trimmed = self._committed
            if cache.trim(self._in_use()) > cache.LIMIT:
                raise OutputError(
                    f"The scan stopped at {format_time(max(self._scan.reached, 0))}, as it would "
                    f"pass the limit of {cache.LIMIT / 1e9:g} GB; Export still covers all the file"
                )


def checkpoint_spacing(info: SourceInfo, time: float) -> float:
    return max(max(info.duration or 0, time) / _CHECKPOINTS, _LEAST_SPACING)


def models_from(
    scan: Scan, recipe: Recipe, source: Source, time: float
) -> Generator[tuple[float, BackgroundModel], None, None]:
    """The model after each frame, exactly as the scan had it, from the checkpoint before `time`."""
    from vision_app._model import BackgroundModel  # imports Numba

    recipe, checkpoint = recipe.for_scan(), scan.checkpoint_before(time)
    model = BackgroundModel.load(checkpoint.path) if checkpoint else recipe.new_model()
    if checkpoint:
        yield checkpoint.time, model
    after = checkpoint.time if checkpoint else -inf
    with closing(recipe.detections(source, model, after)) as detected:
        for frame, _ in detected:
            yield frame.time, model


def model_at(scan: Scan, recipe: Recipe, source: Source, time: float) -> BackgroundModel:
    """Exactly as it was after the frame at that time."""
    model = None
    with closing(models_from(scan, recipe, source, time)) as models:
        for reached, model in models:
            if reached >= time:
                return model
    return model or recipe.new_model()


def _background_of(model: BackgroundModel) -> bytes:
    if (picture := model.background()) is None:
        return b""
    scale = min(_BACKGROUND_WIDTH / picture.shape[1], 1)
    small = cv2.resize(picture, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    return cv2.imencode(".jpg", small, (cv2.IMWRITE_JPEG_QUALITY, 85))[1].tobytes()
