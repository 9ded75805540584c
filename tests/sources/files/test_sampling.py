from itertools import accumulate, pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.footage import destroy_frames, number_of, numbered_frames, write_images, write_video
from vision_app._sources import open_source
from vision_app._sources.files.sampling import Stored, runs_to_decode

X264 = {"crf": "15", "preset": "veryfast", "mbtree": "0", "sc_threshold": "0", "bf": "3"}
X265 = "keyint=30:min-keyint=30:scenecut=0:open-gop=1:log-level=none:pools=none"
ENCODINGS = {
    "closed.mp4": ("libx264", X264 | {"g": "25"}),
    "open.mp4": ("libx264", X264 | {"g": "30", "x264-params": "open-gop=1:b-adapt=0"}),
    "far.mkv": ("libx264", X264 | {"g": "170"}),
    "single.mp4": ("libx264", X264 | {"g": "9999"}),
    "bare.h264": ("libx264", X264 | {"g": "70"}),
    "open.hevc.mkv": ("libx265", {"preset": "ultrafast", "x265-params": X265}),
    "mpeg2.mpg": ("mpeg2video", {"g": "15", "bf": "2", "qmax": "3"}),
    "mpeg4.avi": ("mpeg4", {"g": "120", "bf": "2", "qmax": "3"}),
    "vp9.webm": ("libvpx-vp9", {"g": "100", "deadline": "realtime", "cpu-used": "8"}),
}


def numbers_and_times(path, start=0.0, interval=2.0):
    with open_source(path) as source:
        return [(number_of(frame.bgr()), frame.time) for frame in source.samples(start, interval)]


@pytest.mark.parametrize("name", ENCODINGS)
def test_samples_are_whole_frames_at_their_own_times_and_close_enough(tmp_path, name):
    codec, options = ENCODINGS[name]
    path = write_video(tmp_path / name, numbered_frames(400), codec=codec, options=options)
    numbers, times = zip(*numbers_and_times(path), strict=True)
    assert [number / 25 for number in numbers] == pytest.approx(times, abs=0.2)
    assert times[0] <= 2
    assert times[-1] >= 16 - 2 * 2
    assert all(0 < later - earlier <= 2.001 for earlier, later in pairwise(times))


def test_keyframes_that_are_close_enough_are_all_that_is_looked_at(tmp_path):
    path = write_video(tmp_path / "clip.mp4", numbered_frames(300), options=X264 | {"g": "50"})
    assert numbers_and_times(path) == [(number, number / 25) for number in range(0, 300, 50)]
    assert numbers_and_times(path, start=5) == [(150, 6), (200, 8), (250, 10)]


def test_where_every_frame_is_a_keyframe_a_sample_is_taken(tmp_path):
    frames = numbered_frames(100)
    video = write_video(tmp_path / "clip.avi", frames, codec="mjpeg", pixel_format="yuvj420p")
    for path in video, write_images(tmp_path / "stills", frames):
        assert numbers_and_times(path, interval=3) == [(0, 0), (25, 1), (50, 2), (75, 3)]


def test_damaged_keyframe_costs_one_sample(tmp_path):
    path = write_video(tmp_path / "clip.mp4", numbered_frames(200), options=X264 | {"g": "50"})
    assert numbers_and_times(destroy_frames(path, [100])) == [(0, 0), (50, 2), (150, 6)]


def stored(groups):
    keys = {0, *accumulate(groups)}
    return [Stored(number, number / 8, number in keys, []) for number in range(max(keys) + 1)]


@given(st.lists(st.integers(1, 90), min_size=1, max_size=12), st.sampled_from([0.5, 1, 3]))
def test_every_run_can_be_decoded_and_none_is_late(groups, interval):
    frames, before = stored(groups), None
    for run in runs_to_decode(frames, interval):
        assert run == frames[run[0].number : run[-1].number + 1]
        assert run[0].is_key or run[0].number == before.number + 1
        assert not any(frame.is_key for frame in run[1:])
        assert 0 < run[-1].time - before.time <= interval if before else run == frames[:1]
        before = run[-1]
    assert frames[-1].time - before.time <= interval


def test_decoding_between_keyframes_stops_as_early_as_it_can():
    looked_at = [run[-1].time for run in runs_to_decode(stored([32, 32]), 3)]
    assert looked_at == [0, 1, 4, 5, 8]
