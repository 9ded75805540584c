"""How far the model has wandered from a pinned subspace."""

from __future__ import annotations

from math import inf, isnan, nan
from typing import TYPE_CHECKING

from vision_app._detection import Detection, State

if TYPE_CHECKING:
    from vision_app._model import BackgroundModel, Reference

_INTERVAL = 1.0  # seconds of video; a measurement costs O(np²), and a frame only O(np)
_JUMP = 0.5  # radians in one frame, which are measured at once


class DriftMeter:
    """Until another is pinned, the reference is the first subspace. It outlasts a new start."""

    def __init__(self) -> None:
        self._reference: Reference | None = None
        self._drift, self._measured = nan, -inf

    def pin(self, model: BackgroundModel) -> None:
        self._reference, self._measured = model.pin(), -inf

    def read(self, model: BackgroundModel, time: float, detection: Detection) -> float:
        if State.STARTING in (model.state, detection.state):
            self._measured = -inf
            return nan
        if time // _INTERVAL != self._measured or detection.distance > _JUMP:
            self._measured = time // _INTERVAL
            self._drift = model.drift(self._reference) if self._reference else nan
            if isnan(self._drift):  # nothing is pinned, or it lies on a grid of other detail
                self._reference, self._drift = model.pin(), 0.0
        return self._drift
