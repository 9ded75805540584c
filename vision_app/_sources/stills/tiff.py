"""The pages of a TIFF file, as upright grey or BGR pictures at their own depth."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from numpy.typing import NDArray
from tifffile import PHOTOMETRIC

from vision_app._errors import FrameError, SourceError
from vision_app._pictures import check_frame_size
from vision_app._sources.stills.hyperstack import composite, pages_by_frame, stated_rate

_ORIENTATION = 274  # the tag's number


class Tiff:
    """Raises OSError for damage. `in_series` says that it is one of several in a folder."""

    def __init__(self, path: Path, in_series: bool) -> None:
        with _reading() as faults:
            self._file = tifffile.TiffFile(path, is_ome=False, is_scanimage=False, is_lsm=False)
            try:
                self._pages = [page.index for page in self._file.pages if not _is_preview(page)]
                # ImageJ describes only the first page of a large stack. The others follow it.
                stated = (self._file.imagej_metadata or {}).get("images", 1)
                first = self._file.pages.first
                self._lacks_page_list = len(self._pages) == 1 and first.is_final
                count = stated if self._lacks_page_list else len(self._pages)
                text = first.description
                self._frames = pages_by_frame(text, count, first.samplesperpixel, in_series)
                self.rate = stated_rate(text)
            except BaseException:
                self.close()
                raise
        self.frame_count, self.is_cut_off = len(self._frames), bool(faults)

    def read(self, number: int) -> NDArray[Any]:
        """A frame. Of several depths, it has the brightest value at each pixel."""
        with _reading():
            channels = self._frames[number].T.tolist()
            return composite([reduce(np.maximum, map(self._page, depths)) for depths in channels])

    def close(self) -> None:
        self._file.close()

    def _page(self, number: int) -> NDArray[Any]:
        page: Any = self._file.pages.get(self._pages[0 if self._lacks_page_list else number])
        check_frame_size(page.imagewidth, page.imagelength)
        if self._lacks_page_list and number:
            self._file.filehandle.seek(page.dataoffsets[0] + number * page.nbytes)
            kind = self._file.byteorder + page.dtype.char
            stored = self._file.filehandle.read_array(kind, page.size).reshape(page.shape)
        else:
            stored = page.asarray(maxworkers=1)
        if "S" in page.axes:
            stored = np.moveaxis(stored, page.axes.index("S"), -1)
        return _upright(_colours(stored, page), page.tags.valueof(_ORIENTATION, 1))


def _is_preview(page: Any) -> bool:
    return bool(page.index and (page.is_reduced or page.is_mask))


def _colours(stored: NDArray[Any], page: Any) -> NDArray[Any]:
    if page.photometric == PHOTOMETRIC.PALETTE:
        palette = page.colormap >> 8 if page.colormap.max() > 255 else page.colormap
        return palette[::-1].T.astype(np.uint8)[stored.astype(np.intp)]
    if page.bitspersample < 8:
        stored = stored.astype(np.uint8) * np.uint8(255 // (2**page.bitspersample - 1))
    if page.photometric == PHOTOMETRIC.SEPARATED:  # CMYK
        kept = np.invert(stored[..., 3:4]) / np.iinfo(stored.dtype).max
        return (np.invert(stored[..., 2::-1]) * kept).astype(stored.dtype)
    if page.photometric == PHOTOMETRIC.MINISWHITE:
        stored = -stored if stored.dtype.kind == "f" else np.invert(stored)
    if stored.ndim == 2:
        return stored
    return stored[..., 2::-1] if stored.shape[2] >= 3 else stored[..., 0]


def _upright(picture: NDArray[Any], orientation: int) -> NDArray[Any]:
    picture = picture.swapaxes(0, 1) if orientation >= 5 else picture
    picture = picture[:, ::-1] if orientation in (2, 3, 6, 7) else picture
    return np.ascontiguousarray(picture[::-1] if orientation in (3, 4, 7, 8) else picture)


@contextmanager
def _reading() -> Iterator[list[str]]:
    """Yields the faults that tifffile would only log, such as a list of pages that breaks off."""
    faults: list[str] = []

    def note(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR:
            faults.append(record.getMessage())
        return False

    tifffile.logger().addFilter(note)
    try:
        yield faults
    except (FrameError, SourceError):
        raise
    except Exception as error:  # each of its codecs has an error of its own
        raise OSError(str(error)) from error
    finally:
        tifffile.logger().removeFilter(note)
