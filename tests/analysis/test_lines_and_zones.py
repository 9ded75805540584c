import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.analysis.stage import analysed, gathered, walk
from vision_app._errors import SettingsError
from vision_app._settings import Line, Region

UPRIGHT, LEVEL = ((0.5, 0), (0.5, 1)), ((0, 0.5), (1, 0.5))


def crossings(seconds, *actors, points=UPRIGHT, **options):
    return gathered(analysed(seconds, *actors, line=[Line(points=points)], **options), "crossings")


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("points", "origin", "goal", "direction"),
    [
        (UPRIGHT, (50, 80), (250, 80), "right"),
        (UPRIGHT, (250, 80), (50, 80), "left"),
        (LEVEL, (150, 20), (150, 140), "down"),
        (LEVEL, (150, 140), (150, 20), "up"),
    ],
)
def test_direction_is_as_seen_whichever_way_the_line_was_drawn(
    points, origin, goal, direction, order
):
    (crossing,) = crossings(3, walk(0, 2, origin, goal, (20, 20)), points=points[::order])
    assert crossing[:4] == (pytest.approx(1, abs=0.02), "line 1", 1, direction)


def test_dithering_on_the_line_counts_once():
    def dithering(time):
        return [
            (np.interp(time, (0, 2, 6, 8), (50, 150, 150, 250)) + 7 * np.sin(6 * time), 80, 20, 20)
        ]

    assert [crossing.direction for crossing in crossings(8, dithering)] == ["right"]


def test_passing_beyond_an_end_is_no_crossing():
    assert not crossings(
        3, walk(0, 2, (50, 140), (250, 140), (20, 20)), points=((0.5, 0), (0.5, 0.5))
    )


def test_one_that_is_last_seen_just_over_the_line_is_counted():
    assert len(crossings(5, walk(0, 2, (50, 80), (154, 80), (20, 20)))) == 1


def test_clutter_on_the_line_is_not_counted():
    assert not crossings(4, lambda time: [(157 + 2 * np.sin(5 * time), 80, 6, 6)])


@given(st.lists(st.integers(40, 260).filter(lambda x: x != 150), min_size=2, max_size=4))
def test_crossings_alternate_and_add_up_to_where_it_ended(stops):
    def wandering(time):
        return [(np.interp(time, 3 * np.arange(len(stops)), stops), 60, 20, 40)]

    found = crossings(3 * len(stops) - 2, wandering, rate=5)
    steps = [1 if crossing.direction == "right" else -1 for crossing in found]
    assert sum(steps) == (stops[-1] > 150) - (stops[0] > 150)
    assert all(np.diff(steps))


def test_line_needs_two_different_ends():
    for points in (((0, 0), (0, 0)), ((0, 0),), ((0, 0), (1, 1), (0, 1))):
        with pytest.raises(SettingsError, match="points"):
            Line(points=points)


def test_each_stay_in_a_region_is_timed_and_wavering_on_its_border_is_one():
    west = Region(name="west", points=((0, 0), (0.5, 0), (0.5, 1), (0, 1)))
    east = Region(points=((0.5, 0), (1, 0), (1, 1), (0.5, 1)))

    def there_and_back(time):
        x = np.interp(time, (0, 2, 3, 5, 9), (50, 150, 150, 250, 50))
        return [(x + 2 * np.sin(20 * time), 80, 20, 20)]

    visits = gathered(analysed(9, there_and_back, watch=(west, east)), "visits")
    assert [visit[:2] for visit in visits] == [("west", 1), ("region 2", 1), ("west", 1)]
    np.testing.assert_allclose([visit[2:] for visit in visits], [(0, 3), (2, 7), (7, 9)], atol=0.3)
