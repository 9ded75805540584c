"""The tinted video. It is encoded once, for overlay.mp4 and the events' clips alike."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import av
import cv2
import numpy as np

from vision_app._analysis.records import Findings
from vision_app._compiled.threads import thread_count
from vision_app._errors import OutputError
from vision_app._pictures import Image, Picture, Planes
from vision_app._results.annotation import Annotator
from vision_app._results.clips import Clips
from vision_app._results.muxing import TIME_BASE, Clock, Encoded, VideoFile, VideoShape
from vision_app._results.output import Step
from vision_app._results.tint import tint_planes
from vision_app._settings import Line

# The fastest preset, but with CABAC and deblocking: a third smaller for a tenth more time.
_X264 = {"preset": "ultrafast", "crf": "26", "x264-params": "cabac=1:deblock=0,0"}
_MAX_THREADS = 2  # each holds frames of its own, and two keep up with the model
_MAX_SIDE = 16384  # x264's limit, in pixels
_BT709, _BT601 = 1, 6  # as H.264 numbers them

# A plain MP4 suits most players, but its index stays in memory until the end.
_MAX_PLAIN_FRAMES = 100_000
_PLAIN = "frag_keyframe+hybrid_fragmented+delay_moov"  # readable even if it is never closed
_FRAGMENTED = "frag_keyframe+delay_moov+default_base_moof"


def even(shape: VideoShape) -> VideoShape:
    """4:2:0 needs even sides, so an odd one gets its last row or column twice."""
    return replace(
        shape, width=shape.width + shape.width % 2, height=shape.height + shape.height % 2
    )


class Overlay:
    def __init__(
        self, path: Path | None, clips: Clips | None, shape: VideoShape, duration: float | None,
        lines: Sequence[Line],
    ) -> None:  # fmt: skip
        if max(shape.width, shape.height) > _MAX_SIDE:
            raise OutputError(
                f"H.264 cannot hold {shape.width}×{shape.height} (the limit is {_MAX_SIDE} a side);"
                " leave overlay and clips out of --save"
            )
        self._path, self._clips, self._shape = path, clips, even(shape)
        self._plain = duration is not None and duration * shape.rate <= _MAX_PLAIN_FRAMES
        self._threads = min(max(thread_count() // 2, 1), _MAX_THREADS)
        self._clock = Clock()
        self._annotator = Annotator(lines, shape.width, shape.height)
        self._encoder: av.VideoCodecContext | None = None
        self._file: VideoFile | None = None
        width, height = self._shape.width, self._shape.height
        self._canvas = np.empty((height * 3 // 2, width), np.uint8)
        blue, red = self._canvas[height:].reshape(2, height // 2, width // 2)
        self._planes = (self._canvas[:height], blue, red)

    def write(self, step: Step) -> None:
        frame = step.result.frame
        encoder = self._encoder = self._encoder or self._open_encoder(frame.picture)
        bt709 = encoder.colorspace == _BT709
        if isinstance(frame.picture, Planes) and frame.picture.bt709 == bt709:
            _copy_planes(frame.picture, self._planes)
        else:
            _convert(frame.bgr(), self._canvas, bt709)
        tint_planes(self._planes, step.result.detection)
        self._annotator.draw(self._planes, step.findings.objects, frame.time)
        picture = av.VideoFrame.from_numpy_buffer(self._canvas, "yuv420p")
        picture.pts, picture.time_base = self._clock.tick(frame.time), TIME_BASE
        self.note(step.findings)
        self._store(encoder.encode(picture))  # x264 copies the canvas before it returns

    def note(self, findings: Findings) -> None:
        if self._clips:
            self._clips.follow(findings)

    def close(self) -> None:
        try:
            if self._encoder:
                self._store(self._encoder.encode(None))
        finally:
            self._encoder = None  # frees its frames before the report is drawn
            try:
                if self._file:
                    self._file.close()
            finally:
                if self._clips:
                    self._clips.close()

    def _open_encoder(self, first: Picture) -> av.VideoCodecContext:
        encoder = av.CodecContext.create("libx264", "w")
        encoder.width, encoder.height = self._shape.width, self._shape.height
        encoder.pix_fmt = "yuv420p"
        encoder.time_base, encoder.framerate = TIME_BASE, self._shape.fraction
        encoder.sample_aspect_ratio = Fraction(self._shape.pixel_aspect).limit_denominator(1000)
        encoder.gop_size = self._shape.key_interval
        encoder.colorspace = _BT709 if isinstance(first, Planes) and first.bt709 else _BT601
        encoder.thread_type, encoder.thread_count = "FRAME", self._threads
        encoder.options = dict(_X264)
        return encoder

    def _store(self, packets: Sequence[av.Packet]) -> None:
        for packet in packets:
            picture = Encoded(bytes(packet), packet.pts or 0, packet.is_keyframe)
            if self._path:
                layout = _PLAIN if self._plain else _FRAGMENTED
                self._file = self._file or VideoFile(
                    self._path, "h264", self._shape, picture.tick, movflags=layout
                )
                self._file.add(picture)
            if self._clips:
                self._clips.add(picture)


def _copy_planes(picture: Planes, planes: Sequence[Image]) -> None:
    luma, blue, red = planes
    width, height = picture.width, picture.height
    luma[:height, :width] = picture.luma[:height, :width]
    luma[:height, width:] = luma[:height, width - 1 : width]
    luma[height:] = luma[height - 1]
    for source, target in ((picture.blue, blue), (picture.red, red)):
        target[:] = source[: target.shape[0], : target.shape[1]]
    if picture.full_range:  # which not every player honours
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
