"""`createBackgroundSubtractor`, and what it returns."""

import math
from typing import Any

import cv2
import numpy as np

from vision_app._analysis.records import TrackedObject
from vision_app._detection import SHADOW, START_FRAMES
from vision_app._errors import FrameError
from vision_app._model import BackgroundModel, warm_up
from vision_app._mog2.levels import Levels
from vision_app._mog2.parameters import DEFAULTS, Parameters, number
from vision_app._pictures import Image
from vision_app._pipeline.on_demand import USUAL_INTERVAL, OnDemandTracker
from vision_app._settings import Settings
from vision_app._subtractor import background_of, check_shape, delivered

_SAMPLE_EVERY = 4  # of the first frames, these are kept to start again from


class MOG2StandIn(Parameters):
    """Has the methods of `cv2.BackgroundSubtractorMOG2`, and `objects` and `distance` besides."""

    def __init__(self, **changes: Any) -> None:
        self._parameters = dict(DEFAULTS)
        self._changes = changes
        self._translated: tuple[object, Settings] = None, Settings(**changes)
        self.clear()

    def clear(self) -> None:
        """Forget the background. The next frame becomes the new one."""
        self._model: BackgroundModel | None = None
        self._form: tuple[object, ...] = ()
        self._levels = Levels(np.dtype(np.uint8))
        self._following = OnDemandTracker()
        self._samples: list[Image] = []  # of the first frames, while the rate is automatic
        self._count = 0
        self.distance = 0.0  # radians that the subspace moved in the last `apply`

    def empty(self) -> bool:
        return self._model is None

    def apply(self, image: Any, fgmask: Any = None, learningRate: float = -1) -> Any:
        """The next frame's mask. A `cv2.UMat` gives one, and any other frame an array.

        `learningRate` is MOG2's: negative for 1 / history, 0 to learn nothing, and 1 to take
        this frame for the background.
        """
        rate = number("learningRate", learningRate)
        frame = _as_array(image)
        form = frame.shape, frame.dtype
        is_start = rate >= 1 or form != self._form
        levels = Levels.of(frame) if is_start else self._levels
        picture = levels.to_bytes(frame)
        settings = self._settings_for(rate if 0 <= rate < 1 else 1 / self.getHistory())
        model = self._start(picture, settings) if is_start or not self._model else self._model
        self._form, self._levels = form, levels
        if settings is not model.settings:
            model.configure(settings)
        self._improve_start(model, picture, is_automatic=rate < 0)

        detection = model.track(picture, None, 0.0 if rate == 0 else None)
        self._following.add(detection, None, settings)
        self.distance, mask = detection.distance, detection.mask
        if settings.shadows and self.getShadowValue() != SHADOW:
            mask[mask == SHADOW] = self.getShadowValue()
        if isinstance(fgmask, cv2.UMat):
            return cv2.copyTo(mask, None, fgmask)  # type: ignore[call-overload]
        if isinstance(image, cv2.UMat):
            return cv2.UMat(mask)
        return delivered(mask, fgmask)

    def getBackgroundImage(self, backgroundImage: Any = None) -> np.ndarray | None:
        """With the last frame's size, channels and type; None before a frame."""
        background = background_of(self._model) if self._model else None
        if background is None:
            return None
        return delivered(self._levels.from_bytes(background), backgroundImage)

    def getDefaultName(self) -> str:
        return "BackgroundSubtractor_vision_app"

    @property
    def objects(self) -> tuple[TrackedObject, ...]:
        """The objects of the last `apply`. Each keeps its id from frame to frame."""
        return self._following.objects()

    def _start(self, picture: Image, settings: Settings) -> BackgroundModel:
        warm_up()
        model = BackgroundModel(settings)
        model.start_from([(picture, 0.0)])
        self.clear()
        self._model = model
        return model

    def _improve_start(self, model: BackgroundModel, picture: Image, is_automatic: bool) -> None:
        """MOG2's automatic rate is high at first, to be rid of what the first frame held."""
        self._count = self._count + 1 if is_automatic else START_FRAMES + 1
        if self._count > START_FRAMES:
            self._samples.clear()
        elif self._count == START_FRAMES:
            model.start_from((sample, 0.0) for sample in self._samples)
        elif self._count % _SAMPLE_EVERY == 1:
            self._samples.append(picture.copy())

    def _settings_for(self, rate: float) -> Settings:
        if (wanted := (rate, *self._parameters.values())) != self._translated[0]:
            self._translated = wanted, Settings(**self._translate(rate) | self._changes)
        return self._translated[1]

    def _translate(self, rate: float) -> dict[str, Any]:
        # The threshold is on a squared distance.
        sensitivity = math.sqrt(DEFAULTS["VarThreshold"] / max(self.getVarThreshold(), 1e-9))
        values = {"sensitivity": _bounded(sensitivity), "shadows": self.getDetectShadows()}
        if rate == 0:
            return values
        # MOG2 absorbs an object once the old background's weight, (1 − rate)ⁿ, is below the ratio.
        frames = math.log(max(self.getBackgroundRatio(), 1e-9)) / math.log1p(-min(rate, 0.999))
        step = Settings.model_fields["step"].default * rate * DEFAULTS["History"]
        absorb_after = _bounded(frames * USUAL_INTERVAL, "absorb_after")
        return values | {"step": _bounded(step, "step"), "absorb_after": absorb_after}


def createBackgroundSubtractor(
    history: int = 500, varThreshold: float = 16, detectShadows: bool = True, **changes: Any
) -> MOG2StandIn:
    """Takes the place of `cv2.createBackgroundSubtractorMOG2`.

    Further keywords are our own settings, and win over what MOG2's parameters imply.
    """
    subtractor = MOG2StandIn(**changes)
    if number("history", history) >= 1:  # for any other, MOG2 too keeps its default
        subtractor.setHistory(history)
    if number("varThreshold", varThreshold) > 0:
        subtractor.setVarThreshold(varThreshold)
    subtractor.setDetectShadows(detectShadows)
    return subtractor


def _as_array(image: Any) -> np.ndarray:
    frame = image.get() if isinstance(image, cv2.UMat) else image
    if frame is None:
        raise FrameError("the frame is None: the video has ended, or could not be read")
    if not isinstance(frame, np.ndarray) or frame.dtype.kind not in "uif":
        kind = getattr(frame, "dtype", type(frame).__name__)
        raise FrameError(f"a frame must be a UMat or a NumPy array of numbers (got {kind})")
    check_shape(frame)
    return frame


def _bounded(value: float, setting: str = "sensitivity") -> float:
    limits = Settings.model_fields[setting].metadata
    least = next(limit.ge for limit in limits if hasattr(limit, "ge"))
    most = next(limit.le for limit in limits if hasattr(limit, "le"))
    return min(max(value, least), most)
