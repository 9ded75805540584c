"""A folder of stills, or the pages of a TIFF, read as a video."""

from bisect import bisect_left
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing, suppress
from functools import cached_property
from itertools import takewhile
from pathlib import Path
from threading import Event
from typing import Any, cast

import cv2
import numpy as np
from numpy.typing import NDArray

from vision_app._errors import FrameError, SourceError
from vision_app._pictures import Image, Picture
from vision_app._sources.gaps import marking_gaps
from vision_app._sources.levels import SAMPLES, Levels
from vision_app._sources.source import (
    ASSUMED_RATE,
    CLOSEST_SAMPLES,
    TIME_DIGITS,
    Damage,
    Frame,
    Source,
    SourceInfo,
)
from vision_app._sources.stills.reading import Still, StillReader, taken_at
from vision_app._sources.stills.times import times_of


class ImageSequence(Source):
    def __init__(
        self, paths: list[Path], name: str, label: str, cancel: Event | None, fps: float | None
    ) -> None:
        super().__init__(cancel)
        if not paths:
            raise SourceError("the folder holds no images, and no videos were taken from it")
        with closing(StillReader()) as reader:
            stills = [
                still for path in self._until_stopped(paths) for still in reader.stills_in(path)
            ]
            unreadable, first = self._first_readable(reader, stills)
        self._stills = stills = stills[unreadable:]
        self._skipped = set(range(-unreadable, 0))
        self._ends_early = reader.met_cut_off_stack
        is_dated = any(taken_at(stills[index]) for index in self._sample_indices())
        moments = [
            taken_at(still) if is_dated and not self._stopped() else None for still in stills
        ]
        rate = fps or ASSUMED_RATE
        self._times, clock = times_of(moments, rate)
        if len(set(moments) - {None}) > 1:
            rate = 1 / float(np.median(np.diff(self._times)))
        height, width = first.shape[:2]
        duration = round(self._times[-1] + 1 / rate, TIME_DIGITS)
        self.info = SourceInfo(
            name, label, width, height, rate, len(stills), duration, seekable=True, clock=clock
        )

    @property
    def damage(self) -> Damage:
        return Damage(len(self._skipped), self._ends_early)

    def frames(self, start: float = 0.0) -> Iterator[Frame]:
        return self._until_stopped(marking_gaps(self._frames(start)))

    def previews(self, times: Iterable[float]) -> Iterator[Picture]:
        indices = {min(bisect_left(self._times, time), len(self._times) - 1) for time in times}
        for _, image in self._read(sorted(indices)):
            if image is not None:
                yield self._conform(image)

    def samples(self, start: float, interval: float) -> Generator[Frame, None, None]:
        times = np.array(self._times)
        turns = np.diff(times // (CLOSEST_SAMPLES * interval), prepend=-1)
        for index, image in self._read(np.flatnonzero((turns > 0) & (times >= start)).tolist()):
            if image is not None:
                yield Frame(index, self._times[index], self._conform(image))

    def _frames(self, start: float) -> Iterator[Frame]:
        first = bisect_left(self._times, round(start, TIME_DIGITS))
        for index, image in self._read(range(first, len(self._stills))):
            if image is None:
                self._skipped.add(index)
            else:
                yield Frame(index, self._times[index], self._conform(image))

    def _read(self, indices: Iterable[int]) -> Iterator[tuple[int, NDArray[Any] | None]]:
        with closing(StillReader()) as reader:
            for index in self._until_stopped(indices):
                image = None
                with suppress(FrameError):
                    image = reader.read(self._stills[index])
                yield index, image

    def _conform(self, image: NDArray[Any]) -> Image:
        if image.dtype != np.uint8:
            image = self._levels.apply(image)
        if image.shape[:2] != (self.info.height, self.info.width):
            size = self.info.width, self.info.height
            image = cv2.resize(image, size, interpolation=cv2.INTER_AREA)
        return cast(Image, cv2.cvtColor(image, cv2.COLOR_GRAY2BGR) if image.ndim == 2 else image)

    @cached_property
    def _levels(self) -> Levels:
        images = (image for _, image in self._read(self._sample_indices()) if image is not None)
        return Levels.used_by(image for image in images if image.dtype != np.uint8)

    def _sample_indices(self) -> list[int]:
        return sorted(set(np.linspace(0, len(self._stills) - 1, SAMPLES, dtype=int).tolist()))

    def _first_readable(self, reader: StillReader, stills: list[Still]) -> tuple[int, NDArray[Any]]:
        for index, still in self._until_stopped(enumerate(stills)):
            if (image := reader.read(still)) is not None:
                return index, image
        raise SourceError(
            "opening was cancelled" if self._stopped() else "none of its images can be read"
        )

    def _until_stopped(self, items: Iterable[Any]) -> Iterator[Any]:
        return takewhile(lambda item: not self._stopped(), items)
