"""`createBackgroundSubtractor`, and what it returns."""

import io
import json
import math
import zipfile
from os import PathLike
from pathlib import Path
from typing import Any, Self

import numpy as np

from vision_app._detection import SHADOW, START_FRAMES
from vision_app._errors import ModelError
from vision_app._files import atomic_write
from vision_app._model import BackgroundModel
from vision_app._mog2.levels import Levels
from vision_app._mog2.parameters import DEFAULTS, Parameters
from vision_app._pictures import Image, check_image
from vision_app._settings import Settings
from vision_app._subtractor import BackgroundSubtractor, bounded, delivered, number, pace_of

_SAMPLE_EVERY = 4  # of the first frames, these are kept to start again from
_MEMBER, _VERSION = "mog2.json", 1  # what a saved model holds besides, for this class


class MOG2StandIn(Parameters, BackgroundSubtractor):
    """Adds MOG2's parameters, its deep frames, and its masks from the second frame on."""

    def __init__(self, **changes: Any) -> None:
        super().__init__(**changes)
        self._parameters, self._keywords = dict(DEFAULTS), set(changes)
        self._translate()
        self.clear()

    def clear(self) -> None:
        """Forget the background. The next frame becomes the new one."""
        self._attach(BackgroundModel(self.settings))
        self._shape: tuple[int, ...] = ()
        self._levels = Levels(np.dtype(np.uint8))
        self._samples: list[Image] = []  # of the first frames, while the rate is automatic
        self._count = 0

    def empty(self) -> bool:
        return not self._shape

    def getBackgroundImage(self, backgroundImage: Any = None) -> Any:
        """With the last frame's size, channels and type; None before a frame."""
        background = super().getBackgroundImage()
        if background is None:
            return None
        return delivered(self._levels.from_bytes(background), backgroundImage)

    def getDefaultName(self) -> str:
        return "BackgroundSubtractor_vision_app"

    def configure(self, **changes: Any) -> None:
        """From now on, these settings win over what MOG2's parameters imply."""
        super().configure(**changes)
        self._keywords |= changes.keys()
        self._translate()

    def save(self, path: str | PathLike[str]) -> None:
        """Write a model file that also holds MOG2's parameters, atomically."""
        try:
            with atomic_write(path) as file:
                file.write(self.__getstate__()["model"])
        except OSError as error:
            raise ModelError(f"cannot save the model to {path}: {error.strerror}") from None

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Self:
        """One that goes on exactly as the saved one would have."""
        subtractor = cls()
        subtractor._restore(BackgroundModel.load(path), Path(path))
        return subtractor

    def __getstate__(self) -> dict[str, Any]:
        file = io.BytesIO(self._model.dumps())
        extras = {
            "version": _VERSION, "parameters": self._parameters, "keywords": sorted(self._keywords),
            "shape": self._shape, "levels": [self._levels.dtype.str, *self._levels[1:]],
            "count": self._count,
        }  # fmt: skip
        with zipfile.ZipFile(file, "a") as archive:
            archive.writestr(_MEMBER, json.dumps(extras))
            archive.writestr("mog2.samples", b"".join(each.tobytes() for each in self._samples))
        return {"model": file.getvalue()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        MOG2StandIn.__init__(self)
        self._restore(BackgroundModel.loads(state["model"]), io.BytesIO(state["model"]))

    def _restore(self, model: BackgroundModel, file: Path | io.BytesIO) -> None:
        self._attach(model)
        try:
            with zipfile.ZipFile(file) as archive:
                if _MEMBER not in archive.namelist():
                    raise ModelError(f"{file} is another kind of model: use BackgroundSubtractor")
                extras = json.loads(archive.read(_MEMBER))
                if extras["version"] > _VERSION:
                    raise ModelError(f"{file} was saved by a newer vision-app; upgrade to read it")
                samples = np.frombuffer(archive.read("mog2.samples"), np.uint8)
            self._keywords, self._shape = set(extras["keywords"]), tuple(extras["shape"])
            kind, low, scale = extras["levels"]
            self._levels = Levels(np.dtype(kind), float(low), float(scale))
            self._samples = list(samples.reshape(-1, *self._shape).copy())
            self._count = int(extras["count"])
            for name in DEFAULTS:
                getattr(self, f"set{name}")(extras["parameters"][name])
        except ModelError:
            raise
        except (zipfile.BadZipFile, KeyError, TypeError, ValueError, RecursionError) as error:
            raise ModelError(f"{file} is damaged ({error})") from None

    def _take(self, image: object, rate: float) -> Image:
        frame = check_image(image, kinds="uif")
        is_start = rate >= 1 or (frame.shape, frame.dtype) != (self._shape, self._levels.dtype)
        levels = Levels.of(frame) if is_start else self._levels
        picture = levels.to_bytes(frame)
        if is_start:
            self._start_from(picture)
            self._shape, self._levels, self._samples, self._count = frame.shape, levels, [], 0
        self._improve_start(picture, is_automatic=rate < 0)
        return picture

    def _improve_start(self, picture: Image, is_automatic: bool) -> None:
        """MOG2's automatic rate is high at first, to be rid of what the first frame held."""
        self._count = self._count + 1 if is_automatic else START_FRAMES + 1
        if self._count > START_FRAMES:
            self._samples.clear()
        elif self._count == START_FRAMES:
            self._model.start_from((sample, 0.0) for sample in self._samples)
        elif self._count % _SAMPLE_EVERY == 1:
            self._samples.append(picture.copy())

    def _marked(self, mask: Image) -> Image:
        if self.settings.shadows and self.getShadowValue() != SHADOW:
            mask[mask == SHADOW] = self.getShadowValue()
        return mask

    def _translate(self) -> None:
        self._paced: tuple[float, Settings] | None = None
        self._model.configure(self._settings_at(1 / self.getHistory()))

    def _settings_at(self, rate: float) -> Settings:
        if not self._paced or self._paced[0] != rate:
            # The threshold is on a squared distance.
            sensitivity = math.sqrt(DEFAULTS["VarThreshold"] / max(self.getVarThreshold(), 1e-9))
            values = bounded(sensitivity=sensitivity) | pace_of(rate, self.getBackgroundRatio())
            values["shadows"] = self.getDetectShadows()
            implied = {name: values[name] for name in values.keys() - self._keywords}
            self._paced = rate, self.settings.replace(**implied)
        return self._paced[1]


def createBackgroundSubtractor(
    history: int | None = 500,
    varThreshold: float | None = 16,
    detectShadows: bool | None = True,
    **changes: Any,
) -> MOG2StandIn:
    """Takes the place of `cv2.createBackgroundSubtractorMOG2`. None stands for the default.

    Further keywords are our own settings, and win over what MOG2's parameters imply.
    """
    subtractor = MOG2StandIn(**changes)
    # MOG2 too keeps its default for a history or a threshold that is not positive.
    if history is not None and number("history", history) >= 1:
        subtractor.setHistory(history)
    if varThreshold is not None and number("varThreshold", varThreshold) > 0:
        subtractor.setVarThreshold(varThreshold)
    if detectShadows is not None:
        subtractor.setDetectShadows(detectShadows)
    return subtractor
