"""What holds for every kind of seekable source."""

import threading

import numpy as np
import pytest

from tests.footage import destroy_frames, number_of, numbered_frames, write_images, write_video
from tests.sources.reading import in_step, listing
from vision_app._pictures import Planes
from vision_app._sources import Damage, open_source
from vision_app._sources.files import demuxing, previews, video_file

COUNT = 160
B_FRAMES = {"crf": "14", "x264-params": "keyint=30:bframes=3:b-adapt=0:scenecut=0"}
OPEN_GOP = {"crf": "14", "x264-params": B_FRAMES["x264-params"] + ":open-gop=1"}
HEVC = {"preset": "ultrafast", "x265-params": "keyint=30:log-level=none:pools=none"}
FINE = {"qmax": "3", "g": "30", "bf": "2"}
PADDED = dict.fromkeys(("b", "minrate", "maxrate", "bufsize"), "1000000")  # a real frame's size
FRAGMENTS = {"movflags": "frag_keyframe+empty_moov"}

KINDS = {
    "plain.mp4": {"options": B_FRAMES},
    "open_gop.mp4": {"options": OPEN_GOP},
    "fragments.mp4": {"options": B_FRAMES, "container_options": FRAGMENTS},
    "plain.mkv": {"options": B_FRAMES},
    "open_gop.mkv": {"options": OPEN_GOP},
    "open_gop.ts": {"options": OPEN_GOP},
    "interlaced.ts": {"options": {"crf": "14", "g": "30", "flags": "+ildct"}},
    "plain.flv": {"options": B_FRAMES},
    "b_frames.avi": {"options": B_FRAMES},
    "raw.h264": {"options": B_FRAMES},
    "open_gop.h264": {"options": OPEN_GOP},
    "raw.hevc": {"codec": "libx265", "options": HEVC},
    "hevc.mp4": {"codec": "libx265", "options": HEVC},
    "xvid.avi": {"codec": "mpeg4", "options": FINE},
    "dvd.mpg": {"codec": "mpeg2video", "options": FINE | PADDED},
    "jpeg.avi": {"codec": "mjpeg", "pixel_format": "yuvj422p"},
    "raw.mjpeg": {"codec": "mjpeg", "pixel_format": "yuvj420p"},
    "vp9.webm": {"codec": "libvpx-vp9", "options": {"g": "30", "deadline": "realtime"}},
    "windows.wmv": {"codec": "wmv2", "options": {"qmax": "3"}},
    "images": None,
}


@pytest.fixture(scope="module", params=KINDS)
def recording(request, tmp_path_factory):
    path, frames = tmp_path_factory.mktemp("kinds") / request.param, numbered_frames(COUNT)
    how = KINDS[request.param]
    return write_images(path, frames) if how is None else write_video(path, frames, **how)


def test_every_frame_comes_once_with_its_index_and_time(recording):
    with open_source(recording) as source:
        assert listing(source.frames()) == in_step(range(COUNT))
        assert source.damage == Damage()


def test_info_describes_the_recording(recording):
    with open_source(recording) as source:
        info, image = source.info, next(source.frames()).bgr()
    assert (info.name, info.width, info.height, info.rate) == (recording.stem, 96, 64, 25)
    assert info.frame_count in (None, COUNT)
    assert info.duration == pytest.approx(COUNT / 25, abs=0.13)
    assert info.seekable and not info.live
    assert (image.shape, image.dtype, image.flags.c_contiguous) == ((64, 96, 3), np.uint8, True)


def test_a_seek_lands_on_the_very_frame_in_any_order(recording):
    with open_source(recording) as source:
        for index in (131, 1, 29, 30, 31, 159, 58, 59, 60, 0, 95, 120):
            assert listing(source.frames(index / 25)) == in_step(range(index, COUNT))
        assert next(source.frames(2.01)).index == 51
        assert list(source.frames(100)) == []
        assert source.damage == Damage()


