from fractions import Fraction

import av
import numpy as np
import pytest

from tests.footage import RATE, number_of, numbered_frames, read_video, write_video
from tests.made_up import BOX, result, write_results
from vision_app._settings import Settings

SOUND_RATE = 48000
PADDING = Settings(event_before=0.4, event_after=0.8)
H264 = {"crf": "12", "g": "25", "bf": "3", "sc_threshold": "0", "mbtree": "0", "b_strategy": "0"}


def film(path, codec="libx264", sound="aac", options=H264):
    """Eight seconds of numbered frames, silent but for a tone from 3 to 3.5 s."""
    moments = np.arange(8 * SOUND_RATE) / SOUND_RATE
    tone = (20000 * np.sin(3000 * moments) * ((moments >= 3) & (moments < 3.5))).astype(np.int16)
    with av.open(path, "w") as container:
        video = container.add_stream(codec, RATE, options=dict(options))
        video.width, video.height = 96, 64
        video.pix_fmt = "yuvj420p" if codec == "mjpeg" else "yuv420p"
        audio = container.add_stream(sound, SOUND_RATE, layout="mono")
        for index, (image, samples) in enumerate(
            zip(numbered_frames(200), np.split(tone, 200), strict=True)
        ):
            frame = av.VideoFrame.from_ndarray(image, "bgr24")
            frame.pts, frame.time_base = index, Fraction(1, RATE)
            block = av.AudioFrame.from_ndarray(samples[None], "s16", "mono")
            block.pts, block.sample_rate = index * len(samples), SOUND_RATE
            container.mux(video.encode(frame) + audio.encode(block))
        container.mux(video.encode() + audio.encode())
    return path


def excerpts(folder, video, *active, times=None):
    times = times or [index / RATE for index in range(200)]
    results = [
        result(index, *[BOX] * any(index in span for span in active), time=time)
        for index, time in enumerate(times)
    ]
    summary = write_results(folder, results, {"excerpts"}, settings=PADDING, video=video)
    return sorted((folder / "excerpts").iterdir()), summary.warnings


def tone_time(path):
    with av.open(path) as container:
        levels = {f.time: np.abs(f.to_ndarray()).max() for f in container.decode(audio=0)}
    return next(time for time, level in levels.items() if level > max(levels.values()) / 2)


@pytest.mark.parametrize(
    ("name", "codec", "sound", "options", "suffix"),
    [
        ("a.mp4", "libx264", "aac", H264, ".mp4"),
        ("open.mp4", "libx264", "aac", H264 | {"x264-params": "open-gop=1"}, ".mp4"),
        ("a.mov", "libx264", "pcm_s16le", H264, ".mov"),
        ("a.mkv", "libx264", "libopus", H264, ".mkv"),
        ("a.ts", "libx264", "aac", H264, ".ts"),
        ("a.flv", "libx264", "aac", H264, ".mkv"),
        ("a.AVI", "mjpeg", "pcm_s16le", {}, ".avi"),
        ("b.avi", "mpeg4", "pcm_s16le", {"bf": "2", "g": "25"}, ".avi"),
    ],
)
def test_excerpts_are_the_sources_own_pictures_with_the_sound_in_step(
    tmp_path, name, codec, sound, options, suffix
):
    video = film(tmp_path / name, codec, sound, options)
    originals = read_video(video)[0]
    paths, warnings = excerpts(tmp_path / "out", video, range(70, 90), range(118, 200))
    assert ([path.name for path in paths], warnings) == (
        [f"event-000{n}{suffix}" for n in (1, 2)],
        (),
    )
    for path, (first, last) in zip(paths, [(60, 109), (108, 199)], strict=True):
        frames = read_video(path)[0]
        numbers = [number_of(frame) for frame in frames]
        assert first - (0 if suffix in (".mp4", ".mov") else 25) <= numbers[0] <= first
        assert set(range(numbers[0], last + 1)) <= set(numbers)
        assert numbers[-1] <= last + 4
        assert all(np.array_equal(f, originals[n]) for f, n in zip(frames, numbers, strict=True))
    frames, times = read_video(paths[0])
    shown = times[[number_of(frame) for frame in frames].index(75)]
    assert tone_time(paths[0]) - shown == pytest.approx(
        tone_time(video) - read_video(video)[1][75], abs=0.06
    )


def test_bare_stream_gives_a_bare_excerpt(tmp_path):
    video = write_video(tmp_path / "a.h264", numbered_frames(200), options=H264)
    (path,), _ = excerpts(tmp_path / "out", video, range(70, 90))
    assert set(range(60, 107)) <= {number_of(frame) for frame in read_video(path)[0]}


def test_excerpt_after_a_pause_does_not_hold_the_pause(tmp_path):
    times = [index / RATE + 3600 * (index >= 60) for index in range(100)]
    video = write_video(
        tmp_path / "a.mkv", numbered_frames(100), times=times, options=H264 | {"bf": "0"}
    )
    (path,), _ = excerpts(tmp_path / "out", video, range(62, 80), times=times)
    frames, shown = read_video(path)
    assert [number_of(frame) for frame in frames] == list(range(50, 100))
    assert shown[-1] < 2.1


def test_excerpt_of_a_turned_phone_video_is_turned_too(tmp_path):
    def turn(stream):
        stream.set_display_rotation(90)

    video = write_video(tmp_path / "a.mp4", numbered_frames(200), prepare=turn)
    (path,), _ = excerpts(tmp_path / "out", video, range(70, 90))
    with av.open(path) as container:
        assert next(container.decode(video=0)).rotation == 90


def test_source_with_nothing_to_copy_costs_only_a_warning(tmp_path):
    paths, (warning,) = excerpts(tmp_path / "out", tmp_path / "gone.mp4", range(70, 90))
    assert not paths
    assert "excerpts" in warning
