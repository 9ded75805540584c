"""Brings frames of any depth to the model's 8 bits, and its background back to theirs."""

from typing import NamedTuple, Self

import numpy as np

from vision_app._errors import FrameError
from vision_app._pictures import Image

_HEADROOM = 0.5  # of the first frame's range, on each side of it


class Levels(NamedTuple):
    """The 8-bit level is (value − low) × scale. Both are fixed at a start."""

    dtype: np.dtype
    low: float = 0.0
    scale: float = 1.0

    @classmethod
    def of(cls, frame: np.ndarray) -> Self:
        """Values from 0 to 255 are taken as they are, as MOG2 does. Others get a window."""
        if frame.dtype == np.uint8:
            return cls(frame.dtype)
        least, most = _extremes(frame)
        if least >= 0 and most <= 255:
            return cls(frame.dtype)
        margin = max(_HEADROOM * (most - least), (255 - (most - least)) / 2)
        low = max(least - margin, 0.0) if least >= 0 else least - margin
        high = most + margin
        if frame.dtype.kind != "f":
            high = min(high, np.iinfo(frame.dtype).max)
        return cls(frame.dtype, low, 255 / (high - low))

    def to_bytes(self, frame: np.ndarray) -> Image:
        if frame.dtype == np.uint8:
            return frame
        if frame.dtype.kind == "f":
            _extremes(frame)
        levels = np.subtract(frame, self.low, dtype=np.float32)
        levels *= self.scale
        return np.rint(levels.clip(0, 255, levels), levels).astype(np.uint8)

    def from_bytes(self, image: Image) -> np.ndarray:
        if self.dtype == np.uint8:
            return image
        values = image / self.scale + self.low
        return (values if self.dtype.kind == "f" else values.round()).astype(self.dtype)


def _extremes(frame: np.ndarray) -> tuple[float, float]:
    least, most = float(frame.min()), float(frame.max())
    if not np.isfinite(most - least):
        raise FrameError("a frame must not hold NaN or infinity")
    return least, most
