"""Keeps the playing thread free for orders while a live source is silent."""

from collections.abc import Callable, Generator
from concurrent.futures import ThreadPoolExecutor, wait

from vision_app._sources import Frame, Source

_PATIENCE = 0.05  # seconds


class LiveReader:
    """It asks the source for a frame only when one is wanted, so none is stale.

    Without it, a recording could not be stopped, nor a model saved, until a lost stream was back.
    """

    def __init__(self, source: Source, meanwhile: Callable[[], None]) -> None:
        self._frames = source.frames()
        self._meanwhile = meanwhile
        self._reader = ThreadPoolExecutor(1, thread_name_prefix="vision-app-relay")

    def next_frame(self) -> Frame | None:
        coming = self._reader.submit(lambda: next(self._frames, None))
        while not wait([coming], _PATIENCE).done:
            self._meanwhile()
        return coming.result()

    def close(self) -> None:
        """Call it once the source's `cancel` is set, or it waits for a frame."""
        self._reader.shutdown()
        if isinstance(self._frames, Generator):
            self._frames.close()
