"""Excerpts of a source that cannot be read again, written while each event goes on."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from math import inf
from pathlib import Path
from typing import TYPE_CHECKING

import av

from vision_app._analysis.records import Event, Findings
from vision_app._analysis.tracking.confirming import LOOK_BACK
from vision_app._pipeline.result import Result
from vision_app._results.output import Output
from vision_app._results.videos.clips import clip_name
from vision_app._results.videos.encoding import BufferEncoder
from vision_app._results.videos.excerpt_file import ExcerptFile, choose_live_container
from vision_app._results.videos.muxing import VideoShape
from vision_app._settings import Settings

if TYPE_CHECKING:
    from vision_app._sources.live.packet_buffer import PacketBuffer, Timed

_LAG = 4.0  # seconds by which the analysis may trail the buffer
_REORDERING = 0.5  # seconds after an excerpt's end until all its packets have come
_NO_ROOM = "some excerpts are cut short or missing: there was no room for them"


@dataclass
class _Excerpt:
    event: Event
    buffer: PacketBuffer
    shift: float  # turns the frames' time into the buffer's
    growing: bool = True
    failed: bool = False
    file: ExcerptFile | None = None
    position: int = 0  # in the buffer, of the next packet to copy


class LiveExcerpts(Output):
    """Copies a stream's packets, and encodes frames that came without any.

    If an excerpt cannot be written, the others go on, and `warnings` says why.
    """

    def __init__(
        self, folder: Path, shape: VideoShape, settings: Settings, has_room: Callable[[], bool]
    ) -> None:
        folder.mkdir(exist_ok=True)
        self.warnings: set[str] = set()
        self._folder, self._has_room = folder, has_room
        self._before, self._after = settings.event_before, settings.event_after
        undecided = LOOK_BACK + settings.event_min_length + settings.event_gap
        self._reach = self._before + undecided + 2 / shape.rate + _LAG
        self._encoder = BufferEncoder(shape)
        self._buffer: PacketBuffer | None = None
        self._shift = 0.0
        self._open: dict[int, _Excerpt] = {}

    def write(self, result: Result) -> None:
        frame = result.frame
        buffer, time = (
            (frame.buffer, frame.buffer_time) if frame.buffer else self._encoder.add(frame)
        )
        buffer.reach = self._reach
        if buffer is not self._buffer:  # a new connection: finish the old one's excerpts first
            self._follow(Findings(events=result.findings.events))
            self.close()
            result = result._replace(findings=result.findings._replace(events=()))
        self._buffer, self._shift = buffer, time - frame.time
        self._follow(result.findings)
        for excerpt in list(self._open.values()):
            is_over = frame.time > excerpt.event.end + self._after + _REORDERING
            self._advance(excerpt, to_the_end=is_over and not excerpt.growing)

    def note(self, findings: Findings) -> None:
        self._follow(findings)
        self.close()  # no frames will come for the rest of their padding

    def close(self) -> None:
        for excerpt in list(self._open.values()):
            self._advance(excerpt, to_the_end=True)

    def _follow(self, findings: Findings) -> None:
        current = findings.current
        for event in findings.events:
            self._extend(event).growing = False
        for number, excerpt in list(self._open.items()):
            if excerpt.growing and not (current and current.number == number):  # it was withdrawn
                del self._open[number]
                self._abandon(excerpt)
                for path in self._folder.glob(clip_name(excerpt.event, ".*")):
                    path.unlink()
        if current:
            self._extend(current)

    def _extend(self, event: Event) -> _Excerpt:
        assert self._buffer  # `write` has set it, since every event has a frame
        excerpt = self._open.setdefault(event.number, _Excerpt(event, self._buffer, self._shift))
        excerpt.event = event
        return excerpt

    def _advance(self, excerpt: _Excerpt, *, to_the_end: bool) -> None:
        if to_the_end:
            del self._open[excerpt.event.number]
        if excerpt.failed:
            return
        if not self._has_room():
            self._give_up(excerpt, _NO_ROOM)
            return
        try:
            self._copy(excerpt, to_the_end)
            if to_the_end and excerpt.file:
                file, excerpt.file = excerpt.file, None
                file.close()
            elif to_the_end:
                self.warnings.add("some excerpts are missing: the stream sent no key frame")
        except (OSError, ValueError, av.FFmpegError) as error:
            cause = getattr(error, "strerror", None) or error
            self._give_up(excerpt, f"some excerpts are cut short or missing: {cause}")

    def _copy(self, excerpt: _Excerpt, to_the_end: bool) -> None:
        buffer, event = excerpt.buffer, excerpt.event
        start = event.start - self._before + excerpt.shift
        end = event.end + self._after + excerpt.shift
        if excerpt.file is None:
            if (key := buffer.key_before(start)) is None:
                return
            excerpt.position = key
        packets: list[Timed] = []
        for position, timed in buffer.since(excerpt.position):
            if timed.time > (inf if to_the_end else end) and (packets or excerpt.file):
                break  # it stays in the buffer, in case the event goes on
            packets.append(timed)
            excerpt.position = position + 1
        if excerpt.file:
            excerpt.file.end = end
            for timed in packets:
                excerpt.file.add(timed)
        elif any(timed.is_key for timed in packets):
            kind, streams = choose_live_container(buffer.streams)
            path = self._folder / clip_name(event, kind.suffix)
            excerpt.file = ExcerptFile(path, kind, streams, start, end)
            excerpt.file.begin(packets)

    def _give_up(self, excerpt: _Excerpt, warning: str) -> None:
        self.warnings.add(warning)
        self._abandon(excerpt)
        for path in self._folder.glob(clip_name(excerpt.event, ".*")):
            with suppress(OSError):
                if not path.stat().st_size:
                    path.unlink()

    def _abandon(self, excerpt: _Excerpt) -> None:
        file, excerpt.file, excerpt.failed = excerpt.file, None, True
        if file:
            with suppress(OSError, ValueError, av.FFmpegError):
                file.close()
