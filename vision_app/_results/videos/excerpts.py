"""Each event as the original video with its sound. Packets are copied; nothing is encoded."""

from collections import deque
from collections.abc import Iterator
from pathlib import Path

import av

from vision_app._analysis.records import Event, Findings
from vision_app._errors import SourceError
from vision_app._results.output import Output
from vision_app._results.spool import Spool
from vision_app._results.videos.clips import clip_name
from vision_app._results.videos.excerpt_file import ExcerptFile, choose_container
from vision_app._settings import Settings
from vision_app._sources.files.demuxing import Demuxer, open_container
from vision_app._sources.live.packet_buffer import Timed, own_time

_INTERLEAVING = 2.0  # seconds by which a file's sound may be stored before or after its picture


class Excerpts(Output):
    """Collects the events, and copies them in one pass over the file when the run has ended."""

    def __init__(self, folder: Path, video: Path, rate: float, settings: Settings) -> None:
        folder.mkdir(exist_ok=True)
        self._folder, self._video, self._rate = folder, video, rate
        self._before, self._after = settings.event_before, settings.event_after
        self._events: Spool[Event] = Spool(folder)

    def note(self, findings: Findings) -> None:
        self._events.extend(findings.events)

    def copy(self) -> list[str]:
        """Write the excerpts, and return warnings. Only a fault of the disk is raised."""
        if not self._events:
            return []
        try:
            with open_container(f"file:{self._video.absolute()}") as container:
                return self._copy_from(Demuxer(container, self._rate), self._video.suffix)
        except (av.FFmpegError, SourceError, ValueError) as error:
            return [f"not all excerpts could be copied: {getattr(error, 'strerror', error)}"]

    def _copy_from(self, demuxer: Demuxer, suffix: str) -> list[str]:
        sound = [stream for stream in demuxer.container.streams.audio if stream.codec_context]
        streams = {stream.index: stream for stream in (demuxer.stream, *sound)}
        kind = choose_container(demuxer.kind, suffix, streams)
        events = iter(self._events)
        event = next(events, None)
        held: deque[Timed] = deque()  # from the key frame that the next excerpt would start at
        copying: list[ExcerptFile] = []
        try:
            for timed in _timed_packets(demuxer):
                for excerpt in copying:
                    excerpt.add(timed)
                held.append(timed)
                if timed.is_key and (not event or timed.time <= event.start - self._before):
                    _drop_before(held, timed)
                while event and timed.is_video and timed.time >= event.start:
                    path = self._folder / clip_name(event, kind.suffix)
                    span = event.start - self._before, event.end + self._after
                    copying.append(ExcerptFile(path, kind, streams, *span))
                    copying[-1].begin(held)
                    if event := next(events, None):
                        _drop_before(held, _last_key(held, event.start - self._before))
                while copying and timed.is_video and timed.time > copying[0].end + _INTERLEAVING:
                    copying.pop(0).close()
                if not (event or copying):
                    break
        finally:
            while copying:
                copying.pop().close()
        return [f"no excerpts from event {event.number} on: the file ends first"] if event else []


def _timed_packets(demuxer: Demuxer) -> Iterator[Timed]:
    """The video's and the sound's packets, on the clock of the frames that were analysed."""
    origin: float | None = None  # the first frame's time by the demuxer
    shift = time = 0.0  # a packet's timestamp plus `shift` is its time among the frames
    early: deque[av.Packet] = deque(maxlen=500)  # sound that is stored before any picture
    for packet in demuxer.packets(with_sound=True):
        if packet.stream_index == demuxer.stream.index:
            stamped = demuxer.stamp(packet)
            own = own_time(packet)
            if stamped.number is not None:
                origin = stamped.time if origin is None else origin
                time = round(stamped.time - origin, 6)
                shift = shift if own is None else time - own
            elif own is not None:  # it is not shown, but later frames may refer to it
                time = own + shift
            yield Timed.of(packet, time, is_video=True)
        else:
            early.append(packet)
        while early and origin is not None:
            if (own := own_time(early[0])) is not None:
                yield Timed.of(early[0], own + shift, is_video=False)
            early.popleft()


def _last_key(held: deque[Timed], time: float) -> Timed | None:
    return next((timed for timed in reversed(held) if timed.is_key and timed.time <= time), None)


def _drop_before(held: deque[Timed], key: Timed | None) -> None:
    """Drop the pictures that are stored before a key frame, and the sound from before its time."""
    if key is None:
        return
    sound = []
    while held[0] is not key:
        if not (timed := held.popleft()).is_video and timed.time >= key.time:
            sound.append(timed)
    held.extendleft(reversed(sound))
