"""Whole jobs on a camera that pans."""

import numpy as np
import pytest

import vision_app
from tests.footage import read_video, write_video
from tests.model.camera.filming import MIDDLE, WORLD, film, path, with_figure
from vision_app import Line, Region, Results, Settings
from vision_app._cli.flags import parse_line
from vision_app._settings_file import _as_flag_value

FAR = Line.through([(1.3, 0), (1.3, 1)], "far")  # at 362 in the world
YARD = Region.through([(1.3, 0), (1.6, 0), (1.6, 1), (1.3, 1)], "yard")


def ground(time):
    """After a pan and a long rest, a figure walks right, over the far line."""
    return with_figure(280 + 60 * (time - 24)) if 24 < time < 26.5 else WORLD


@pytest.fixture(scope="module")
def video(tmp_path_factory):
    stops = (0, 50), (3, 50), (4.5, 230), (27, 230), (27.3, 1000), (29.5, 1000)
    return write_video(tmp_path_factory.mktemp("pan") / "pan.mp4", list(film(path(*stops), ground)))


def processed(video, folder, save, **options):
    settings = Settings(detail=120, line=[MIDDLE, FAR], watch=[YARD] * ("overlay" in save))
    vision_app.process(video, folder, settings=settings, save=save, **options)
    return Results.open(folder / "pan")


@pytest.mark.parametrize("skim", [False, 1.0])
def test_movements_counts_and_warning_are_the_same_when_skimmed(video, tmp_path, skim):
    results = processed(video, tmp_path, ["csv", "tracks"], skim=skim)
    assert [change.kind for change in results.changes] == ["moved", "moved"]
    pan, whip = ((change.time, change.end) for change in results.changes)
    assert pan == pytest.approx((3, 4.5), abs=0.1)
    assert whip == pytest.approx((27, 27.8), abs=0.3)
    assert [(each.line, each.direction) for each in results.crossings] == [("far", "right")]
    (warning,) = results.summary.warnings
    assert "could not be followed from 0:27.0 to 0:27." in warning
    assert not skim or results.summary.skim["decoded"] < 0.9


def test_overlay_and_regions_follow_the_ground(video, tmp_path):
    results = processed(video, tmp_path, ["csv", "overlay"], end=27)
    (event,) = results.events
    assert (event.region, event.start) == ("yard", pytest.approx(25.05, abs=0.15))
    frames = read_video(results.folder / "overlay.mp4")[0]
    columns = [np.argmax(frames[index].min(axis=2).mean(axis=0)) for index in (50, 300)]
    assert columns == pytest.approx([120, 362 - 230], abs=2)


def test_line_outside_the_first_frame_survives_as_a_flag():
    assert parse_line(_as_flag_value(FAR)) == FAR
