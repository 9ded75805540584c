"""Times are the file's own where it has sound ones, and always rise."""

from fractions import Fraction
from itertools import pairwise

import av
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.footage import numbered_frames, write_video
from tests.sources.reading import in_step, listing, read_whole
from vision_app._sources import Damage, open_source
from vision_app._sources.files.timeline import PacketClock, PacketMatcher

FRAMES = numbered_frames(120)
B_FRAMES = {"crf": "14", "x264-params": "keyint=30:bframes=3:b-adapt=0:scenecut=0"}


def remux(source, target, retime):
    with av.open(source) as reading, av.open(target, "w") as writing:
        stream = writing.add_stream_from_template(reading.streams.video[0])
        for number, packet in enumerate(p for p in reading.demux(video=0) if p.size):
            retime(number, packet)
            packet.stream = stream
            writing.mux(packet)
    return target


@pytest.mark.parametrize("suffix", [".mp4", ".mkv", ".ts"])
def test_a_variable_rate_keeps_its_true_times(tmp_path, suffix):
    times = [i / 25 if i < 50 else 2 + (i - 50) / 5 + 60 * (i >= 100) for i in range(120)]
    path = write_video(tmp_path / f"a{suffix}", FRAMES, times=times, options=B_FRAMES)
    expected = [(i, pytest.approx(times[i]), i) for i in range(120)]
    with open_source(path) as source:
        assert listing(source.frames()) == expected
        assert listing(source.frames(4.0)) == expected[60:]
        assert listing(source.frames(30)) == expected[100:]
        assert source.damage == Damage()


@pytest.mark.parametrize("rate", [Fraction(30000, 1001), Fraction(1, 5), 240])
@pytest.mark.parametrize("suffix", [".mp4", ".mkv", ".h264", ".avi"])
def test_any_steady_rate_is_found(tmp_path, suffix, rate):
    frames, source = read_whole(write_video(tmp_path / f"a{suffix}", FRAMES, rate=rate))
    assert listing(frames) == in_step(range(120), float(rate))
    assert source.info.rate == pytest.approx(float(rate), rel=0.01)
    assert source.damage == Damage()


@pytest.mark.parametrize("suffix", [".mkv", ".ts", ".flv"])
def test_time_counts_from_the_first_frame(tmp_path, suffix):
    times = [1000 + index / 25 for index in range(120)]
    frames, source = read_whole(write_video(tmp_path / f"a{suffix}", FRAMES, times=times))
    assert listing(frames) == in_step(range(120))
    assert source.info.duration == pytest.approx(4.8, abs=0.1)
    assert source.damage == Damage()


@pytest.mark.parametrize("length", [5, 40])
def test_a_clock_that_restarts_runs_on(tmp_path, length):
    parts = (FRAMES[first : first + length] for first in range(0, 120, length))
    path = tmp_path / "joined.ts"
    path.write_bytes(
        b"".join(write_video(tmp_path / "p.ts", p, options=B_FRAMES).read_bytes() for p in parts)
    )
    with open_source(path) as source:
        assert listing(source.frames()) == in_step(range(120))
        assert listing(source.frames(3.6)) == in_step(range(90, 120))
        assert source.info.duration == pytest.approx(4.8, abs=0.1)
        assert source.damage == Damage()


def test_timestamps_in_the_order_of_decoding_are_put_right(tmp_path):
    def in_stored_order(number, packet):
        packet.pts = packet.dts = number * packet.duration

    good = write_video(tmp_path / "a.mp4", FRAMES, options=B_FRAMES)
    with open_source(remux(good, tmp_path / "b.mp4", in_stored_order)) as source:
        assert listing(source.frames()) == in_step(range(120))
        assert listing(source.frames(4.0)) == in_step(range(100, 120))
        assert source.damage == Damage()


def test_timestamps_that_ffmpeg_guesses_wrongly_lose_no_frame(tmp_path):
    many_to_a_pack = {"qmax": "3", "g": "30", "bf": "2"}
    path = write_video(tmp_path / "a.mpg", FRAMES, codec="mpeg2video", options=many_to_a_pack)
    frames, source = read_whole(path)
    assert [(index, shown) for index, _, shown in listing(frames)] == [(i, i) for i in range(120)]
    assert source.damage == Damage()


def test_frames_that_an_edit_list_hides_are_neither_shown_nor_missed(tmp_path):
    def ten_frames_earlier(number, packet):
        packet.pts -= 10 * packet.duration
        packet.dts -= 10 * packet.duration

    whole = write_video(tmp_path / "a.mp4", FRAMES, options=B_FRAMES)
    expected = [(index, time, index + 10) for index, time, _ in in_step(range(110))]
    with open_source(remux(whole, tmp_path / "b.mp4", ten_frames_earlier)) as source:
        assert listing(source.frames()) == expected
        assert listing(source.frames(3.0)) == expected[75:]
        assert (source.info.frame_count, source.damage) == (110, Damage())


@pytest.mark.parametrize(
    ("timestamps", "times"),
    [
        ([0, 0, 0, 0], [0, 0.1, 0.2, 0.3]),
        ([0, 0.1, 0.1, 0.3], [0, 0.1, 0.2, 0.3]),
        ([0, None, None, 0.5], [0, 0.1, 0.2, 0.5]),
        ([50, 50.1, 3, 3.5], [50, 50.1, 50.2, 50.7]),
    ],
)
def test_missing_repeated_and_backward_timestamps_are_repaired(timestamps, times):
    clock = PacketClock(0.1, reorders=False)
    assert [clock.stamp(stamp, keyframe=False) for stamp in timestamps] == pytest.approx(times)


@given(
    st.lists(st.tuples(st.none() | st.floats(-1e5, 1e5), st.booleans()), max_size=60),
    st.booleans(),
    st.randoms(),
)
def test_times_and_positions_rise_whatever_goes_in_and_comes_out(packets, reorders, random):
    clock, matcher = PacketClock(0.04, reorders), PacketMatcher(0, 0.04)
    placed = []
    for number, (timestamp, keyframe) in enumerate(packets):
        matcher.expect(number, clock.stamp(timestamp, keyframe))
        for _ in range(random.randrange(3)):
            placed.append(matcher.place(number - random.randrange(4), clock.in_display_order))
    for (position, time), (next_position, next_time) in pairwise(placed):
        assert next_position > position
        assert round(next_time, 6) > round(time, 6)
