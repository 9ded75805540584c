"""Frames to H.264, for the overlay and for excerpts of a source that has no packets to copy."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING

import av
import cv2
import numpy as np

from vision_app._errors import OutputError
from vision_app._pictures import Image, Picture, Planes
from vision_app._results.videos.muxing import TICKS, TIME_BASE, Encoded, Ticks, VideoShape
from vision_app._sources.live.packet_buffer import BareVideo, PacketBuffer, Timed

if TYPE_CHECKING:
    from vision_app._sources import Frame

# The fastest preset, but with CABAC and deblocking: a third smaller for a tenth more time.
_X264 = {"preset": "ultrafast", "crf": "26", "x264-params": "cabac=1:deblock=0,0"}
_MAX_SIDE = 16384  # x264's limit, in pixels
_BT709, _BT601 = 1, 6  # as H.264 numbers them


def even(shape: VideoShape) -> VideoShape:
    """4:2:0 needs even sides, so an odd one gets its last row or column twice."""
    return replace(
        shape, width=shape.width + shape.width % 2, height=shape.height + shape.height % 2
    )


class Encoder:
    """`load` a frame, draw on `planes` if need be, and `encode` it."""

    def __init__(self, shape: VideoShape, threads: int, outputs: str) -> None:
        if max(shape.width, shape.height) > _MAX_SIDE:
            raise OutputError(
                f"H.264 cannot hold {shape.width}×{shape.height} (the limit is {_MAX_SIDE} a side);"
                f" leave {outputs} out of --save"
            )
        self.shape, self._threads = even(shape), threads
        self._ticks = Ticks()
        self._codec: av.VideoCodecContext | None = None
        width, height = self.shape.width, self.shape.height
        self._canvas = np.empty((height * 3 // 2, width), np.uint8)
        blue, red = self._canvas[height:].reshape(2, height // 2, width // 2)
        self.planes = (self._canvas[:height], blue, red)

    def load(self, frame: Frame) -> None:
        self._codec = self._codec or self._open(frame.picture)
        bt709 = self._codec.colorspace == _BT709
        if isinstance(frame.picture, Planes) and frame.picture.bt709 == bt709:
            _copy_planes(frame.picture, self.planes)
        else:
            _convert(frame.bgr(), self._canvas, bt709)

    def encode(self, time: float) -> list[Encoded]:
        assert self._codec
        picture = av.VideoFrame.from_numpy_buffer(self._canvas, "yuv420p")
        picture.pts, picture.time_base = self._ticks.tick(time), TIME_BASE
        return _contents(self._codec.encode(picture))  # x264 copies the canvas before it returns

    def finish(self) -> list[Encoded]:
        """Flush the encoder, which also frees its memory."""
        codec, self._codec = self._codec, None
        return _contents(codec.encode(None)) if codec else []

    def _open(self, first: Picture) -> av.VideoCodecContext:
        codec = av.CodecContext.create("libx264", "w")
        codec.width, codec.height = self.shape.width, self.shape.height
        codec.pix_fmt = "yuv420p"
        codec.time_base, codec.framerate = TIME_BASE, self.shape.fraction
        codec.sample_aspect_ratio = Fraction(self.shape.pixel_aspect).limit_denominator(1000)
        codec.gop_size = self.shape.key_interval
        codec.colorspace = _BT709 if isinstance(first, Planes) and first.bt709 else _BT601
        codec.thread_type, codec.thread_count = "FRAME", self._threads
        # A picture that the encoder holds back is lost if the process is killed.
        codec.options = _X264 | ({"tune": "zerolatency"} if self.shape.live else {})
        return codec


class BufferEncoder:
    """Encodes raw frames into a `PacketBuffer`, like the one that comes with a stream."""

    def __init__(self, shape: VideoShape) -> None:
        self._shape = replace(shape, live=True)
        self._parts: tuple[Encoder, PacketBuffer] | None = None

    def add(self, frame: Frame) -> tuple[PacketBuffer, float]:
        """The buffer, and the frame's time on it."""
        if self._parts is None:
            self._parts = encoder, buffer = Encoder(self._shape, 1, "excerpts"), PacketBuffer()
            buffer.streams[0] = BareVideo("h264", encoder.shape.width, encoder.shape.height)
        encoder, buffer = self._parts
        encoder.load(frame)
        for data, tick, is_key in encoder.encode(frame.time):
            buffer.add(Timed(data, tick / TICKS, 0, TIME_BASE, is_key=is_key))
        return buffer, frame.time


def _contents(packets: Sequence[av.Packet]) -> list[Encoded]:
    return [Encoded(bytes(packet), packet.pts or 0, packet.is_keyframe) for packet in packets]


def _copy_planes(picture: Planes, planes: Sequence[Image]) -> None:
    luma, blue, red = planes
    width, height = picture.width, picture.height
    luma[:height, :width] = picture.luma[:height, :width]
    luma[:height, width:] = luma[:height, width - 1 : width]
    luma[height:] = luma[height - 1]
    for source, target in ((picture.blue, blue), (picture.red, red)):
        target[:] = source[: target.shape[0], : target.shape[1]]
    if picture.full_range:  # convert it, since not every player honours full range
        for plane, span in ((luma, 219), (blue, 224), (red, 224)):
            cv2.convertScaleAbs(plane, plane, span / 255, 16)


def _convert(bgr: Image, canvas: Image, bt709: bool) -> None:
    height, width = bgr.shape[:2]
    padded: np.ndarray = bgr
    if height % 2 or width % 2:
        padded = cv2.copyMakeBorder(bgr, 0, height % 2, 0, width % 2, cv2.BORDER_REPLICATE)
    if bt709:  # OpenCV is quicker, but knows only BT.601
        frame = av.VideoFrame.from_ndarray(padded, "bgr24")
        frame = frame.reformat(format="yuv420p", dst_colorspace="ITU709", dst_color_range="MPEG")
        canvas[:] = frame.to_ndarray()
    else:
        cv2.cvtColor(padded, cv2.COLOR_BGR2YUV_I420, canvas)
