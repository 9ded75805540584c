"""The user's video, at whatever size and length a benchmark needs."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import cycle, islice
from pathlib import Path

import av
import cv2
import numpy as np

from vision_app._sources import open_source

Size = tuple[int, int]

FULL_HD = (1920, 1080)

_MAX_FRAMES, _QUICK_FRAMES = 1500, 20
_MAX_BYTES = 2 << 30  # of decoded frames


class Footage:
    def __init__(self, video: Path, scratch: Path, *, quick: bool) -> None:
        self._video, self._scratch, self._quick = video, scratch, quick
        with open_source(video) as source:
            self._info = info = source.info
            most = min(_MAX_FRAMES, _MAX_BYTES // (3 * info.width * info.height))
            frames = islice(source.frames(), _QUICK_FRAMES if quick else most)
            self._frames = [frame.bgr() for frame in frames]

    def __len__(self) -> int:
        return len(self._frames)

    def __str__(self) -> str:
        return f"{self._video.name}, {len(self)} frames of {self._info.width}×{self._info.height}"

    def frames(self, size: Size) -> Iterator[np.ndarray]:
        """BGR frames without end: forwards and backwards, so that the scene never cuts."""
        method = cv2.INTER_AREA if size[0] < self._info.width else cv2.INTER_CUBIC
        for frame in cycle(self._frames + self._frames[-2:0:-1]):
            yield cv2.resize(frame, size, interpolation=method)

    @cached_property
    def full_hd_file(self) -> Path:
        """1080p H.264: the video itself if it is that, or else an enlarged copy."""
        if not self._quick and self._video.suffix.lower() in (".mp4", ".mkv", ".mov"):
            with av.open(self._video) as container:
                codec = container.streams.video[0].codec_context
                if (codec.name, codec.width, codec.height) == ("h264", *FULL_HD):
                    return self._video
        frames, rate = islice(self.frames(FULL_HD), len(self)), max(round(self._info.rate), 1)
        return encode_full_hd(frames, rate, self._scratch / "1080p.mp4")

    def repeated_file(self, times: int) -> Path:
        """`full_hd_file` several times over."""
        return join([self.full_hd_file] * times, self._scratch / f"1080p-{times}.mp4")


def encode_full_hd(frames: Iterable[np.ndarray], rate: int, path: Path) -> Path:
    with av.open(path, "w") as container:
        options = {"preset": "veryfast", "crf": "20", "g": "50"}
        stream = container.add_stream("libx264", rate, options)
        stream.width, stream.height, stream.pix_fmt = *FULL_HD, "yuv420p"
        # As x264 itself does. PyAV would cut each frame into a slice for each core.
        stream.thread_type = "FRAME"
        for frame in frames:
            container.mux(stream.encode(av.VideoFrame.from_ndarray(frame, "bgr24")))
        container.mux(stream.encode())
    return path


def join(parts: Sequence[Path], path: Path) -> Path:
    """Videos that were encoded alike, one after the other, without encoding them again."""
    offset = 0
    with av.open(path, "w") as target, av.open(parts[0]) as template:
        stream = target.add_stream_from_template(template.streams.video[0])
        for part in parts:
            with av.open(part) as source:
                packets = [packet for packet in source.demux(video=0) if packet.size]
                starts = [packet.pts for packet in packets]
                length = max(starts) - min(starts) + max(packets[-1].duration, 1)
                for packet in packets:
                    packet.pts += offset
                    packet.dts = None if packet.dts is None else packet.dts + offset
                    packet.stream = stream
                    target.mux(packet)
            offset += length
    return path
