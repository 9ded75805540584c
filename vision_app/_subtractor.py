"""The public subtractor: the model behind OpenCV's interface."""

import math
from numbers import Real
from os import PathLike
from typing import Any, Self

import cv2
import numpy as np
from numpy.typing import NDArray

from vision_app._analysis.records import TrackedObject
from vision_app._errors import FrameError, SettingsError
from vision_app._model import BackgroundModel, warm_up
from vision_app._pictures import Image
from vision_app._pipeline.on_demand import OnDemandTracker
from vision_app._settings import Settings, settings_with

_FROM_BGR = {1: cv2.COLOR_BGR2GRAY, 4: cv2.COLOR_BGR2BGRA}


class BackgroundSubtractor:
    """Finds what moves in front of a fixed camera. It takes the place of an OpenCV subtractor.

    Give it a `Settings`, or any of its fields as keywords, or both. One thread may use a
    subtractor at a time; separate subtractors run in parallel.
    """

    _distance: float
    _basis: NDArray[np.float32] | None  # made when first asked for

    def __init__(self, settings: Settings | None = None, **changes: Any) -> None:
        self._attach(BackgroundModel(settings_with(settings, changes)))

    def apply(
        self,
        image: Image,
        fgmask: Image | None = None,
        learningRate: float = -1,
        *,
        timestamp: float | None = None,
    ) -> Image:
        """The next frame's mask: 0 background, 127 shadow, 255 foreground.

        `image` is uint8 grey, BGR or BGRA. The mask is written to `fgmask` if that has its size.
        A negative `learningRate` uses the `step` setting, 0 learns nothing, 1 starts again, and
        one between is this frame's step. `timestamp` is in seconds; 25 frames a second without.
        """
        _check_image(image)
        if not isinstance(learningRate, Real) or not learningRate <= 1:
            raise SettingsError(f"learningRate must be a number up to 1 (got {learningRate!r})")
        if timestamp is not None and not (isinstance(timestamp, Real) and math.isfinite(timestamp)):
            raise FrameError(f"timestamp must be a finite number of seconds (got {timestamp!r})")
        warm_up()  # or a later frame would stall, for the first kernel that it alone needs
        if learningRate == 1:
            self._model.check(image)
            self._model.restart()
        step = float(learningRate) if 0 <= learningRate < 1 else None
        detection = self._model.track(image, timestamp, step)
        self._distance, self._basis = detection.distance, None
        self._following.add(detection, timestamp, self.settings)
        return delivered(detection.mask, fgmask)

    def getBackgroundImage(self) -> Image | None:
        """The learned background, with the last frame's size and channels; None before a frame."""
        return background_of(self._model)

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
        return self._following.objects()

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
        self._following = OnDemandTracker()
        self._distance = 0.0
        self._basis = None


def _check_image(image: object) -> None:
    if image is None:
        raise FrameError("the frame is None: the video has ended, or could not be read")
    if not isinstance(image, np.ndarray) or image.dtype != np.uint8:
        kind = getattr(image, "dtype", type(image).__name__)
        raise FrameError(f"a frame must be a NumPy array of uint8 (got {kind})")
    check_shape(image)


def check_shape(image: np.ndarray) -> None:
    if image.size == 0 or image.ndim < 2 or image.shape[2:] not in ((), (1,), (3,), (4,)):
        raise FrameError(f"a frame must be grey, BGR or BGRA (got the shape {image.shape})")


def background_of(model: BackgroundModel) -> Image | None:
    """With the last frame's channels."""
    background = model.background(while_starting=True)
    if background is None or model.channels == 3:
        return background
    return np.asarray(cv2.cvtColor(background, _FROM_BGR[model.channels]), np.uint8)


def delivered(image: np.ndarray, target: object) -> np.ndarray:
    """In the caller's array if that can hold it, as OpenCV does."""
    if not isinstance(target, np.ndarray) or not target.flags.writeable:
        return image
    if (target.shape, target.dtype) != (image.shape, image.dtype):
        return image
    target[:] = image
    return target
