"""A folder of still images, read as a video of 25 frames a second."""

import warnings
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import datetime
from io import BytesIO
from pathlib import Path
from threading import Event
from typing import Any, cast

import cv2
import numpy as np
import PIL.Image
from numpy.typing import NDArray

from vision_app._errors import FrameError, SourceError
from vision_app._pictures import MAX_PIXELS, Image, Picture, check_frame_size
from vision_app._sources.clock import still_clock
from vision_app._sources.expansion import images_in
from vision_app._sources.opencv_log import opencv_silenced
from vision_app._sources.source import ASSUMED_RATE, TIME_DIGITS, Damage, Frame, Source, SourceInfo

_SENSOR_DEPTHS = (8, 10, 12, 14, 16)  # bits that cameras really fill of a 16-bit file
_DEPTH_SAMPLES = 8  # images


class ImageFolder(Source):
    def __init__(self, folder: Path, name: str, label: str, cancel: Event | None) -> None:
        super().__init__(cancel)
        paths = images_in(folder)
        if not paths:
            raise SourceError("the folder holds no images, and no videos were taken from it")
        unreadable, first = self._first_readable(paths)
        self._paths = paths[unreadable:]
        self._skipped = set(range(-unreadable, 0))
        self._white = self._white_level() if first.dtype == np.uint16 else 0xFFFF
        height, width = first.shape[:2]
        count = len(self._paths)
        self.info = SourceInfo(
            name,
            label,
            width,
            height,
            ASSUMED_RATE,
            count,
            _time_of(count),
            seekable=True,
            clock=_clock_of(self._paths[0]),
        )

    @property
    def damage(self) -> Damage:
        return Damage(skipped=len(self._skipped))

    def frames(self, start: float = 0.0) -> Iterator[Frame]:
        indices = range(len(self._paths))
        for index in indices[bisect_left(indices, round(start, TIME_DIGITS), key=_time_of) :]:
            if self._stopped():
                return
            image = _read_if_possible(self._paths[index])
            if image is None:
                self._skipped.add(index)
            else:
                yield Frame(index, _time_of(index), self._conform(image))

    def glimpses(self, times: Iterable[float]) -> Iterator[Picture]:
        for index in sorted({min(round(t * ASSUMED_RATE), len(self._paths) - 1) for t in times}):
            if not self._stopped() and (image := _read_if_possible(self._paths[index])) is not None:
                yield self._conform(image)

    def _conform(self, image: NDArray[Any]) -> Image:
        if image.dtype != np.uint8:
            white = 1.0 if image.dtype.kind == "f" else self._white
            image = cv2.convertScaleAbs(image, alpha=255 / white)
        if image.shape[:2] != (self.info.height, self.info.width):
            size = self.info.width, self.info.height
            image = cv2.resize(image, size, interpolation=cv2.INTER_AREA)
        return cast(Image, image)

    def _first_readable(self, paths: list[Path]) -> tuple[int, NDArray[Any]]:
        for index, path in enumerate(paths):
            if self._stopped():
                raise SourceError("opening was cancelled")
            if (image := _read(path)) is not None:
                return index, image
        raise SourceError("none of the folder's images can be read")

    def _white_level(self) -> int:
        """A 12-bit camera's files would be all but black if 65535 were taken for white."""
        samples = self._paths[:: max(1, len(self._paths) // _DEPTH_SAMPLES)]
        images = map(_read_if_possible, samples)
        brightest = max((image.max() for image in images if image is not None), default=0xFFFF)
        return next((2**bits - 1 for bits in _SENSOR_DEPTHS if brightest < 2**bits), 0xFFFF)


def _time_of(index: int) -> float:
    return round(index / ASSUMED_RATE, TIME_DIGITS)


def _clock_of(path: Path) -> datetime | None:
    with suppress(OSError, ValueError), PIL.Image.open(path) as image:
        return still_clock(image.getexif())
    return None


def _read_if_possible(path: Path) -> NDArray[Any] | None:
    with suppress(FrameError):
        return _read(path)
    return None


def _read(path: Path) -> NDArray[Any] | None:
    """Upright BGR at the file's own depth, or None if the file is damaged."""
    try:
        data = path.read_bytes()  # OpenCV cannot open every name, on Windows least of all
        _check_size(data)
        flags = cv2.IMREAD_COLOR | cv2.IMREAD_ANYDEPTH
        with opencv_silenced():
            return cv2.imdecode(np.frombuffer(data, np.uint8), flags)
    except (OSError, cv2.error):
        return None


def _check_size(data: bytes) -> None:
    """Refuse an absurd image by its header, which OpenCV does not offer to read alone."""
    try:
        with warnings.catch_warnings(action="ignore"):
            size = PIL.Image.open(BytesIO(data)).size
    except PIL.Image.DecompressionBombError:
        raise FrameError(
            f"an image is above the limit of {MAX_PIXELS // 10**6} megapixels"
        ) from None
    except (OSError, ValueError):
        return  # OpenCV reads some that Pillow does not
    check_frame_size(*size)
