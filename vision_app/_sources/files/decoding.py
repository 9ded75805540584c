"""Decodes packets into frames with positions and times, and carries on past damage."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple

import av

from vision_app._pictures import MAX_PIXELS
from vision_app._sources.files.demuxing import Demuxer, Stamped
from vision_app._sources.files.timeline import PacketMatcher


class Decoded(NamedTuple):
    position: int
    time: float  # on the container's clock
    image: av.VideoFrame
    lost_before: int  # frames between the last one and this that could not be decoded
    patched: bool


class Decoder:
    """One pass over `packets`, the first of which has the number `demuxer.clock.count`."""

    def __init__(self, demuxer: Demuxer, packets: Iterable[Stamped], threads: int = 1) -> None:
        self._demuxer = demuxer
        self._packets = packets
        self._matcher = PacketMatcher(demuxer.clock.count, demuxer.clock.step)
        self._codec = demuxer.stream.codec_context
        self._codec.options = {"max_pixels": str(MAX_PIXELS)}
        if threads > 1:  # threads may not mark a patched frame, so make them raise an error
            self._codec.options["err_detect"] = "explode"
        self._codec.thread_type = "AUTO"
        self._codec.thread_count = threads
        self.faults = 0

    @property
    def lost_at_end(self) -> range:
        """The positions of the packets that never gave a frame. Ask after the last frame."""
        return range(self._matcher.position, self._matcher.position + self._matcher.awaited)

    def __iter__(self) -> Iterator[Decoded]:
        for stamped in self._packets:
            if stamped.number is not None:
                self._matcher.expect(stamped.number, stamped.time, stamped.missing_before)
            # The decoder copies pts to the frame, so pts can tell which packet a frame came from.
            stamped.packet.pts, stamped.packet.dts = stamped.number, None
            yield from self._decode(stamped.packet)
        yield from self._decode(None)

    def _decode(self, packet: av.Packet | None) -> Iterator[Decoded]:
        try:
            images = self._codec.decode(packet)
        except av.FFmpegError:
            self.faults += 1
            return
        for image in images:
            expected = self._matcher.position
            position, time = self._matcher.place(image.pts, self._demuxer.clock.in_display_order)
            yield Decoded(position, time, image, position - expected, image.is_corrupt)


class Reading:
    """One pass of a decoder through a file, whose first frame can be peeked at."""

    def __init__(self, demuxer: Demuxer, packets: Iterator[Stamped], threads: int) -> None:
        self.demuxer, self.threads = demuxer, threads
        self.decoder = Decoder(demuxer, packets, threads)
        self._frames, self._peeked = iter(self.decoder), list[Decoded]()

    def peek(self) -> Decoded | None:
        self._peeked = self._peeked or list(islice(self._frames, 1))
        return self._peeked[0] if self._peeked else None

    def __iter__(self) -> Iterator[Decoded]:
        if self._peeked:
            yield self._peeked.pop()
        yield from self._frames

    def is_damaged_at(self, decoded: Decoded) -> bool:
        return bool(self.decoder.faults or decoded.lost_before or decoded.patched)

    def close(self) -> None:
        self.demuxer.container.close()
