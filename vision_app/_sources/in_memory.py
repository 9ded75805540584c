"""Images that a Python program passes in, as a source."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice

import cv2
import numpy as np

from vision_app._errors import FrameError, SourceError
from vision_app._pictures import Image, Picture, check_image
from vision_app._sources.source import ASSUMED_RATE, TIME_DIGITS, Damage, Frame, Source, SourceInfo

_TO_BGR = {1: cv2.COLOR_GRAY2BGR, 4: cv2.COLOR_BGRA2BGR}


class Images(Source):
    """A list or an array can be read ahead, as a file can. Anything else is read once."""

    def __init__(self, images: Iterable[Image], fps: float | None) -> None:
        super().__init__(None)
        rest, rate = iter(images), fps or ASSUMED_RATE
        if not (head := list(islice(rest, 1))):
            raise SourceError("there are no frames")
        height, width = check_image(head[0]).shape[:2]
        self._listed = images if isinstance(images, Sequence | np.ndarray) else None
        self._unread = chain(head, rest)
        count = None if self._listed is None else len(self._listed)
        self.info = SourceInfo(
            "frames", "the frames", width, height, rate, count, count and count / rate,
            seekable=count is not None,
        )  # fmt: skip

    def frames(self, start: float = 0.0) -> Iterator[Frame]:
        for index, image in enumerate(self._unread if self._listed is None else self._listed):
            if (time := round(index / self.info.rate, TIME_DIGITS)) >= start:
                yield Frame(index, time, self._copy(index, image))

    def previews(self, times: Iterable[float]) -> Iterator[Picture]:
        if self._listed is not None:
            last = len(self._listed) - 1
            for index in sorted({min(round(time * self.info.rate), last) for time in times}):
                yield self._copy(index, self._listed[index])

    @property
    def damage(self) -> Damage:
        return Damage()

    def _copy(self, index: int, image: Image) -> Image:
        """In BGR. The caller may fill the same array with the next frame."""
        try:
            height, width, *channels = check_image(image).shape
        except FrameError as error:
            raise FrameError(f"frame {index}: {error}") from None
        if (width, height) != (self.info.width, self.info.height):
            first = f"{self.info.width}×{self.info.height}"
            raise FrameError(f"frame {index} is {width}×{height}, but the first is {first}")
        if channels == [3]:
            return image.copy()
        return np.asarray(cv2.cvtColor(image, _TO_BGR[max(channels, default=1)]), np.uint8)
