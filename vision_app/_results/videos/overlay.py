"""The tinted video. It is encoded once, for overlay.mp4 and the events' clips alike."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from vision_app._analysis.records import Findings
from vision_app._compiled.threads import thread_count
from vision_app._pipeline.result import Result
from vision_app._results.output import Output
from vision_app._results.videos.annotation import Annotator
from vision_app._results.videos.clips import Clips
from vision_app._results.videos.encoding import Encoder
from vision_app._results.videos.muxing import FRAGMENTED, PLAIN, Encoded, VideoFile, VideoShape
from vision_app._results.videos.tint import tint_planes

_MAX_THREADS = 2  # each holds frames of its own, and two keep up with the model
_MAX_PLAIN_FRAMES = 100_000


class Overlay(Output):
    def __init__(
        self, path: Path | None, clips: Clips | None, shape: VideoShape, duration: float | None
    ) -> None:
        threads = min(max(thread_count() // 2, 1), _MAX_THREADS)
        self._encoder = Encoder(shape, threads, "overlay and clips")
        self._path, self._clips = path, clips
        self._plain = duration is not None and duration * shape.rate <= _MAX_PLAIN_FRAMES
        self._annotator = Annotator(shape.width, shape.height)
        self._file: VideoFile | None = None

    def write(self, result: Result) -> None:
        frame, encoder = result.frame, self._encoder
        encoder.load(frame)
        tint_planes(encoder.planes, result.detection)
        self._annotator.draw(encoder.planes, result)
        self.note(result.findings)
        self._store(encoder.encode(frame.time))

    def note(self, findings: Findings) -> None:
        if self._clips:
            self._clips.follow(findings)

    def close(self) -> None:
        with ExitStack() as closing:
            if self._clips:
                closing.callback(self._clips.close)
            try:
                self._store(self._encoder.finish())  # which may be the first to open the file
            finally:
                if self._file:
                    self._file.close()

    def _store(self, pictures: Sequence[Encoded]) -> None:
        for picture in pictures:
            if self._path:
                layout = PLAIN if self._plain else FRAGMENTED
                self._file = self._file or VideoFile(
                    self._path, "h264", self._encoder.shape, picture.tick, movflags=layout
                )
                self._file.add(picture)
            if self._clips:
                self._clips.add(picture)
