"""The public subtractor: the model behind OpenCV's interface."""

import math
from functools import lru_cache
from numbers import Real
from os import PathLike
from typing import Any, Self

import cv2
import numpy as np
from numpy.typing import NDArray

from vision_app._analysis.records import TrackedObject
from vision_app._errors import FrameError, SettingsError
from vision_app._model import BackgroundModel, warm_up
from vision_app._pictures import Image, check_image
from vision_app._pipeline.on_demand import OnDemandTracker
from vision_app._settings import Settings, settings_with
from vision_app._sources.source import ASSUMED_RATE

_FROM_BGR = {1: cv2.COLOR_BGR2GRAY, 4: cv2.COLOR_BGR2BGRA}
_USUAL_RATE, _USUAL_RATIO = 1 / 500, 0.9  # MOG2's automatic learning rate and background ratio


class BackgroundSubtractor:
    """Finds what moves in front of a fixed camera. It takes the place of an OpenCV subtractor.

    Give it a `Settings`, or any of its fields as keywords, or both. One thread may use a
    subtractor at a time; separate subtractors run in parallel.
    """

    _distance: float
    _following: OnDemandTracker | None
    _basis: NDArray[np.float32] | None  # made when first asked for

    def __init__(self, settings: Settings | None = None, **changes: Any) -> None:
        self._attach(BackgroundModel(settings_with(settings, changes)))

    def apply(
        self,
        image: Any,
        fgmask: Any = None,
        learningRate: float = -1,
        *,
        timestamp: float | None = None,
    ) -> Any:
        """The next frame's mask: 0 background, 127 shadow, 255 foreground.

        `image` is uint8 grey, BGR or BGRA. The mask is written to `fgmask` if that has its size.
        `learningRate` is MOG2's: negative follows the settings, 0 learns nothing, and 1 takes this
        frame for the background. `timestamp` is in seconds; 25 frames a second without.
        """
        rate = number("learningRate", learningRate)
        if timestamp is not None and not (isinstance(timestamp, Real) and math.isfinite(timestamp)):
            raise FrameError(f"timestamp must be a finite number of seconds (got {timestamp!r})")
        picture = self._take(image.get() if isinstance(image, cv2.UMat) else image, rate)
        warm_up()  # or a later frame would stall, for the first kernel that it alone needs
        settings = self.settings
        if paced := 0 < rate < 1:
            self._model.configure(self._settings_at(rate))
        try:
            whole = self._model.track(picture, timestamp, 0.0 if rate == 0 else None)
        finally:
            if paced:
                self._model.configure(settings)
        if self._following is None or self._following.shape != whole.mask.shape:
            self._following = OnDemandTracker(settings, whole.mask.shape)
        mask = self._marked(self._following.add(whole, timestamp, settings).mask)
        self._distance, self._basis = whole.distance, None
        if isinstance(fgmask, cv2.UMat):
            return cv2.copyTo(mask, None, fgmask)  # type: ignore[call-overload]
        return cv2.UMat(mask) if isinstance(image, cv2.UMat) else delivered(mask, fgmask)

    def getBackgroundImage(self) -> Any:
        """The learned background, with the last frame's size and channels; None before a frame."""
        background = self._model.background(while_starting=True)
        if background is None or self._model.channels == 3:
            return background
        return cv2.cvtColor(background, _FROM_BGR[self._model.channels])

    @property
    def settings(self) -> Settings:
        return self._model.settings

    @property
    def distance(self) -> float:
        """Radians that the subspace moved in the last `apply`."""
        return self._distance

    @property
    def objects(self) -> tuple[TrackedObject, ...]:
        """The objects of the last `apply`. Each keeps its id from frame to frame."""
        return self._following.objects() if self._following else ()

    @property
    def basis(self) -> NDArray[np.float32] | None:
        """The read-only n × rank orthonormal basis as of the last `apply`; None before a frame.

        A column is the working grid's luma, Cb and Cr planes, row by row.
        """
        if self._basis is None:
            self._basis = self._model.basis()
            if self._basis is not None:
                self._basis.flags.writeable = False
        return self._basis

    def configure(self, **changes: Any) -> None:
        """Change settings between two frames, keeping what was learned."""
        self._model.configure(self.settings.replace(**changes))
        self._basis = None

    def save(self, path: str | PathLike[str]) -> None:
        """Write the model and its settings to one file, atomically."""
        self._model.save(path)

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Self:
        """A subtractor that goes on exactly as the saved one would have. No code is run."""
        subtractor = cls.__new__(cls)
        subtractor._attach(BackgroundModel.load(path))
        return subtractor

    def __getstate__(self) -> dict[str, Any]:
        # The versioned file rather than private classes, so that pickles outlive those.
        return {"model": self._model.dumps()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._attach(BackgroundModel.loads(state["model"]))

    def _attach(self, model: BackgroundModel) -> None:
        self._model = model
        self._following = None
        self._distance = 0.0
        self._basis = None

    def _take(self, image: object, rate: float) -> Image:
        """The picture for the model, which starts from it if the rate says so."""
        picture = check_image(image)
        if rate >= 1:
            self._start_from(picture)
        return picture

    def _start_from(self, picture: Image) -> None:
        model = BackgroundModel(self.settings)
        model.check(picture)
        warm_up()
        model.start_from([(picture, 0.0)])
        self._attach(model)

    def _settings_at(self, rate: float) -> Settings:
        return _paced(self.settings, rate)

    def _marked(self, mask: Image) -> Image:
        return mask


def number(name: str, value: object) -> float:
    if not isinstance(value, Real | np.bool_) or not math.isfinite(value):
        raise SettingsError(f"{name} must be a finite number (got {value!r:.60})")
    return float(value)


def pace_of(rate: float, background_ratio: float = _USUAL_RATIO) -> dict[str, float]:
    """The settings that learn as MOG2 does at a rate between 0 and 1."""
    # MOG2 absorbs an object once the old background's weight, (1 − rate)ⁿ, is below the ratio.
    frames = math.log(max(background_ratio, 1e-9)) / math.log1p(-min(rate, 0.999))
    step = Settings.model_fields["step"].default * rate / _USUAL_RATE
    return bounded(step=step, absorb_after=frames / ASSUMED_RATE)


def bounded(**values: float) -> dict[str, float]:
    """Each brought within the range of the setting of its name."""
    for name, value in values.items():
        limits = Settings.model_fields[name].metadata
        least = next(limit.ge for limit in limits if hasattr(limit, "ge"))
        most = next(limit.le for limit in limits if hasattr(limit, "le"))
        values[name] = min(max(value, least), most)
    return values


@lru_cache(maxsize=8)
def _paced(settings: Settings, rate: float) -> Settings:
    return settings.replace(**pace_of(rate))


def delivered(image: np.ndarray, target: object) -> np.ndarray:
    """In the caller's array if that can hold it, as OpenCV does."""
    if not isinstance(target, np.ndarray) or not target.flags.writeable:
        return image
    if (target.shape, target.dtype) != (image.shape, image.dtype):
        return image
    target[:] = image
    return target
