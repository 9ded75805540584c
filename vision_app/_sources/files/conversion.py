"""Makes a decoder's frames upright and of one size, without a copy where they already are."""

import threading
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Any, Self, cast

import cv2
import numpy as np
from av import VideoFrame
from av.video.plane import VideoPlane
from av.video.reformatter import ColorRange, VideoReformatter
from numpy.typing import NDArray

from vision_app._pictures import Image, Planes, check_frame_size
from vision_app._sources.files.tone_mapping import HLG, PQ, tone_map
from vision_app._sources.levels import Levels
from vision_app._sources.source import Frame

_PLANAR = ("yuv420p", "yuvj420p")
_NEARLY_PLANAR = ("yuv420p", "yuva420p", "nv12", "nv21", "p01")  # prefixes of other 4:2:0 formats
_HIGH_DEFINITION_MATRICES = (1, 7, 9, 10)  # FFmpeg's BT.709, and SMPTE 240M and BT.2020 near it

_per_thread = threading.local()


@dataclass(frozen=True)
class Orientation:
    """One of the eight rotations and reflections: transpose first, then mirror."""

    transpose: bool = False
    mirror_x: bool = False
    mirror_y: bool = False

    @classmethod
    def of(cls, frame: VideoFrame) -> Self:
        """From the display matrix, which shows (x, y) at (ax + cy, bx + dy)."""
        matrix = frame.side_data.get("DISPLAYMATRIX")
        if matrix is None:
            return cls()
        a, b, _, c, d = np.frombuffer(bytes(matrix), np.int32)[:5].tolist()
        return cls(True, c < 0, b < 0) if abs(b) > abs(a) else cls(False, a < 0, d < 0)

    def turn(self, width: int, height: int) -> tuple[int, int]:
        return (height, width) if self.transpose else (width, height)

    def apply(self, image: Image) -> Image:
        if self.transpose:
            image = cast(Image, cv2.transpose(image))
        if self.mirror_x or self.mirror_y:
            axis = -1 if self.mirror_x and self.mirror_y else int(self.mirror_x)
            image = cast(Image, cv2.flip(image, axis))
        return np.ascontiguousarray(image)


class Converter:
    """Gives every frame the size and orientation of the first.

    Deep pixels are scaled by the range of `first` and `samples`, which are read only for that.
    """

    def __init__(self, first: VideoFrame, samples: Iterable[VideoFrame] = ()) -> None:
        check_frame_size(first.width, first.height)
        self._orientation = Orientation.of(first)
        self._upright = self._orientation == Orientation()
        self._stored_size = first.width, first.height
        self.width, self.height = self._orientation.turn(first.width, first.height)
        self._levels: Levels | None = None
        if _is_deep(first) and not _is_yuv_in_colour(first):
            levels = Levels.used_by(map(_deep_pixels, chain([first], samples)))
            self._levels = None if levels == Levels(0, 0xFFFF) else levels

    def upright_aspect(self, stored: float) -> float:
        return 1 / stored if self._orientation.transpose else stored

    def resize_to(self, width: int, height: int) -> None:
        self.width, self.height = width, height
        self._stored_size = self._orientation.turn(width, height)

    def frame(self, index: int, time: float, decoded: VideoFrame) -> Frame:
        layout = decoded.format.name
        if self._levels and _is_deep(decoded):
            image = self._levels.apply(_deep_pixels(decoded))
            scaled = VideoFrame.from_ndarray(image, "gray" if image.ndim == 2 else "rgb24")
            return Frame(index, time, self._bgr(scaled))
        if decoded.color_trc in (HLG, PQ):
            return Frame(index, time, tone_map(self._bgr(decoded), decoded.color_trc))
        if layout not in _PLANAR and not layout.startswith(_NEARLY_PLANAR):
            return Frame(index, time, self._bgr(decoded))
        if layout not in _PLANAR or (decoded.width, decoded.height) != self._stored_size:
            decoded = self._reformat(decoded, layout if layout in _PLANAR else "yuv420p")
        luma, blue, red = map(self._plane, decoded.planes)
        planes = Planes(
            luma,
            blue,
            red,
            self.width,
            self.height,
            full_range=layout == "yuvj420p" or decoded.color_range == ColorRange.JPEG,
            bt709=decoded.colorspace in _HIGH_DEFINITION_MATRICES,
        )
        return Frame(index, time, planes, partial(self._bgr, decoded))

    def _plane(self, plane: VideoPlane) -> Image:
        if plane.line_size < 0:  # stored from the bottom up, which a view of the buffer can't show
            rows = cast(Image, np.from_dlpack(plane))
        else:
            rows = np.ndarray((plane.height, plane.line_size), np.uint8, cast(bytes, plane))
            rows.setflags(write=False)  # the decoder may still refer to it
            if self._upright:
                return rows
        return self._orientation.apply(rows[:, : plane.width])

    def _bgr(self, decoded: VideoFrame, shrink: int = 1) -> Image:
        image = self._reformat(decoded, "bgr24", shrink).to_ndarray()
        return self._orientation.apply(cast(Image, image))

    def _reformat(self, decoded: VideoFrame, layout: str, shrink: int = 1) -> VideoFrame:
        # Setting a scaler up costs as much as using it, and one must not be shared by threads.
        scalers = vars(_per_thread)
        if layout not in scalers:
            scalers[layout] = VideoReformatter()
        width, height = (max(side // shrink, 1) for side in self._stored_size)
        method = "AREA" if decoded.width > width else "BILINEAR"
        scaler: VideoReformatter = scalers[layout]
        return scaler.reformat(decoded, width, height, layout, interpolation=method, threads=1)


def _is_deep(frame: VideoFrame) -> bool:
    """Whether it may hold a sensor's raw numbers. Colour of 10 or 12 bits is ordinary video."""
    bits = frame.format.components[0].bits
    is_grey = frame.format.name.startswith(("gray", "ya"))
    return bits > (8 if is_grey else 12) and frame.color_trc not in (HLG, PQ)


def _is_yuv_in_colour(frame: VideoFrame) -> bool:
    """Such video is already scaled for viewing."""
    if not frame.format.name.startswith("yuv"):
        return False
    chroma = frame.to_ndarray(format="yuv444p")[1:]
    return bool(np.ptp(chroma, axis=(1, 2)).max() > 2)


def _deep_pixels(frame: VideoFrame) -> NDArray[Any]:
    """Grey or RGB, with the numbers that are stored. Of YUV, only the luma."""
    layout = frame.format
    if layout.name in ("grayf32le", "grayf32be", "gbrpf32le", "gbrpf32be"):
        return frame.to_ndarray()
    if layout.name.startswith("yuv"):
        luma, kind = frame.planes[0], ">u2" if layout.is_big_endian else "<u2"
        return np.frombuffer(bytes(luma), kind).reshape(luma.height, -1)[:, : luma.width]
    return frame.to_ndarray(format="rgb48le" if layout.is_rgb else "gray16le")
