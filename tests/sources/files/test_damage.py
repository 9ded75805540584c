"""Damage is skipped, counted and reported, and files that are no video are named as such."""

import os
import random
import shutil
import sys
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

import av
import numpy as np
import pytest

from tests.footage import cut_off, destroy_frames, numbered_frames, square_scene, write_video
from tests.sources.reading import in_step, listing, read_whole, refusal
from vision_app._errors import SourceError
from vision_app._sources import Damage, open_source
from vision_app._sources.files import video_file

FRAMES = numbered_frames(100)
B_FRAMES = {"crf": "14", "x264-params": "keyint=25:bframes=3:b-adapt=0:scenecut=0"}
INDEX_FIRST = {"movflags": "faststart"}


@pytest.fixture(params=[1, 6, 21], ids="{} threads".format)
def any_threads(request, monkeypatch):
    monkeypatch.setattr(video_file, "thread_count", lambda _: request.param)


@pytest.fixture(scope="module")
def scene():
    return square_scene(size=(96, 64), appears=0, noise=4)


def with_sound(path, seconds, *, video=(), cover=False):
    with av.open(path, "w") as container:
        if cover or len(video):
            codec, layout = ("mjpeg", "yuvj420p") if cover else ("libx264", "yuv420p")
            picture = container.add_stream(codec, 25, width=96, height=64, pix_fmt=layout)
        if cover:
            picture.disposition, video = av.stream.Disposition.attached_pic, FRAMES[:1]
        sound = container.add_stream("aac", 8000, layout="mono")
        for index, image in enumerate(video):
            frame = av.VideoFrame.from_ndarray(image, "bgr24")
            frame.pts, frame.time_base = index, Fraction(1, 25)
            container.mux(picture.encode(frame))
        if len(video):
            container.mux(picture.encode())
        hiss = np.random.default_rng(0).uniform(-1, 1, (1, 8000 * seconds)).astype(np.float32)
        samples = av.AudioFrame.from_ndarray(hiss, "fltp", "mono")
        samples.sample_rate, samples.pts = 8000, 0
        container.mux([*sound.encode(samples), *sound.encode()])
    return path


@pytest.mark.parametrize("lost", [[26], [30, 31, 32, 34], [97], [98], [96, 97, 98], [24, 74]])
def test_destroyed_frames_leave_gaps_and_all_others_keep_their_time(tmp_path, any_threads, lost):
    path = destroy_frames(write_video(tmp_path / "a.mp4", FRAMES, options=B_FRAMES), lost)
    kept = [index for index in range(100) if index not in lost]
    with open_source(path) as source:
        assert [(frame.index, frame.time) for frame in source.frames()] == [
            (index, pytest.approx(index / 25)) for index in kept
        ]
        assert listing(source.frames(2.0))[:20] == in_step(range(50, 70))
        list(source.frames())
        assert source.damage.skipped == len(lost)
        assert f"skipped {len(lost)} damaged frame" in source.damage.warnings()[0]


def test_a_destroyed_last_frame_is_counted(tmp_path, any_threads):
    path = write_video(tmp_path / "a.mp4", FRAMES, options={"bf": "0"})
    frames, source = read_whole(destroy_frames(path, [99]))
    assert (listing(frames), source.damage) == (in_step(range(99)), Damage(skipped=1))


def test_a_recording_that_starts_between_keyframes_starts_at_the_next(tmp_path, any_threads):
    path = destroy_frames(write_video(tmp_path / "a.mp4", FRAMES, options=B_FRAMES), [0])
    frames, source = read_whole(path)
    assert listing(frames) == [(i, time, i + 25) for i, time, _ in in_step(range(75))]
    assert source.damage.skipped == 25


@pytest.mark.parametrize("first", [0, 50])
@pytest.mark.parametrize(("codec", "layout"), [("libx264", "yuv420p"), ("mjpeg", "yuvj420p")])
def test_a_first_frame_that_can_be_patched_is_given(
    tmp_path, any_threads, scene, codec, layout, first
):
    options = {"g": "25", "bf": "0", "sc_threshold": "0"}
    path = write_video(tmp_path / "a.mov", scene, codec=codec, pixel_format=layout, options=options)
    sound = path.read_bytes()
    with av.open(path) as container:
        packet = list(container.demux(video=0))[first]
    for seed in range(4):
        data, start = bytearray(sound), packet.pos + packet.size * 2 // 3
        data[start : start + 40] = random.Random(seed).randbytes(40)
        path.write_bytes(data)
        with open_source(path) as source:
            assert [frame.index for frame in source.frames(first / 25)] == list(range(first, 100))


