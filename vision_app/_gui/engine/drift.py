"""How far the model has wandered from a pinned subspace."""

from math import isnan, nan

from vision_app._gui.engine.pacing import Throttle
from vision_app._model import BackgroundModel, Reference, State


class DriftMeter:
    """Until the user pins a subspace, the reference is the one that the model last started with."""

    def __init__(self) -> None:
        self._reference: Reference | None = None
        self._chosen = False
        self._drift = nan
        self._throttle = Throttle()  # a measurement costs O(np²), and a frame only O(np)

    def pin(self, model: BackgroundModel) -> None:
        self._reference, self._chosen = model.pin(), True
        self._throttle.reset()

    def start_again(self) -> None:
        """The model has been replaced."""
        self._reference = self._reference if self._chosen else None
        self._throttle.reset()

    def read(self, model: BackgroundModel) -> float:
        if model.state is State.STARTING:
            self.start_again()
            return nan
        if self._throttle.ready():
            with self._throttle.spending():
                self._drift = model.drift(self._reference) if self._reference else nan
                if isnan(self._drift):  # nothing is pinned, or it lies on a grid of other detail
                    self._reference, self._chosen, self._drift = model.pin(), False, 0.0
        return self._drift
