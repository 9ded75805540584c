import json
from datetime import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

import vision_app
from tests.camera import StandInCamera
from tests.footage import numbered_frames, square_scene, write_video
from tests.sources.reading import refusal
from vision_app._cli import main
from vision_app._sources import open_source
from vision_app._sources.name_clock import read_name

WHEN = "2024-05-06T21:14:53"
FORMS = [
    "%Y-%m-%d_%H-%M-%S.mp4",
    "VID_%Y%m%d_%H%M%S.mp4",
    "%Y%m%d-%H%M%S-01.mkv",
    "%Y-%m-%d %H.%M.%S.264",
    "%Y-%m-%d %H:%M:%S (1).mp4",
    "%Y%m%dT%H%M%S.ts",
    "%Y_%m%d_%H%M%S_001.MP4",
    "Camera 01_02_%Y%m%d%H%M%S.mp4",
    "192.168.1.64_01_%Y%m%d%H%M%S.mp4",
    "RecM01_%Y%m%d_%H%M%S_235959_6D28808_1A468F9.mp4",
    "vlc-record-%Y-%m-%d-%Hh%Mm%Ss-door.avi",
    "Screen Recording %Y-%m-%d at %I.%M.%S\u202f%p.mov",
    "%d-%b-%Y %H-%M-%S.avi",
    "%B %d, %Y %I_%M_%S %p.mp4",
    "%Y年%m月%d日 %H时%M分%S秒.mp4",
    "door/%Y-%m-%d/%H-%M-%S.mp4",
    "%Y/%m/%d/%H.%M.%S.mp4",
    "%Y-%m-%d/001/dav/%H/%H.%M.%S-23.59.59[M][0@0][0].dav",
]


@pytest.mark.parametrize("form", FORMS)
@given(moment=st.datetimes(datetime(2001, 1, 1), datetime(2060, 1, 1)))
def test_the_forms_that_recorders_write_give_the_time(form, moment):
    name = "/" + form
    for code in "YmdHMSIpbB":
        name = name.replace(f"%{code}", moment.strftime(f"%{code}"))
    assert read_name(name) == (moment.replace(microsecond=0), "")


@pytest.mark.parametrize(
    ("name", "clock"),
    [
        ("NVR_ch1_main_20240506211453_20240506221453.dav", WHEN),
        ("2024-05-06T21:14:53Z.mp4", f"{WHEN}+00:00"),
        ("2024-05-06T21_14_53.250+02_00.mp4", f"{WHEN}.250000+02:00"),
        ("20240506T211453-0530.mp4", f"{WHEN}-05:30"),
        ("20240506_211453-0100.mp4", WHEN),
        ("20240506T211453-221453.mp4", WHEN),
        ("PXL_20240506_211453123.mp4", f"{WHEN}.123000+00:00"),
        ("door 5-26-2024, 21.14.53 GMT-7.mp4", "2024-05-26T21:14:53-07:00"),
        ("26.05.2024 21.14.53.mp4", "2024-05-26T21:14:53"),
        ("05052024_211453.mp4", "2024-05-05T21:14:53"),
        ("2024-05-06_21-14.mp4", "2024-05-06T21:14:00"),
        ("door-1715030093.500000-k3j9.mp4", f"{WHEN}.500000+00:00"),
        ("14M53S_1715030093000.mp4", f"{WHEN}+00:00"),
    ],
)
def test_zones_fractions_ends_and_other_orders(name, clock):
    assert read_name(f"/{name}")[0].isoformat() == clock


@pytest.mark.parametrize(
    ("name", "doubt"),
    [
        ("06-05-2024_21-14-53.mp4", "may mean 2024-05-06 21:14:53 or 2024-06-05 21:14:53"),
        ("06052024211453.mp4", "may mean"),
        ("240506_211453.mp4", "which is the year"),
        ("2024-05-07/23-05-06_21-14-53.mp4", "which is the year"),
        ("20240506_0012.mp4", "a time or a counter"),
        ("trial_2024-05-06_03_12.mp4", "a time or a counter"),
        ("2024-05-06_12_21-14-53.mp4", "a time or a counter"),
        ("2024-05-06_1.25x.mp4", "a time or a counter"),
        ("export_20240601_090000_of_20240506_211453.mp4", "may mean"),
    ],
)
def test_an_ambiguous_name_gives_no_time_and_says_why(name, doubt):
    clock, warning = read_name(f"/{name}")
    assert clock is None and doubt in warning and "--clock" in warning


@pytest.mark.parametrize(
    "name",
    [
        "door.mp4", "IMG_0001.JPG", "07120049.AVI", "2024-05-06.mp4", "2024-05-06/000001.jpg",
        "2024-05-06_cam2.mp4", "20240230_211453.mp4", "2024-05-06_25-14-53.mp4",
        "19700101_000012.mp4", "00000000123000000.mp4", "1999999999.mp4", "1920x1080_30.mp4",
        "a1715030093f.mp4", "21-14-53.mp4",
    ],
)  # fmt: skip
def test_other_numbers_are_no_time(name):
    assert read_name(f"/{name}") == (None, "")


@given(st.lists(st.sampled_from([*"0123-_. T+z:年٣", "2024", "05", "may", "pm", "Mayor", "ſep"])))
def test_no_name_raises(parts):
    clock, warning = read_name("".join(parts))
    assert not (clock and warning)


def test_a_given_clock_comes_before_the_name_and_that_before_the_tag(tmp_path):
    def clock_of(name, **options):
        def prepare(stream):
            stream.container.metadata["creation_time"] = "2025-01-01T00:00:00Z"

        path = write_video(tmp_path / name, numbered_frames(3), prepare=prepare)
        with open_source(path, **options) as source:
            assert source.info.warnings == ()
            return source.info.clock.year

    assert clock_of("20240506_211453.mp4", clock=datetime(2023, 1, 1)) == 2023
    assert (clock_of("20240506_211453.mp4"), clock_of("240506_211453.mp4")) == (2024, 2025)


def test_the_command_warns_of_an_ambiguous_name_and_takes_a_clock(tmp_path, capsys):
    video = write_video(tmp_path / "06-05-2024_21-14-53.mp4", square_scene(50, appears=25))
    command = ["process", str(video), "-o", str(tmp_path / "out"), "--save", "csv"]
    summary = tmp_path / "out" / video.stem / "summary.json"
    assert main(command) == 0
    assert "give it with --clock" in capsys.readouterr().err
    assert json.loads(summary.read_bytes())["clock"] is None
    assert main([*command, "--clock", "2024-05-06"]) == 2
    assert main([*command, "--clock", f"{WHEN}+02:00", "--overwrite"]) == 0
    assert "no time of day" not in capsys.readouterr().err
    clock = datetime.fromisoformat(f"{WHEN}+02:00")
    (event,) = vision_app.process(video, tmp_path / "out", save="csv", clock=clock).events
    assert (event.clock - clock).total_seconds() == pytest.approx(event.start, abs=1e-3)
    other = write_video(tmp_path / "other.mp4", numbered_frames(3))
    assert main([*command[:2], str(other), *command[2:], "--clock", WHEN]) == 2


def test_a_live_source_takes_no_clock(monkeypatch):
    StandInCamera(monkeypatch)
    assert "leave out --clock" in refusal("0", clock=datetime(2023, 1, 1))
