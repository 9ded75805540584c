from datetime import datetime, timedelta
from itertools import pairwise

import PIL.Image
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL.ExifTags import IFD, Base

import vision_app
from tests.footage import numbered_frames, square_scene, write_images, write_video
from tests.sources.reading import in_step, listing, read_whole
from vision_app._sources import open_source
from vision_app._sources.stills.times import times_of

START = datetime(2024, 5, 6, 23, 59, 58)


def write_stills(folder, seconds, zone=None):
    for number, (second, frame) in enumerate(
        zip(seconds, numbered_frames(len(seconds)), strict=True)
    ):
        exif = PIL.Image.Exif()
        tags = exif[IFD.Exif] = {}
        if second is not None:
            tags[Base.DateTimeOriginal] = f"{START + timedelta(seconds=second):%Y:%m:%d %H:%M:%S}"
        if isinstance(second, float):
            tags[Base.SubsecTimeOriginal] = f"{second % 1:.2f}"[2:]
        if zone:
            tags[Base.OffsetTimeOriginal] = zone if isinstance(zone, str) else zone[number]
        PIL.Image.fromarray(frame).save(folder / f"IMG_{number}.JPG", exif=exif)
    return folder


@pytest.mark.parametrize(
    ("seconds", "times"),
    [
        pytest.param([0, 60, 120, 180], [0, 60, 120, 180], id="time-lapse"),
        pytest.param([0, 0, 1, 1, 1, 1], [0, 0.5, 1, 1.25, 1.5, 1.75], id="bursts"),
        pytest.param([0.0, 0.05, 0.8, 2.1], [0, 0.05, 0.8, 2.1], id="fractions"),
        pytest.param([0, None, 20, 30, None], [0, 10, 20, 30, 40], id="some without"),
        pytest.param([0, 60, -3480, -3420], [0, 60, 120, 180], id="clock set back"),
        pytest.param([0, 0, 0], [0, 0.04, 0.08], id="all alike"),
    ],
)
def test_stills_take_their_times_from_exif(tmp_path, seconds, times):
    frames, source = read_whole(write_stills(tmp_path, seconds))
    assert ([frame.time for frame in frames], source.info.clock) == (times, START)
    assert not any(frame.after_gap for frame in frames)


def test_a_trail_camera_s_bursts_have_gaps_between_them_and_can_be_sought(tmp_path):
    with open_source(write_stills(tmp_path, [0, 0, 1, 900, 900, 901], "+02:00"), fps=5) as source:
        assert [frame.index for frame in source.frames() if frame.after_gap] == [3]
        assert next(source.frames(10)).time == 900
        assert source.info.clock.isoformat() == "2024-05-06T23:59:58+02:00"


@pytest.mark.parametrize("zones", [None, ["+02:00"] * 2 + ["+01:00"] * 3])
def test_each_still_keeps_its_own_time_when_summer_time_ends(tmp_path, zones):
    seconds = [0, 600, -2400, -1800, -1200]
    frames, source = read_whole(write_stills(tmp_path, seconds, zones))
    assert [frame.time for frame in frames] == [0, 600, 1200, 1800, 2400]
    assert [source.info.clock_at(frame.time).isoformat() for frame in frames] == [
        (START + timedelta(seconds=second)).isoformat() + zone
        for second, zone in zip(seconds, zones or [""] * 5, strict=True)
    ]


def test_an_event_has_the_time_of_its_own_still(tmp_path):
    moments = [START + timedelta(seconds=n / 5 - 3600 * (n >= 10)) for n in range(60)]
    for number, (moment, frame) in enumerate(
        zip(moments, square_scene(60, appears=40), strict=True)
    ):
        PIL.Image.fromarray(frame).save(tmp_path / f"{number}_{moment:%Y%m%d_%H%M%S.%f}.bmp")
    (event,) = (event for result in vision_app.analyze(tmp_path) for event in result.events)
    assert event.clock == moments[round(event.start * 5)] < START


def test_names_time_stills_without_exif_unless_a_rate_is_given_or_one_is_unclear(tmp_path):
    def opened(folder, **options):
        with open_source(folder, **options) as source:
            return (
                [frame.time for frame in source.frames()],
                source.info.clock,
                source.info.warnings,
            )

    folder = write_images(tmp_path / "a", numbered_frames(3), "door_2024-05-06_21-1{}-00.png")
    assert opened(folder) == ([0, 60, 120], datetime(2024, 5, 6, 21, 10), ())
    assert opened(folder, fps=2) == ([0, 0.5, 1], datetime(2024, 5, 6, 21, 10), ())
    folder = write_images(tmp_path / "b", numbered_frames(2), "{}-05-2024_21-10-00.png", first=12)
    times, clock, (warning,) = opened(folder)
    assert (times, clock, "2024-12-05" in warning) == ([0, 0.04], None, True)
    folder = write_images(tmp_path / "20240506_211453", numbered_frames(2))
    assert opened(folder) == ([0, 0.04], datetime(2024, 5, 6, 21, 14, 53), ())


@given(st.lists(st.none() | st.integers(-5, 5) | st.floats(-1e6, 1e6), min_size=1, max_size=20))
def test_any_moments_give_rising_times_from_zero(seconds):
    times = times_of([None if s is None else START + timedelta(seconds=s) for s in seconds], 25)
    assert (len(times), times[0]) == (len(seconds), 0)
    assert all(earlier < later for earlier, later in pairwise(times))


@pytest.mark.parametrize(("name", "rate"), [("stills", 4), ("a.h264", 4), ("a.mp4", 25)])
def test_fps_is_the_rate_of_what_has_no_times(tmp_path, name, rate):
    path = (write_video if "." in name else write_images)(tmp_path / name, numbered_frames(60))
    with open_source(path, fps=4) as source:
        assert listing(source.frames()) == in_step(range(60), rate)
        assert listing(source.frames(40 / rate)) == in_step(range(40, 60), rate)
        assert (source.info.rate, source.info.duration) == (rate, pytest.approx(60 / rate))
