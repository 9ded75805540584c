"""The masks, as one lossless video or as images."""

from pathlib import Path

import av
import cv2

from vision_app._pictures import Image
from vision_app._pipeline.result import Result
from vision_app._results.output import Output
from vision_app._results.videos.muxing import TIME_BASE, Clock, Encoded, VideoFile, VideoShape


class MaskVideo(Output):
    """Grey FFV1. Each frame stands alone, so the empty mask needs encoding only once."""

    def __init__(self, path: Path, shape: VideoShape) -> None:
        self._encoder = av.CodecContext.create("ffv1", "w")
        self._encoder.width, self._encoder.height = shape.width, shape.height
        self._encoder.pix_fmt = "gray"
        self._encoder.time_base = TIME_BASE
        self._encoder.thread_count = 1
        self._encoder.options = {"g": "1", "level": "1"}  # level 1 has no header outside frames
        self._file = VideoFile(path, "ffv1", shape)
        self._clock = Clock()
        self._key_interval = shape.key_interval
        self._count = 0
        self._empty = b""

    def write(self, result: Result) -> None:
        mask = result.detection.mask
        if cv2.hasNonZero(mask):
            data = self._encode(mask)
        else:
            data = self._empty = self._empty or self._encode(mask)
        # The file's index stays in memory and grows with each frame that is marked as key.
        is_key = self._count % self._key_interval == 0
        self._file.add(Encoded(data, self._clock.tick(result.frame.time), is_key))
        self._count += 1

    def close(self) -> None:
        self._file.close()

    def _encode(self, mask: Image) -> bytes:
        (packet,) = self._encoder.encode(av.VideoFrame.from_numpy_buffer(mask, "gray"))
        return bytes(packet)


class MaskImages(Output):
    def __init__(self, folder: Path) -> None:
        folder.mkdir(exist_ok=True)
        self._folder = folder
        self._empty = b""

    def write(self, result: Result) -> None:
        mask = result.detection.mask
        if cv2.hasNonZero(mask):
            data = encode_png(mask)
        else:
            data = self._empty = self._empty or encode_png(mask)
        (self._folder / f"{result.frame.index:06}.png").write_bytes(data)

    def close(self) -> None:
        """Each image is whole as soon as it is written."""


def encode_png(image: Image) -> bytes:
    # Not imwrite, which hides why it failed and cannot open every path on Windows.
    return cv2.imencode(".png", image)[1].tobytes()
