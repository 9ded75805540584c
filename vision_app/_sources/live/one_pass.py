"""Video that FFmpeg reads once from start to end: a network stream, a download or a pipe."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from fractions import Fraction
from itertools import chain, takewhile
from time import monotonic

import av

from vision_app._errors import SourceError
from vision_app._sources.files.conversion import Converter
from vision_app._sources.files.decoding import Decoder
from vision_app._sources.files.demuxing import Demuxer, Stamped
from vision_app._sources.files.diagnosis import NO_FRAMES, why_unreachable
from vision_app._sources.gaps import marking_gaps
from vision_app._sources.live.pace import PaceWatch
from vision_app._sources.live.packet_buffer import PacketBuffer, Timed, own_time
from vision_app._sources.source import Damage, Frame, SourceInfo

_KEYFRAME_TIMEOUT = 30.0  # seconds that a live stream may send nothing that can be decoded
_LEAST_STEP = 0.001  # seconds
_FINE_TICK = Fraction(1, 90_000)


class OnePass:
    """A feed's connection. It closes the demuxer, and takes over `resources` if it opens.

    `fault` tells of an error that FFmpeg saw only as the end. `waits` counts the times that a pipe
    ran dry, to tell whether it is live. `packets` are the demuxer's, if some are to be left out.
    """

    def __init__(
        self,
        demuxer: Demuxer,
        *,
        endless: bool,
        resources: ExitStack | None = None,
        fault: Callable[[], SourceError | None] = lambda: None,
        waits: Callable[[], int] | None = None,
        packets: Iterable[av.Packet] | None = None,
    ) -> None:
        self._demuxer, self._fault = demuxer, fault
        live = self.endless = endless
        self.damage = Damage()
        self._decoded_at = monotonic()
        # FFmpeg makes up 25 frames a second for these, however fast they really come.
        self.timed_by_arrival = endless and (demuxer.untimed or demuxer.kind == "mpjpeg")
        self._buffer = PacketBuffer()
        packets = demuxer.packets(with_sound=True) if packets is None else packets
        pictures = self._buffered(takewhile(self._is_decoding, packets))
        watch = PaceWatch(pictures, waits) if waits else None
        self._decoder = Decoder(demuxer, watch or pictures)
        self._rest = iter(self._decoder)
        resources = resources or ExitStack()
        with ExitStack() as cleanup:
            cleanup.callback(demuxer.container.close)
            if watch:
                cleanup.callback(watch.close)
                live = watch.is_real_time()
            first = next(self._rest, None)
            if first is None:
                raise self._why_it_ended(NO_FRAMES)
            self._converter = Converter(first.image)
            self._buffer.describe_as(demuxer, first.image.width, first.image.height)
            resources.push(cleanup.pop_all())
        self._resources = resources.pop_all()
        # Joining a live stream between two keyframes is no damage.
        self._first = first._replace(lost_before=0) if live else first
        self.info = SourceInfo(
            "", "", self._converter.width, self._converter.height, demuxer.rate,
            duration=None if live else demuxer.duration, live=live, clock=demuxer.recorded_at,
            pixel_aspect=self._converter.upright_aspect(demuxer.pixel_aspect),
        )  # fmt: skip

    def frames(self, size: tuple[int, int]) -> Iterator[Frame]:
        self._converter.resize_to(*size)
        yield from marking_gaps(self._frames())
        if self.endless:
            raise self._why_it_ended("the stream ended")
        self._add_damage(len(self._decoder.lost_at_end), 0)
        ends_early = bool(self._fault()) or self._demuxer.ends_early()
        self.damage = replace(self.damage, ends_early=ends_early)

    def close(self) -> None:
        self._resources.close()

    def _frames(self) -> Iterator[Frame]:
        first = self._first
        began, time = monotonic(), -_LEAST_STEP
        for decoded in chain([first], self._rest):
            self._decoded_at = monotonic()
            if self.timed_by_arrival:
                if decoded is not first and (self._fault() or self._demuxer.fault):
                    return  # the decoder held this frame until the time-out, so its time is unknown
                time = max(self._decoded_at - began, time + _LEAST_STEP)
            else:
                time = decoded.time - first.time
            if decoded.lost_before or decoded.patched:
                self._add_damage(decoded.lost_before, decoded.patched)
            frame = self._converter.frame(decoded.position - first.position, time, decoded.image)
            if self._buffer.streams:
                frame.buffer = self._buffer
                frame.buffer_time = self._decoded_at if self.timed_by_arrival else decoded.time
            yield frame

    def _buffered(self, packets: Iterable[av.Packet]) -> Iterator[Stamped]:
        """Yields the video's packets, and copies them and the sound's to the buffer."""
        demuxer = self._demuxer
        time, shift = 0.0, None  # `shift` turns a packet's own time into the buffer's
        for packet in packets:
            own = own_time(packet)
            if packet.stream_index != demuxer.stream.index:
                if own is not None and shift is not None:
                    self._buffer.add(Timed.of(packet, own + shift, is_video=False))
                continue
            stamped = demuxer.stamp(packet)
            if stamped.number is not None:
                time = monotonic() if self.timed_by_arrival else stamped.time
                shift = shift if own is None else time - own
            timed = Timed.of(packet, time, is_video=True)
            if self.timed_by_arrival:
                timed = timed._replace(time_base=_FINE_TICK, delay=0, duration=None)
            self._buffer.add(timed)
            yield stamped

    def _is_decoding(self, packet: av.Packet) -> bool:
        return not self.endless or monotonic() - self._decoded_at < _KEYFRAME_TIMEOUT

    def _add_damage(self, skipped: int, patched: int) -> None:
        so_far = self.damage
        self.damage = Damage(skipped=so_far.skipped + skipped, patched=so_far.patched + patched)

    def _why_it_ended(self, otherwise: str) -> SourceError:
        error = self._demuxer.fault
        return self._fault() or SourceError(why_unreachable(error) if error else otherwise)
