"""A folder of stills, or the pages of a TIFF, read as a video."""

from bisect import bisect_left
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing, suppress
from datetime import datetime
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
from vision_app._sources.name_clock import read_name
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
from vision_app._sources.stills.times import clocks_of, times_of


class ImageSequence(Source):
    def __init__(
        self, paths: list[Path], name: str, label: str, cancel: Event | None, fps: float | None
    ) -> None:
        super().__init__(cancel)
        if not paths:
            raise SourceError("the folder holds no images, and no videos were taken from it")
        self._in_series = len(paths) > 1
        with closing(StillReader(self._in_series)) as reader:
            stills = [
                still for path in self._until_stopped(paths) for still in reader.stills_in(path)
            ]
            unreadable, first = self._first_readable(reader, stills)
        self._stills = stills = stills[unreadable:]
        self._skipped = set(range(-unreadable, 0))
        self._ends_early = reader.met_cut_off_stack
        rate = fps or reader.stated_rate or ASSUMED_RATE
        moments, doubt = self._moments(reader.stated_rate is not None, fps is not None)
        self._times = times_of(moments, rate)
        clocks = clocks_of(moments, self._times)
        if len(set(moments) - {None}) > 1:
            rate = 1 / float(np.median(np.diff(self._times)))
        else:
            del clocks[1:]  # a time that never changes tells only of the start
        height, width = first.shape[:2]
        duration = round(self._times[-1] + 1 / rate, TIME_DIGITS)
        self.info = SourceInfo(
            name, label, width, height, rate, len(stills), duration, seekable=True,
            clock=clocks[0][1] if clocks else None, clock_changes=tuple(clocks[1:]),
            warnings=(doubt,) if doubt else (),
        )  # fmt: skip

    def _moments(self, states_rate: bool, has_fps: bool) -> tuple[list[datetime | None], str]:
        """When each still was taken, by EXIF or else by its name, and any doubt about the names."""
        stills, doubt = self._stills, ""
        if any(taken_at(stills[index]) for index in self._sample_indices()):
            moments = [taken_at(still) for still in self._until_stopped(stills)]
        else:
            names = [(None, "") if still.page else read_name(still.path) for still in stills]
            # Some days of a month can be read in two ways. Dating only the others would be wrong.
            doubt = next((doubt for _, doubt in names if doubt), "")
            moments = [] if doubt else [moment for moment, _ in names[: 1 if has_fps else None]]
        moments = moments[:1] if states_rate else moments
        return moments + [None] * (len(stills) - len(moments)), doubt

    @property
    def damage(self) -> Damage:
        return Damage(len(self._skipped), self._ends_early)

    def frames(self, start: float = 0.0) -> Iterator[Frame]:
        return self._until_stopped(marking_gaps(self._frames(start)))

    def previews(self, times: Iterable[float]) -> Iterator[Picture]:
        indices = {min(bisect_left(self._times, time), len(self._times) - 1) for time in times}
        for _, image in self._read(sorted(indices)):
            if image is not None:
                yield self._as_bgr(image)

    def samples(self, start: float, interval: float) -> Generator[Frame, None, None]:
        times = np.array(self._times)
        new_slots = np.diff(times // (CLOSEST_SAMPLES * interval), prepend=-1)
        for index, image in self._read(np.flatnonzero((new_slots > 0) & (times >= start)).tolist()):
            if image is not None:
                yield Frame(index, self._times[index], self._as_bgr(image))

    def _frames(self, start: float) -> Iterator[Frame]:
        first = bisect_left(self._times, round(start, TIME_DIGITS))
        for index, image in self._read(range(first, len(self._stills))):
            if image is None:
                self._skipped.add(index)
            else:
                yield Frame(index, self._times[index], self._as_bgr(image))

    def _read(self, indices: Iterable[int]) -> Iterator[tuple[int, NDArray[Any] | None]]:
        with closing(StillReader(self._in_series)) as reader:
            for index in self._until_stopped(indices):
                image = None
                with suppress(FrameError):
                    image = reader.read(self._stills[index])
                yield index, image

    def _as_bgr(self, image: NDArray[Any]) -> Image:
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