@pytest.mark.parametrize("b_frames", [0, 3])
def test_a_stretch_that_matroska_passes_over_is_counted(tmp_path, scene, b_frames):
    clusters, options = {"cluster_time_limit": "400"}, {"crf": "14", "bf": str(b_frames)}
    path = write_video(tmp_path / "a.mkv", scene, options=options, container_options=clusters)
    data = bytearray(path.read_bytes())
    middle = len(data) // 2
    data[middle : middle + len(data) // 20] = bytes(len(data) // 20)
    path.write_bytes(data)
    frames, source = read_whole(path)
    assert 60 < len(frames) < 100
    assert frames[-1].time == 3.96
    assert source.damage.skipped == frames[-1].index + 1 - len(frames)
    assert source.damage.skipped == pytest.approx(100 - len(frames), abs=2 * b_frames)


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv", "a.ts", "a.avi", "a.h264", "a.flv"])
def test_threads_lose_no_frame_and_hide_no_loss_under_random_damage(
    tmp_path, monkeypatch, scene, name
):
    sound = write_video(tmp_path / name, scene, container_options=INDEX_FIRST).read_bytes()
    warned = 0
    for seed in range(8):
        chance, data = random.Random(seed), bytearray(sound)
        for _ in range(3):
            start = chance.randrange(len(data) // 4, len(data) - 400)
            data[start : start + 300] = chance.randbytes(300)
        (tmp_path / name).write_bytes(data)
        readings = []
        for threads in (1, 8):
            monkeypatch.setattr(video_file, "thread_count", lambda _, threads=threads: threads)
            frames, source = read_whole(tmp_path / name)
            lost = replace(source.damage, patched=0)  # FFmpeg's threads may fail to mark a patch
            readings.append(([(frame.index, frame.time) for frame in frames], lost))
        assert readings[0] == readings[1]
        assert len(frames) > 25
        assert all(a.index < b.index and a.time < b.time for a, b in pairwise(frames))
        warned += bool(source.damage.warnings())
    assert warned  # not all eight, since overwritten bits are often still valid video


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv", "a.avi", "a.flv"])
def test_a_cut_off_file_gives_what_is_there_and_says_so(tmp_path, any_threads, scene, name):
    path = write_video(tmp_path / name, scene, container_options=INDEX_FIRST, options={"bf": "0"})
    frames, source = read_whole(cut_off(path, 0.7))
    assert 40 < len(frames) < 90
    assert [frame.index for frame in frames] == list(range(len(frames)))
    assert "ends early" in " ".join(source.damage.warnings())


def test_an_mp4_whose_index_has_lost_most_frames_says_so(tmp_path):
    path = write_video(tmp_path / "a.mp4", FRAMES, options={"bf": "0"})
    data = bytearray(path.read_bytes())
    frames_in_first_chunk = data.index(b"stsc") + 16
    data[frames_in_first_chunk : frames_in_first_chunk + 4] = (10).to_bytes(4)
    path.write_bytes(data)
    frames, source = read_whole(path)
    assert (len(frames), source.damage.ends_early) == (10, True)


def test_a_title_in_a_legacy_encoding_is_no_obstacle(tmp_path):
    path = write_video(
        tmp_path / "a.mkv", FRAMES, prepare=lambda stream: stream.metadata.update(title="Tuer")
    )
    path.write_bytes(path.read_bytes().replace(b"Tuer", b"T\xfcr!"))
    assert len(read_whole(path)[0]) == 100


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv", "a.flv", "a.ts", "a.avi"])
def test_sound_that_outlasts_the_picture_is_no_damage(tmp_path, name):
    frames, source = read_whole(with_sound(tmp_path / name, 7, video=FRAMES))
    assert (listing(frames), source.damage) == (in_step(range(100)), Damage())


@pytest.mark.parametrize("cover", [False, True])
def test_sound_alone_is_no_video_even_with_cover_art(tmp_path, cover):
    path = with_sound(tmp_path / "song.mp4", 1, cover=cover)
    assert refusal(path) == f"{path}: has no video, only audio"


@pytest.mark.parametrize("keep", [0.5, 0.99])
def test_an_mp4_without_its_index_is_called_unfinished(tmp_path, scene, keep):
    path = write_video(tmp_path / "a.mp4", scene)
    data = path.read_bytes()
    path.write_bytes(data[: int(data.rindex(b"moov") * keep)])
    assert "the recording is unfinished" in refusal(path)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.mp4", b"", "empty"),
        ("a.h264", b"", "empty"),
        ("a.mp4", b"\xef\xbb\xbf\n<!DOCTYPE html><html>Sign in</html>", "web page"),
        ("a.h264", b"<html>Sign in</html>", "web page"),
        ("notes.txt", b"Footage from Monday night.\n" * 200, "not a video"),
        ("a.mkv", random.Random(0).randbytes(5000), "not a video"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_video_is_refused_by_name_and_cause(tmp_path, name, content, cause):
    (tmp_path / name).write_bytes(content)
    message = refusal(tmp_path / name)
    assert message.startswith(str(tmp_path / name))
    assert cause in message.removeprefix(str(tmp_path))


@pytest.mark.parametrize("spec", ["absent.mp4", "", "x" * 5000], ids=["absent", "blank", "long"])
def test_a_bad_path_is_refused(spec):
    assert refusal(spec).endswith(("no such file or folder", "file name too long"))


def test_a_file_that_vanishes_is_named(tmp_path):
    with open_source(write_video(tmp_path / "a.mp4", FRAMES)) as source:
        list(source.frames())
        (tmp_path / "a.mp4").unlink()
        with pytest.raises(SourceError, match=r"a\.mp4: reading failed: No such file"):
            list(source.frames())


@pytest.mark.skipif(sys.platform != "linux", reason="other systems forbid some of these names")
@pytest.mark.parametrize(
    "name",
    [
        "Überwachung 門 🎥.mp4",
        "12:30:05.mp4",
        "concat:a|b.mp4",
        "[1] 50%d done?#.mp4",
        "-n.mp4",
        "0",
        os.fsdecode(b"caf\xe9.mp4"),
    ],
    ids=ascii,
)
def test_any_file_name_opens(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    shutil.move(write_video("plain.mp4", FRAMES[:5]), name)
    frames, source = read_whole(name)
    assert listing(frames) == in_step(range(5))
    assert source.info.label.isprintable()
    (tmp_path / "out" / source.info.name).mkdir(parents=True)
