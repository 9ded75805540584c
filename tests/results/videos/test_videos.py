from dataclasses import replace

import av
import cv2
import numpy as np
import pytest

from tests.footage import number_of, read_video
from tests.made_up import Detected, detection, numbered_results, result, write_results
from vision_app._detection import SceneChange
from vision_app._errors import OutputError
from vision_app._pictures import Planes
from vision_app._results import tinted
from vision_app._results.videos.clips import Clips
from vision_app._settings import Settings
from vision_app._sources import Frame

TIMES = [0, 0.04, 0.08, 0.5, 0.7, 3.2, 30000.0]  # the last comes after a night's outage


def speckled(size):
    """Results with masks of all three levels, and empty ones between."""
    random, results = np.random.default_rng(0), []
    for index, time in enumerate(TIMES):
        item = result(index, time=time, size=size)
        if index % 3 == 1:
            item.detection.mask[:] = random.choice([0, 127, 255], size[::-1])
        results.append(item)
    return results


@pytest.mark.parametrize("size", [(96, 64), (97, 65), (3, 1)])
def test_masks_read_back_exactly_at_their_own_times(tmp_path, size):
    results = speckled(size)
    masks = [item.detection.mask for item in results]
    write_results(tmp_path, results, {"mask", "masks"})

    decoded, times = read_video(tmp_path / "mask.mkv", "gray")
    assert np.array_equal(decoded, masks)
    assert times == pytest.approx(TIMES)
    capture = cv2.VideoCapture(str(tmp_path / "mask.mkv"))
    assert np.array_equal([capture.read()[1][..., 1] for _ in masks], masks)
    paths = [tmp_path / "masks" / f"{index:06}.png" for index in range(len(masks))]
    assert np.array_equal([cv2.imread(str(path), cv2.IMREAD_UNCHANGED) for path in paths], masks)


@pytest.mark.parametrize("duration", [10, None], ids=["plain", "fragmented"])
def test_overlay_of_odd_size_is_h264_for_browsers_at_true_times(tmp_path, duration):
    write_results(tmp_path, speckled((97, 65)), {"overlay"}, duration=duration)
    with av.open(tmp_path / "overlay.mp4") as container:
        video = container.streams.video[0].codec_context
        assert (video.name, video.pix_fmt, video.width, video.height) == ("h264", "yuv420p", 98, 66)
    assert read_video(tmp_path / "overlay.mp4")[1] == pytest.approx(TIMES)


def test_frame_too_wide_for_h264_is_refused_by_name(tmp_path):
    with pytest.raises(OutputError, match="cannot hold 17000×8"):
        write_results(tmp_path, [result(0, size=(17000, 8))], {"overlay"})


def test_frames_within_one_millisecond_are_all_kept(tmp_path):
    write_results(tmp_path, [result(i, time=i / 5000) for i in range(9)], {"mask", "overlay"})
    assert [len(read_video(tmp_path / name)[0]) for name in ("mask.mkv", "overlay.mp4")] == [9, 9]


def as_planes(image, *, full_range, bt709):
    planes = av.VideoFrame.from_ndarray(image, "bgr24").reformat(
        format="yuv420p",
        dst_colorspace="ITU709" if bt709 else "ITU601",
        dst_color_range="JPEG" if full_range else "MPEG",
    )
    rows = [np.frombuffer(p, np.uint8).reshape(-1, p.line_size) for p in planes.planes]
    return Planes(*rows, planes.width, planes.height, full_range, bt709)


@pytest.mark.parametrize("bt709", [False, True])
@pytest.mark.parametrize("full_range", [False, True])
def test_overlay_has_true_colours_from_planes_and_bgr_alike(tmp_path, full_range, bt709):
    image = np.full((65, 97, 3), (30, 210, 60), np.uint8)
    found = detection((32, 16, 48, 32), size=(97, 65))
    planes = as_planes(image, full_range=full_range, bt709=bt709)
    luma = planes.luma.copy()
    frames = [Frame(0, 0.0, planes, lambda: image), Frame(1, 0.04, image)]
    write_results(tmp_path, [Detected(frame, found) for frame in frames], {"overlay"})

    expected = tinted(image, found).astype(int)
    for shown in read_video(tmp_path / "overlay.mp4")[0]:
        assert np.abs(shown[63, 95] - expected[63, 95]).max() <= 6
        assert np.abs(shown[32, 56] - expected[32, 56]).max() <= 16
    assert np.array_equal(planes.luma, luma)  # the decoder still needs it


def clip_frames(folder):
    clips = sorted((folder / "clips").iterdir())
    return {clip.name: [number_of(image) for image in read_video(clip)[0]] for clip in clips}


@pytest.mark.parametrize("save", [{"clips"}, {"clips", "overlay"}])
def test_each_clip_is_its_event_with_exactly_the_padding(tmp_path, save):
    flicker = range(250, 252)
    active = range(5, 20), range(130, 150), range(180, 200), flicker, range(380, 400)
    write_results(tmp_path, numbered_results(400, *active), save)
    assert clip_frames(tmp_path) == {
        "event-0001.mp4": list(range(70)),
        "event-0002.mp4": list(range(105, 200)),
        "event-0003.mp4": list(range(155, 250)),
        "event-0004.mp4": list(range(355, 400)),
    }
    assert (tmp_path / "overlay.mp4").exists() == ("overlay" in save)


def test_clip_spans_a_pause_that_is_longer_than_the_padding(tmp_path):
    settings = Settings(event_gap=6, event_before=0, event_after=0, event_min_length=3)
    results = numbered_results(450, range(40, 50), range(170, 260))
    write_results(tmp_path, results, {"clips"}, settings=settings)
    assert clip_frames(tmp_path) == {"event-0001.mp4": list(range(40, 260))}


def test_clips_hold_only_the_last_seconds_in_memory(tmp_path, monkeypatch):
    held, add = [], Clips.add

    def counting(self, picture):
        add(self, picture)
        held.append(sum(map(len, self._groups)))

    monkeypatch.setattr(Clips, "add", counting)
    write_results(tmp_path, numbered_results(1000, range(300, 700)), {"clips"})
    assert len(held) == 1000
    assert max(held) < 100


def test_overlay_starts_at_zero_but_the_mask_at_the_time_of_the_source(tmp_path):
    results = numbered_results(5)
    late = [Detected(replace(r.frame, time=r.frame.time + 60), r.detection) for r in results]
    write_results(tmp_path, late, {"mask", "overlay"})
    assert read_video(tmp_path / "mask.mkv")[1][0] == 60
    assert read_video(tmp_path / "overlay.mp4")[1][0] == 0


def test_overlay_gives_a_confirmed_object_a_label_and_a_trail(tmp_path):
    size = (320, 180)
    write_results(
        tmp_path, [result(i, (6 * i, 80, 30, 30), size=size) for i in range(40)], {"overlay"}
    )
    frames = read_video(tmp_path / "overlay.mp4")[0]
    first, last = (np.abs(frames[index].astype(int) - 100).max(axis=2) for index in (1, -1))
    assert first[68:77, 6:16].max() < 25
    assert last[68:77, 234:244].mean() > 50
    assert last[93:98, 30:220].max(axis=0).min() > 40


def test_clip_of_what_proved_to_be_a_change_is_removed(tmp_path):
    results = numbered_results(200, range(30, 60), range(150, 170))
    results[60] = result(60, change=SceneChange("light", 0.2, 1.2))
    assert write_results(tmp_path, results, {"clips"}).events == 1
    (clip,) = (tmp_path / "clips").iterdir()
    assert number_of(read_video(clip)[0][0]) == 125
