"""Frames of a file by their time."""

from collections.abc import Iterator

from vision_app._sources import Frame, Source

_CLOSE = 0.002  # seconds; some containers round times to milliseconds
_WORTH_A_SEEK = 1.0  # seconds


class Cursor:
    """Decodes forward to a nearby frame, and seeks to any other."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._frames: Iterator[Frame] = iter(())
        self._frame: Frame | None = None
        self._close = min(_CLOSE, 0.4 / source.info.rate)

    def at(self, time: float) -> Frame | None:
        """The frame at that time, or else the next."""
        ahead = time - self._frame.time if self._frame else -1.0
        if not -self._close <= ahead <= max(_WORTH_A_SEEK, 2 / self._source.info.rate):
            self._frames = self._source.frames(max(time - self._close, 0.0))
            self._frame = next(self._frames, None)
        while self._frame and self._frame.time < time - self._close:
            self._frame = next(self._frames, None)
        return self._frame
