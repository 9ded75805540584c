"""Pictures from near given times of a video, at the cost of one keyframe each."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice, takewhile
from math import inf
from typing import NamedTuple

import av

from vision_app._pictures import MAX_PIXELS
from vision_app._sources.files.demuxing import Demuxer, Stamped

_ENOUGH = 5  # keyframes; with fewer, the frames that follow them are decoded too
_PIXEL_BUDGET = 64_000_000  # for those frames: 30 at 1080p, or 830 at 320×240
_MOST_PACKETS = 64  # packets after a seek, among which a keyframe must be


class _Keyframe(NamedTuple):
    time: float
    packet: av.Packet


def preview(
    demuxer: Demuxer, packets: Iterator[Stamped], times: Sequence[float]
) -> Iterator[av.VideoFrame]:
    """Distinct frames near rising `times`, on the container's clock. Damage is passed over.

    `packets` are the demuxer's own, from before the first time. Only a format without an index
    needs them.
    """
    codec = demuxer.stream.codec_context
    codec.options, codec.thread_count = {"max_pixels": str(MAX_PIXELS)}, 1
    near = _look_up(demuxer, times) if demuxer.indexes_keyframes else _search(packets, times)
    keyframes = sorted({key.time: key for key in near}.values())
    matched = {min(times, key=lambda time: abs(time - key.time)) for key in keyframes}
    unmatched = [] if len(keyframes) >= _ENOUGH else [time for time in times if time not in matched]
    pixels = max(codec.width * codec.height, 1)
    for key, end in zip(keyframes, [*(key.time for key in keyframes[1:]), inf], strict=False):
        wanted = [time for time in unmatched if key.time < time < end]
        budget = _PIXEL_BUDGET // pixels // len(keyframes) if wanted else 0
        with suppress(av.FFmpegError):
            run = takewhile(lambda item: not item[1].is_corrupt, _decode(demuxer, key, budget))
            yield from _pick(run, [key.time, *wanted])


def _look_up(demuxer: Demuxer, times: Sequence[float]) -> Iterator[_Keyframe]:
    tick = float(demuxer.stream.time_base or 1)
    for time in times:
        neighbours = []
        for backward in (True, False):
            with suppress(av.FFmpegError):
                demuxer.container.seek(round(time / tick), stream=demuxer.stream, backward=backward)
                packets = islice(demuxer.packets(), _MOST_PACKETS)
                packet = next((packet for packet in packets if packet.is_keyframe), None)
                if packet:
                    neighbours.append(_Keyframe(_ticks(packet) * tick, packet))
        if neighbours:
            yield _nearest(neighbours, time)


def _search(packets: Iterator[Stamped], times: Sequence[float]) -> Iterator[_Keyframe]:
    waiting, neighbours = list(times), list[_Keyframe]()
    for stamped in packets:
        if stamped.number is None:
            continue
        if stamped.packet.is_keyframe:
            neighbours = [*neighbours[-1:], _Keyframe(stamped.time, stamped.packet)]
            while waiting and waiting[0] <= stamped.time:
                yield _nearest(neighbours, waiting.pop(0))
        if not waiting or (
            neighbours and stamped.time - waiting[-1] > waiting[-1] - neighbours[-1].time
        ):
            break  # no later keyframe can be nearer
    if waiting:
        yield from neighbours[-1:]


def _ticks(packet: av.Packet) -> int:
    return (packet.dts if packet.pts is None else packet.pts) or 0


def _nearest(keyframes: list[_Keyframe], time: float) -> _Keyframe:
    return min(keyframes, key=lambda key: abs(key.time - time))


def _decode(demuxer: Demuxer, key: _Keyframe, more: int) -> Iterator[tuple[float, av.VideoFrame]]:
    """The keyframe, and at most `more` of the frames up to the next one, with their times."""
    codec, start = demuxer.stream.codec_context, key.packet.pts
    codec.flush_buffers()
    more = max(more, demuxer.may_split_fields)
    following = list(islice(_packets_after(demuxer, key.packet), more))
    images = chain.from_iterable(map(codec.decode, [key.packet, *following, None]))
    for count, image in enumerate(images):
        if demuxer.untimed or start is None or image.pts is None:
            yield key.time + count / demuxer.rate, image
        else:
            yield key.time + float((image.pts - start) * (demuxer.stream.time_base or 0)), image


def _packets_after(demuxer: Demuxer, key: av.Packet) -> Iterator[av.Packet]:
    if key.pos is None:
        return
    if demuxer.lacks_index:
        demuxer.container.seek(key.pos, unsupported_byte_offset=True)
    else:
        demuxer.container.seek(_ticks(key), stream=demuxer.stream)
    packets = demuxer.packets()
    if any(packet.pos == key.pos for packet in islice(packets, _MOST_PACKETS)):
        yield from takewhile(lambda packet: not packet.is_keyframe, packets)


def _pick(
    run: Iterator[tuple[float, av.VideoFrame]], times: list[float]
) -> Iterator[av.VideoFrame]:
    """The first frame, one at each later time, and the last if the run stops short of a time."""
    passed_over = None
    for count, (time, image) in enumerate(run):
        passed_over = image
        if count == 0 or time >= times[0]:
            passed_over, times = None, [later for later in times[1:] if later > time]
            yield image
        if not times:
            return
    if passed_over:
        yield passed_over
