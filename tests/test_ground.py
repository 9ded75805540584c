"""The ground plane: which points fix one, and the speeds that are measured on it."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.made_up import result, write_results
from vision_app import Line, Results, Settings, VisionAppError
from vision_app._ground import fit_ground, parse_ground
from vision_app._settings_file import load_settings, save_settings

ROAD = "0.1,1=0,0 0.9,1=8,0 0.62,0.2=8,40 0.38,0.2=0,40"
SIZE = (640, 480)


def mapped(plane, points):
    rays = np.column_stack([points, np.ones(len(points))]) @ plane.T
    return rays[:, :2] / rays[:, 2:]


@given(st.integers(0, 2**32), st.integers(0, 6), st.sampled_from([0, 5e6]))
def test_the_fit_recovers_any_camera(seed, more, origin):
    random = np.random.default_rng(seed)
    plane = np.diag(random.choice([-1, 1], 3) * [20, 50, 1]) + random.uniform(-0.3, 0.3, (3, 3))
    corners = np.array([(0.1, 0.1), (0.9, 0.1), (0.9, 0.9), (0.1, 0.9)])
    points = np.vstack([corners + random.uniform(-0.1, 0.1, (4, 2)), random.random((more, 2))])
    fitted = fit_ground(list(zip(points, mapped(plane, points) + origin, strict=True)))
    others = random.random((20, 2))
    assert mapped(fitted, others) - origin == pytest.approx(mapped(plane, others), abs=1e-3)


@pytest.mark.parametrize(
    ("ground", "cause"),
    [
        ("0,0=0,0 1,0=1,0 1,1=1,1", "from 4 to 100 points"),
        ("0,0=0,0 0.5,0.5=1,0 1,1=1,1 0,1=0,1", "on one line"),
        ("0,0=0,0 1,0=1,0 1,1=2,0 0,1=0,1", "on one line"),
        ("0,0=0,0 0,0=0,0 1,1=1,1 0,1=0,1", "on one line"),
        ("0,0=3,3 1,0=3,3 1,1=3,3 0,1=3,3", "on one line"),
        ("0,0=0,0 1,0=1,0 1,1=0,1 0,1=1,1", "swapped"),
        (f"{ROAD} 0.5,0.9=4,20", "plane"),
        ("0,0=0,0 640,0=1,0 1,1=1,1 0,1=0,1", "from 0 to 1"),
        ("0,0=nan,0 1,0=1,0 1,1=1,1 0,1=0,1", "metres"),
        ("0,0 1,0 1,1 0,1", "not a point"),
        (7, "write"),
    ],
)
def test_points_that_fix_no_plane_are_refused(ground, cause):
    with pytest.raises(VisionAppError, match=f"ground: .*{cause}"):
        Settings(ground=ground)


def test_pairs_spaced_text_and_a_file_give_one_setting(tmp_path):
    settings = Settings(ground=ROAD)
    assert Settings(ground=parse_ground(ROAD)) == settings
    assert (
        Settings(ground=ROAD.replace(" ", "\n").replace("=", " = ").replace(",", ", ")) == settings
    )
    save_settings(settings, tmp_path / "road.toml")
    assert load_settings(tmp_path / "road.toml") == settings


def driving(speed):
    """A box 2 m wide that stands on the road, and begins below the picture."""
    to_picture = np.linalg.inv(fit_ground(parse_ground(ROAD)))
    for index in range(round(25 * 38 / speed)):
        along = speed * index / 25 - 1.5
        (left, bottom), (right, _) = mapped(to_picture, [(3, along), (5, along)]) * SIZE
        top = round(bottom - 0.7 * (right - left))
        box = round(left), top, round(right - left), min(round(bottom), SIZE[1]) - top
        yield result(index, box, size=SIZE)


@pytest.mark.parametrize("speed", [5, 15])
def test_a_car_has_its_speed_near_and_far(tmp_path, speed):
    lines = [Line(points=((0, y), (1, y))) for y in (0.6, 0.3)]
    settings = Settings(ground=ROAD, line=lines)
    write_results(tmp_path, [*driving(speed)], {"tracks", "report"}, settings=settings)
    results = Results.open(tmp_path)
    speeds = [each.speed_m_s for each in (*results.tracks, *results.crossings)]
    assert speeds == pytest.approx([speed] * 3, rel=0.05)
    assert results.tracks[0].path_length_m == pytest.approx(36, rel=0.07)
    assert "km/h" in (tmp_path / "report.html").read_text("utf-8")


def test_without_a_scale_no_real_speed_is_claimed(tmp_path):
    settings = Settings(line=[Line(points=((0, 0.5), (1, 0.5)))])
    write_results(tmp_path, [*driving(15)], {"tracks", "report", "crops"}, settings=settings)
    results, page = Results.open(tmp_path), (tmp_path / "report.html").read_text("utf-8")
    assert [each.speed_m_s for each in (*results.tracks, *results.crossings)] == [None, None]
    assert " km/h" not in page and " m/s" not in page
