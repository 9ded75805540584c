"""A video on disk."""

import math
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing, suppress
from itertools import takewhile
from pathlib import Path
from threading import Event
from weakref import WeakSet

import av

from vision_app._compiled.threads import thread_count
from vision_app._errors import FrameError, SourceError
from vision_app._pictures import Picture
from vision_app._sources.files.conversion import Converter
from vision_app._sources.files.decoding import Decoded, Reading
from vision_app._sources.files.demuxing import Demuxer, Stamped, open_container
from vision_app._sources.files.diagnosis import NO_FRAMES, is_whole_avi, why_unreadable
from vision_app._sources.files.previews import preview
from vision_app._sources.files.sampling import sample
from vision_app._sources.files.seeking import Seeker
from vision_app._sources.gaps import marking_gaps
from vision_app._sources.levels import SAMPLES
from vision_app._sources.source import TIME_DIGITS, Damage, Frame, Source, SourceInfo

_MOST_THREADS = 8  # each holds frames of its own, and more would only outrun the model
_THREADS_PER_CORE = 3  # most are idle, waiting for a reference frame
_QUICK_TO_INDEX = 128 << 20  # bytes; up to here, a file of unknown length is measured


class VideoFile(Source):
    """Each call of `frames` opens the file anew, so that calls never disturb each other."""

    def __init__(
        self, path: Path, name: str, label: str, cancel: Event | None, fps: float | None
    ) -> None:
        super().__init__(cancel)
        self.video_path = self._path = path
        self._fps = fps
        self._seeker = Seeker(self._open, self._stopped)
        self._passes: WeakSet[Generator[Frame, None, None]] = WeakSet()
        self._patched: set[int] = set()
        self._ends_early = False
        self._begun: list[Reading] = []  # the one that found the first frame, for `frames` to reuse
        try:
            self.info = self._describe(name, label)
        except BaseException:
            self.close()
            raise

    def _describe(self, name: str, label: str) -> SourceInfo:
        for threads in _thread_counts():
            self._drop_begun()
            self._begun.append(reading := Reading(*self._seeker.from_start(), threads))
            demuxer = reading.demuxer
            count, duration = demuxer.frame_count, demuxer.duration
            if (first := reading.peek()) and not reading.is_damaged_at(first):
                break
        if first is None:
            with self._path.open("rb") as file:
                cause = why_unreadable(file, otherwise=NO_FRAMES)
            raise SourceError("opening was cancelled" if self._stopped() else cause)
        self._first_position, self._first_time = first.position, first.time
        self._indexed = demuxer.indexes_keyframes
        self._skipped = set(range(first.position))
        if (
            duration is None or demuxer.lacks_index
        ) and self._path.stat().st_size <= _QUICK_TO_INDEX:
            self._seeker.index_until(math.inf)
            if clock := self._seeker.final_clock:
                count, duration = clock.count, clock.latest + clock.step - first.time
        spread = [first.time + (duration or 0) * n / SAMPLES for n in range(1, SAMPLES + 1)]
        self._converter = Converter(first.image, self._preview(spread))
        return SourceInfo(
            name,
            label,
            self._converter.width,
            self._converter.height,
            demuxer.rate,
            frame_count=count and count - first.position,
            duration=duration and round(duration, TIME_DIGITS),
            seekable=True,
            clock=demuxer.recorded_at,
            pixel_aspect=self._converter.upright_aspect(demuxer.pixel_aspect),
        )

    @property
    def damage(self) -> Damage:
        return Damage(len(self._skipped), self._ends_early, patched=len(self._patched))

    def frames(self, start: float = 0.0) -> Iterator[Frame]:
        frames = self._frames(round(start, TIME_DIGITS))
        self._passes.add(frames)
        return takewhile(lambda frame: not self._stopped(), marking_gaps(frames))

    def previews(self, times: Iterable[float]) -> Iterator[Picture]:
        for image in self._preview([self._first_time + time for time in times]):
            yield self._converter.frame(0, 0.0, image).picture

    def samples(self, start: float, interval: float) -> Generator[Frame, None, None]:
        with suppress(SourceError, FrameError, OSError):  # `frames` will report it
            demuxer, packets = self._packets_from(start)
            found = sample(packets, interval, self._open, thread_count())
            with closing(demuxer.container), closing(found):
                for number, moment, image in found:
                    time = round(moment - self._first_time, TIME_DIGITS)
                    if time >= start:
                        yield self._converter.frame(number - self._first_position, time, image)

    def close(self) -> None:
        super().close()
        self._drop_begun()
        for frames in list(self._passes):
            with suppress(ValueError):  # running on another thread, where it is about to end
                frames.close()

    def _frames(self, start: float) -> Generator[Frame, None, None]:
        try:
            for decoded in self._decode(start):
                if decoded.lost_before:
                    lost = range(decoded.position - decoded.lost_before, decoded.position)
                    self._skipped.update(lost)
                if decoded.patched:
                    self._patched.add(decoded.position)
                index = decoded.position - self._first_position
                yield self._converter.frame(index, self._time_of(decoded), decoded.image)
        except (SourceError, FrameError, OSError, av.FFmpegError) as error:
            cause = getattr(error, "strerror", None) or error
            raise SourceError(f"{self.info.label}: reading failed: {cause}") from None

    def _preview(self, times: list[float]) -> Iterator[av.VideoFrame]:
        if not times:
            return
        with suppress(SourceError, OSError):  # `frames` will report it
            must_index = not self._indexed and times[0] > self._first_time
            demuxer, packets = (
                self._seeker.before(times[0]) if must_index else self._seeker.from_start()
            )
            with closing(demuxer.container):
                images = preview(demuxer, packets, times)
                yield from takewhile(lambda image: not self._stopped(), images)

    def _decode(self, start: float) -> Iterator[Decoded]:
        """Decode on several threads until the first sign of damage, and on one from there.

        With frame threads, a fault among the last packets takes good frames with it, and what
        is patched depends on timing.
        """
        position = -1  # of the last frame given; `start` moves along with it
        for threads in _thread_counts():
            with closing(self._reading(start, threads)) as reading:
                decoder = reading.decoder
                for count, decoded in enumerate(reading):
                    if self._stopped():
                        return
                    time = self._time_of(decoded)
                    if decoded.position <= position or time < start:
                        continue
                    # A loss before `start` is no damage here, unless the threads caused it.
                    if count == 0 and (threads == 1 or time == start):
                        decoded, decoder.faults = decoded._replace(lost_before=0), 0
                    if threads > 1 and reading.is_damaged_at(decoded):
                        break
                    position, start = decoded.position, time
                    yield decoded
                else:
                    if self._stopped():
                        return
                    if threads == 1 or not decoder.lost_at_end:
                        self._skipped.update(decoder.lost_at_end if position >= 0 else ())
                        self._ends_early = self._is_cut_off(reading.demuxer)
                        return

    def _is_cut_off(self, demuxer: Demuxer) -> bool:
        if demuxer.kind == "avi" and not demuxer.fault and demuxer.ends_early():
            with self._path.open("rb") as file:  # it may just end in placeholders
                return not is_whole_avi(file)
        return demuxer.ends_early()

    def _reading(self, start: float, threads: int) -> Reading:
        with suppress(IndexError):  # none is left, or `close` has just taken it
            begun = self._begun.pop()
            if start <= 0 and begun.threads == threads:
                return begun
            begun.close()
        return Reading(*self._packets_from(start), threads)

    def _packets_from(self, start: float) -> tuple[Demuxer, Iterator[Stamped]]:
        seeker = self._seeker
        return seeker.before(self._first_time + start) if start > 0 else seeker.from_start()

    def _drop_begun(self) -> None:
        with suppress(IndexError):
            self._begun.pop().close()

    def _time_of(self, decoded: Decoded) -> float:
        return round(decoded.time - self._first_time, TIME_DIGITS)

    def _open(self) -> Demuxer:
        try:
            # Without the prefix, FFmpeg would take what precedes a colon for a protocol.
            return Demuxer(open_container(f"file:{self._path}"), self._fps)
        except av.FFmpegError:
            with self._path.open("rb") as file:
                raise SourceError(why_unreadable(file)) from None


def _thread_counts() -> tuple[int, ...]:
    """The decoder's threads for undamaged footage, and then from the first damage on."""
    threads = min(thread_count(_THREADS_PER_CORE), _MOST_THREADS)
    return (threads, 1) if threads > 1 else (1,)
