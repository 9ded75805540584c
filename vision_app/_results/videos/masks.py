"""The masks, as one lossless video or as images."""

from collections.abc import Callable
from functools import cache
from pathlib import Path

import av
import cv2
import numpy as np

from vision_app._pictures import Image
from vision_app._pipeline.result import Result
from vision_app._results.output import Output
from vision_app._results.videos.muxing import TIME_BASE, Encoded, Ticks, VideoFile, VideoShape


class MaskVideo(Output):
    """Grey FFV1 without prediction between frames, so an encoded frame can be used again."""

    def __init__(self, path: Path, shape: VideoShape) -> None:
        self._encoder = av.CodecContext.create("ffv1", "w")
        self._encoder.width, self._encoder.height = shape.width, shape.height
        self._encoder.pix_fmt = "gray"
        self._encoder.time_base = TIME_BASE
        self._encoder.thread_count = 1
        self._encoder.options = {"g": "1", "level": "1"}  # level 1 has no header outside frames
        self._file = VideoFile(path, "ffv1", shape)
        self._ticks = Ticks()
        self._key_interval = shape.key_interval
        self._count = 0
        self._encode = _reusing_empty(self._encode_ffv1)

    def write(self, result: Result) -> None:
        data = self._encode(result.detection.mask)
        # The file's index stays in memory and grows with each frame that is marked as key.
        is_key = self._count % self._key_interval == 0
        self._file.add(Encoded(data, self._ticks.tick(result.frame.time), is_key))
        self._count += 1

    def close(self) -> None:
        self._file.close()

    def _encode_ffv1(self, mask: Image) -> bytes:
        (packet,) = self._encoder.encode(av.VideoFrame.from_numpy_buffer(mask, "gray"))
        return bytes(packet)


class MaskImages(Output):
    def __init__(self, folder: Path) -> None:
        folder.mkdir(exist_ok=True)
        self._folder = folder
        self._encode = _reusing_empty(encode_png)

    def write(self, result: Result) -> None:
        path = self._folder / f"{result.frame.index:06}.png"
        path.write_bytes(self._encode(result.detection.mask))


def _reusing_empty(encode: Callable[[Image], bytes]) -> Callable[[Image], bytes]:
    """Most masks are empty, so that one is encoded only once."""
    empty = cache(lambda shape: encode(np.zeros(shape, np.uint8)))
    return lambda mask: encode(mask) if cv2.hasNonZero(mask) else empty(mask.shape)


def encode_png(image: Image) -> bytes:
    # Not imwrite, which hides why it failed and cannot open every path on Windows.
    return cv2.imencode(".png", image)[1].tobytes()