def test_two_readings_do_not_disturb_each_other(recording):
    with open_source(recording) as source:
        early, late = source.frames(), source.frames(4.0)
        frames = [next(reading) for reading in (early, late, early, late)]
    assert listing(frames) == in_step([0, 100, 1, 101])


def test_a_video_is_opened_once_to_be_read_and_closed_even_if_it_never_is(tmp_path, monkeypatch):
    path, opened = write_video(tmp_path / "a.mp4", numbered_frames(9)), []

    def open_container(target):
        opened.append(demuxing.open_container(target))
        return opened[-1]

    monkeypatch.setattr(video_file, "open_container", open_container)
    with open_source(path) as source:
        assert listing(source.frames()) == in_step(range(9))
    open_source(path).close()
    assert [len(container.streams) for container in opened] == [0, 0]  # closing clears them


@pytest.mark.parametrize("how", ["cancel", "close"])
def test_stopping_ends_the_frames_and_is_no_damage(recording, how):
    cancel = threading.Event()
    with open_source(recording, cancel=cancel) as source:
        frames = source.frames()
        next(frames)
        cancel.set() if how == "cancel" else source.close()
        assert list(frames) == []
        assert source.damage == Damage()


def test_a_second_seek_does_not_read_the_file_from_its_start(recording, monkeypatch):
    monkeypatch.setattr(video_file, "thread_count", lambda _: 1)  # threads read ahead
    read, packets = [], demuxing.Demuxer.packets
    with open_source(recording) as source:
        next(source.frames(6.2))
        counted = lambda self: (read.append(1) or packet for packet in packets(self))  # noqa: E731
        monkeypatch.setattr(demuxing.Demuxer, "packets", counted)
        assert next(source.frames(5.6)).index == 140
    assert len(read) < 140 or recording.suffix == ".mpg"  # whose frames may have no byte position


def numbers_previewed(source, times):
    pictures = source.previews(times)
    return [
        number_of(p.luma[:, : p.width, None].repeat(3, 2) if isinstance(p, Planes) else p)
        for p in pictures
    ]


def test_previews_come_from_about_their_times_and_disturb_no_reading(recording):
    with open_source(recording) as source:
        reading = source.frames()
        first = next(reading)
        for times in ([0.1, 1.1, 2.5, 3.5, 4.9, 5.9], [2.5, 3.5]):
            assert numbers_previewed(source, times) == [
                pytest.approx(25 * t, abs=15) for t in times
            ]
        assert listing([first, *reading]) == in_step(range(COUNT))
        assert source.damage == Damage()


def test_no_picture_is_previewed_twice(recording):
    with open_source(recording) as source:
        numbers = numbers_previewed(source, np.arange(0, 9, 0.02))
        assert numbers == sorted(set(numbers)) and len(numbers) >= 5
        assert numbers_previewed(source, []) == []


@pytest.mark.parametrize("suffix", [".mp4", ".mkv", ".avi", ".ts", ".h264"])
def test_with_one_keyframe_previews_go_as_far_as_their_budget(tmp_path, monkeypatch, suffix):
    path = write_video(
        tmp_path / f"a{suffix}", numbered_frames(COUNT), options={"g": "999", "sc_threshold": "0"}
    )
    with open_source(path) as source:
        assert numbers_previewed(source, range(6)) == pytest.approx(range(0, 150, 25), abs=4)
        monkeypatch.setattr(previews, "_PIXEL_BUDGET", 60 * 96 * 64)
        assert numbers_previewed(source, range(6)) == pytest.approx([0, 25, 50, 60], abs=4)


def test_previews_pass_over_damage_without_counting_it(tmp_path):
    path = write_video(tmp_path / "a.mp4", numbered_frames(COUNT), options=B_FRAMES)
    with open_source(destroy_frames(path, [60])) as source:
        assert numbers_previewed(source, np.arange(6) * 1.2) == [0, 30, 90, 120, 150]
        assert source.damage == Damage()
