"""Unusual sources, from the command to the results."""

from fractions import Fraction
from pathlib import Path

import av
import cv2
import numpy as np
import pytest
import tifffile

import vision_app
from tests.camera import StandInCamera
from tests.footage import square_scene, write_images, write_video
from tests.made_up import read_summary, read_table
from tests.windows import hold_open
from vision_app._cli import main


@pytest.fixture
def run(tmp_path, monkeypatch, capfd):
    def run(line):
        assert main(["process", *line.split(), "-o", "out", "--quiet"]) == 0
        return capfd.readouterr().err.splitlines()

    monkeypatch.chdir(tmp_path)
    return run


def test_a_card_s_stills_and_video_are_processed_and_the_rest_is_named(run):
    write_images("card/a", square_scene(5))
    write_video("card/a/9.mp4", square_scene(3))
    Path("card/a/10.heic").touch()
    (warning,) = run("card --save csv")
    assert "passed over" in warning and "10.heic" in warning
    assert [row["frames"] for row in read_table(Path("out/index.csv"))] == ["5", "3"]


def test_objects_are_found_in_thermal_stacks_at_the_rate_that_is_given(run):
    warm = 29_000 + np.array(square_scene(), np.uint16)[..., 1]
    for name in ("a.tif", "b.tif"):
        tifffile.imwrite(name, warm)
    assert run("a.tif b.tif --fps 10 --save csv") == []
    (event,) = read_table(Path("out/b/events.csv"))
    assert float(event["start"]) == pytest.approx(6, abs=0.3)
    assert main(["process", "a.tif", "-o", "out", "--fps", "5", "--save", "csv"]) == 1
    assert [result.time for result in vision_app.analyze("a.tif", fps=2, end=1.5)] == [0, 0.5, 1]


def test_what_is_written_has_the_source_s_shape_and_masks_its_pixels(run):
    def prepare(stream):
        stream.codec_context.sample_aspect_ratio = Fraction(2)

    write_video("dvd.mp4", square_scene(size=(160, 180)), prepare=prepare)
    run("dvd.mp4 --save overlay,clips,mask,report")
    for name in ("overlay.mp4", "clips/event-0001.mp4"):
        with av.open(f"out/dvd/{name}") as video:
            assert video.streams.video[0].display_aspect_ratio == Fraction(16, 9)
    with av.open("out/dvd/mask.mkv") as video:
        assert next(video.decode()).to_ndarray().shape == (180, 160)
    height, width, _ = cv2.imread("out/dvd/thumbnail.jpg").shape
    assert width / height == pytest.approx(16 / 9, abs=0.02)


def test_a_camera_is_asked_for_its_size(run, monkeypatch):
    StandInCamera(monkeypatch)
    run("0 --camera-size 192x108 --end 0.2 --save csv")
    assert read_summary(Path("out/camera-0"))["width"] == 192


def test_an_index_that_is_open_elsewhere_does_not_fail_the_batch(run, monkeypatch):
    write_video("night/a.mp4", square_scene(3))
    run("night --save csv")
    write_video("night/b.mp4", square_scene(4))
    hold_open(monkeypatch, "out/index.csv")
    (warning,) = run("night --save csv")
    assert "index.csv: it is open in another program" in warning
    assert read_summary(Path("out/b"))["frames"] == 4
