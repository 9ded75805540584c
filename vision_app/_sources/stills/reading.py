"""Reads single pictures: an image file, or one page of a TIFF."""

import warnings
from contextlib import closing, suppress
from datetime import datetime
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import cv2
import numpy as np
import PIL.Image
from numpy.typing import NDArray

from vision_app._errors import FrameError, SourceError
from vision_app._pictures import MAX_PIXELS, check_frame_size
from vision_app._sources.libraries import opencv_silenced
from vision_app._sources.specs import is_tiff
from vision_app._sources.tag_clock import still_clock

if TYPE_CHECKING:
    from vision_app._sources.stills.tiff import Tiff


class Still(NamedTuple):
    path: Path
    page: int = 0


class StillReader:
    """Keeps the latest TIFF open, as finding a page means walking all those before it."""

    def __init__(self, in_series: bool = False) -> None:
        self._in_series = in_series  # there are several files
        self.stated_rate: float | None = None  # by the first stack that states one
        self._open: tuple[Path, Tiff] | None = None
        self.met_cut_off_stack = False

    def stills_in(self, path: Path) -> list[Still]:
        with suppress(OSError):
            if is_tiff(path):
                tiff = self._tiff(path)
                self.met_cut_off_stack |= tiff.is_cut_off and tiff.frame_count > 0
                self.stated_rate = self.stated_rate or tiff.rate
                return [Still(path, page) for page in range(max(tiff.frame_count, 1))]
        return [Still(path)]

    def read(self, still: Still) -> NDArray[Any] | None:
        """Upright grey or BGR at the file's own depth, or None if it is damaged."""
        try:
            if is_tiff(still.path):
                return self._tiff(still.path).read(still.page)
            data = still.path.read_bytes()  # OpenCV cannot open every name, on Windows least of all
            _check_size(data)
            flags = cv2.IMREAD_COLOR | cv2.IMREAD_ANYDEPTH
            with opencv_silenced():
                return cv2.imdecode(np.frombuffer(data, np.uint8), flags)
        except (OSError, cv2.error):
            return None

    def close(self) -> None:
        if self._open:
            self._open[1].close()
        self._open = None

    def _tiff(self, path: Path) -> "Tiff":
        from vision_app._sources.stills.tiff import Tiff

        if not self._open or self._open[0] != path:
            self.close()
            self._open = path, Tiff(path, self._in_series)
        return self._open[1]


def page_count(path: Path) -> int:
    """0 for a stack that is refused. Opening it says why."""
    with suppress(SourceError), closing(StillReader()) as reader:
        return len(reader.stills_in(path))
    return 0


def taken_at(still: Still) -> datetime | None:
    if still.page:
        return None
    with (
        suppress(OSError, ValueError, SyntaxError, PIL.Image.DecompressionBombError),
        warnings.catch_warnings(action="ignore"),
        PIL.Image.open(still.path) as image,
    ):
        return still_clock(image.getexif())
    return None


def _check_size(data: bytes) -> None:
    """Refuse an oversized image before decoding it. OpenCV cannot read a header alone."""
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
