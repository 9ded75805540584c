"""The subtractors that are scored: ours, and for comparison OpenCV's."""

import time
from collections.abc import Iterator
from typing import Any

import cv2

from vision_app._detection import FOREGROUND
from vision_app._pictures import Image
from vision_app._settings import Settings
from vision_app._subtractor import BackgroundSubtractor

OURS = "vision-app"

_PEERS = {"MOG2": cv2.createBackgroundSubtractorMOG2, "KNN": cv2.createBackgroundSubtractorKNN}
_CLOSING = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (7, 7))


class Methods:
    """A fresh model of each kind, for one sequence."""

    def __init__(self, settings: Settings, *, compare: bool) -> None:
        self._models: dict[str, Any] = {OURS: BackgroundSubtractor(settings)}
        if compare:
            cv2.setRNGSeed(0)  # KNN draws from it
            self._models |= {name: create() for name, create in _PEERS.items()}

    def apply(self, frame: Image) -> Iterator[tuple[str, Image, float]]:
        """Each method's name, its mask and the seconds it took."""
        for name, model in self._models.items():
            start = time.perf_counter()
            mask = model.apply(frame)
            seconds = time.perf_counter() - start
            yield name, mask, seconds
            if name != OURS:
                start = time.perf_counter()
                mask = cleaned(mask)
                yield f"{name} cleaned", mask, seconds + time.perf_counter() - start


def cleaned(mask: Any) -> Any:
    """What people commonly do to OpenCV's masks: drop shadows, a median of 5, a closing of 7."""
    foreground = cv2.threshold(mask, FOREGROUND - 1, FOREGROUND, cv2.THRESH_BINARY)[1]
    return cv2.morphologyEx(cv2.medianBlur(foreground, 5), cv2.MORPH_CLOSE, _CLOSING)
