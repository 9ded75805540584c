"""Runs the model over a whole file at full speed, and keeps what it says."""

from __future__ import annotations

from collections.abc import Callable, Collection
from contextlib import closing, suppress
from math import inf
from pathlib import Path
from threading import Event
from time import monotonic
from typing import TYPE_CHECKING

from vision_app._choices import format_time
from vision_app._errors import ModelError, OutputError
from vision_app._pipeline.scan import cache
from vision_app._pipeline.scan.drift import DriftMeter
from vision_app._pipeline.scan.recipe import Recipe
from vision_app._pipeline.scan.store import Entry, Row, Scan, row_of

if TYPE_CHECKING:
    from vision_app._model import BackgroundModel
    from vision_app._sources import Source

_COMMIT_SECONDS = 0.05
_TRIM_SECONDS = 5.0
_CHECKPOINTS = 16  # spread over the file; as many again may follow scene changes
_LEAST_SPACING = 4.0  # seconds of video


class Scanner:
    """`in_use` gives the folders of the scans that must not be removed to make room."""

    def __init__(self, scan: Scan, recipe: Recipe, in_use: Callable[[], Collection[Path]]) -> None:
        self._scan, self._recipe, self._in_use = scan, recipe.for_scan(), in_use
        self._drift = DriftMeter()
        self._rows: list[Row] = []
        self._committed = self._trimmed = -inf

    def run(self, source: Source, cancel: Event) -> None:
        """Scan what an earlier run has left undone."""
        scan, recipe = self._scan, self._recipe
        model, time = self._resume()
        spacing = max((source.info.duration or 0) / _CHECKPOINTS, _LEAST_SPACING)
        is_relearned = False  # just before this frame
        with closing(recipe.detections(source, model, after=time)) as results:
            for frame, detection in results:
                before, time = time, frame.time
                is_pinned = before < recipe.pinned_at <= time
                if is_pinned:
                    self._drift.pin(model)
                drift = self._drift.read(model, time, detection)
                entry = Entry(frame.index, time, frame.after_gap, drift, detection)
                self._rows.append(row_of(entry))
                last = scan.checkpoints[-1].time if scan.checkpoints else -inf
                is_due = time - last >= max(spacing, time / _CHECKPOINTS)
                is_changed = detection.change and len(scan.checkpoints) < 2 * _CHECKPOINTS
                is_due |= is_relearned
                # A run that resumed from the very frame of a relearn would not know to start anew.
                is_relearned = before < recipe.relearn_at <= time
                if not is_relearned and (is_due or is_pinned or is_changed):
                    self._save(model, time)
                if monotonic() - self._committed > _COMMIT_SECONDS:
                    self._commit()
        self._commit()
        if not cancel.is_set():
            if time > -inf:
                self._save(model, time)
            cache.trim(self._in_use())
            scan.finish(source.damage)

    def _resume(self) -> tuple[BackgroundModel, float]:
        """A saved model goes on exactly as it would have, so the scan is the same."""
        from vision_app._model import BackgroundModel  # imports Numba

        if saved := self._scan.checkpoints:
            pinned = next((each for each in saved if each.time >= self._recipe.pinned_at), saved[0])
            with suppress(ModelError):  # then it is scanned from the start
                reference, model = (BackgroundModel.load(each.path) for each in (pinned, saved[-1]))
                self._drift.pin(reference)
                return model, saved[-1].time
        self._scan.checkpoints = []
        return self._recipe.new_model(), -inf

    def _save(self, model: BackgroundModel, time: float) -> None:
        checkpoint = self._scan.new_checkpoint(time)
        if checkpoint not in self._scan.checkpoints:
            model.save(checkpoint.path)
            self._scan.checkpoints = [*self._scan.checkpoints, checkpoint]
            self._commit()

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
