"""Motion that cannot be followed, and motion that is not the camera's."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.model.camera.filming import RATE, WORLD, Run, film, path, with_figure, world


def assert_named(run, start, end):
    ((named_start, named_end),) = run.all("unfollowed")
    assert named_start == pytest.approx(start, abs=0.3)
    assert end <= named_end <= end + 1
    assert len(run.movements) == 1


def test_whip_pan_is_named_and_the_new_view_is_watched_within_a_second():
    def ground(time):
        return with_figure(820 + 80 * (time - 3.3)) if time > 3.3 else WORLD

    run = Run(film(path((0, 50), (2, 50), (2.3, 800), (5.5, 800)), ground))
    assert_named(run, 2, 2.3)
    assert not run.foreground[: round(3.3 * RATE)].any()
    assert run.foreground[round(3.4 * RATE) :].all()
    assert not run.all("crossings")  # the line is in the first view


def test_pan_over_a_blank_wall_is_named_and_makes_no_event():
    ground = WORLD.copy()
    ground[:, 300:800] = 150
    run = Run(film(path((0, 50), (2, 50), (6, 900), (8, 900)), lambda time: ground))
    ((start, end),) = run.all("unfollowed")
    assert 2 < start < 3.3 and 5 < end < 7
    assert not run.all("events")
    assert run.foreground.max() < 0.2
    assert not run.foreground[7 * RATE :].any()


def test_strong_parallax_is_named_and_makes_no_count():
    lefts, other = path((0, 50), (2, 50), (4, 150), (6, 150)), world(seed=1)
    layers = film(lefts), film(3 * lefts, lambda time: other)
    run = Run(np.vstack([far[:100], near[100:]]) for far, near in zip(*layers, strict=True))
    assert_named(run, 2, 4)
    assert not run.all("events") + run.all("crossings")
    assert not run.foreground[round(2.4 * RATE) :].any()


@pytest.mark.parametrize("shake", [0, 1.5])
def test_lorry_that_fills_the_view_is_no_pan(shake):
    side = world(seed=2)[:, :600] * (0.4, 0.6, 1.2)

    def ground(time):
        front, scene = int(np.clip(300 * (time - 2), 0, 1100)), WORLD.copy()
        scene[:, max(front - 600, 0) : front] = side[:, max(600 - front, 0) :]
        return scene

    lefts = 50 + shake * np.random.default_rng(0).standard_normal(6 * RATE)
    run = Run(film(lefts, ground, shutter=0))
    assert run.foreground[3 * RATE : 4 * RATE].min() > 0.5
    assert not run.foreground[round(5.3 * RATE) :].any()
    assert not run.all("unfollowed")
    assert max(abs(run.left_at(time)) for time in np.arange(0, 6, 0.2)) <= 5 * shake


def test_cut_keeps_the_lines_and_the_view_before_it_is_remembered():
    lefts = path((0, 50), (2, 50), (2.01, 900), (3.5, 900), (3.51, 50), (4, 50))
    run = Run(film(lefts, lambda time: with_figure(200) if time > 3 else WORLD, shutter=0))
    assert [change.kind for change in run.all("changes")] == ["cut", "cut"]
    assert_allclose([change.time for change in run.all("changes")], (2, 3.5), atol=0.1)
    assert all(each.pose.is_home for each in run.detections)
    assert run.foreground[round(3.6 * RATE) :].all()


def test_bump_is_one_movement_with_no_new_start():
    run = Run(film(path((0, 50), (2, 50), (2.04, 67.5), (4.5, 67.5)), shutter=0))
    assert_allclose(run.movements, [(2, 2.04)], atol=0.05)
    assert not run.foreground.any()
    assert not any(each.pose.is_lost for each in run.detections)
