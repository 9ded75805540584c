from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.analysis.stage import analysed, filmed, gathered, painted, times, walk
from tests.made_up import BOX, SIZE, numbered_results, result
from vision_app._analysis.analyser import Analyser
from vision_app._settings import Region, Settings


def follow(results, **settings):
    analyser = Analyser(Settings(**settings), *SIZE)
    found = [analyser.add(f.index, f.time, detection, f.after_gap) for f, detection in results]
    return [*found, analyser.finish()]


def find(results, **settings):
    return gathered(follow(results, **settings), "events")


def spans(events):
    return [(event.first_frame, event.last_frame) for event in events]


def test_event_has_its_start_end_and_peak():
    results = numbered_results(100, range(10, 30))
    results[17] = result(17, BOX, (0, 30, 48, 20))
    (event,) = find(results)
    assert (event.number, event.start, event.end) == (1, 0.4, 1.16)
    assert (event.peak_time, event.objects) == (0.68, 1)  # the second never proved to be one
    assert event.peak == pytest.approx((20 * 12 + 48 * 20) / (96 * 64))


def test_flicker_is_no_event_and_takes_no_number():
    events = find(numbered_results(120, range(5, 11), range(60, 70)))
    assert [(event.number, event.first_frame) for event in events] == [(1, 60)]


def test_short_pause_joins_and_long_pause_splits():
    results = numbered_results(150, range(10), range(33, 43), range(70, 80))
    assert spans(find(results)) == [(0, 42), (70, 79)]


def test_event_is_current_only_once_it_is_long_enough():
    found = follow(numbered_results(22, range(22)), event_min_length=0.8)
    assert [each.current is not None for each in found[:-1]] == [False] * 20 + [True] * 2
    assert [each.settled for each in found[:20]] == [0] * 20


def test_time_lapse_frames_join_and_one_is_enough():
    active = [False, True, True, False, True, False]
    results = [result(i, *[BOX] * on, time=5.0 * i) for i, on in enumerate(active)]
    assert spans(find(results)) == [(1, 2), (4, 4)]


def test_going_back_in_time_ends_the_event():
    results = numbered_results(20, range(20))
    assert spans(find(results[10:] + results[:10])) == [(10, 19), (0, 9)]


def test_regions_are_those_that_the_foreground_touched():
    left = Region(name="gate", points=((0, 0), (0.3, 0), (0.3, 1), (0, 1)))
    middle = Region(name="path", points=((0.4, 0), (0.6, 0), (0.6, 1), (0.4, 1)))
    right = Region(points=((0.7, 0), (1, 0), (1, 1), (0.7, 1)))
    results = [result(i, (80, 20, 9, 30) if i < 10 else (5, 20, 9, 30)) for i in range(20)]
    results += [result(i, *[(44, 20, 9, 30)] * (i > 60)) for i in range(20, 80)]
    events = find(results, watch=(left, middle, right))
    assert [event.region for event in events] == ["gate; region 3", "path"]


@given(st.lists(st.booleans(), min_size=1, max_size=60), st.integers(0, 5))
def test_events_hold_every_still_with_a_visitor_once(active, gap):
    active = [False, *active]
    results = [result(i, *[BOX] * on, time=2.0 * i) for i, on in enumerate(active)]
    found = spans(find(results, event_gap=2 * gap))
    for index, on in enumerate(active):
        assert not on or sum(first <= index <= last for first, last in found) == 1
    for (_, last), (first, _) in pairwise(found):
        assert first - last > max(gap, 1)
    assert all(active[first] and active[last] for first, last in found)


def test_no_event_spans_a_gap():
    results = [result(i, BOX, time=i / 25 + 3600 * (i >= 20), after_gap=i == 20) for i in range(40)]
    assert spans(find(results)) == [(0, 19), (20, 39)]


def rain(time, random):
    return [(x, y, 2, 14) for x, y in random.integers(0, (318, 166), (25, 2))]


def snow(time, random):
    flakes = np.random.default_rng(1).uniform((0, 0, 25), (315, 180, 70), (30, 3))
    return [(x + 3 * np.sin(3 * time + y), (y + fall * time) % 180, 4, 4) for x, y, fall in flakes]


def moths(time, random):
    return [(*random.integers(0, (280, 140)), 30, 30)] if time in (2, 2.4, 7.6, 8) else []


def clock(time, random):
    return [(280 - 9 * (int(time) % 3 == 0), 5, 7 + 9 * (int(time) % 6 == 0), 10)]


def leaf(time, random):
    return [(200 + 3 * np.sin(5 * time), 20 + 2 * np.cos(3 * time), 9, 7)]


def speck(time, random):
    return [(285, 120, 4, 4)] if time > 6.9 else []


@pytest.mark.parametrize("rate", [5, 15])
@pytest.mark.parametrize("clutter", [rain, snow, moths, clock, leaf, speck])
def test_clutter_neither_makes_nor_lengthens_nor_joins_events(clutter, rate):
    random = np.random.default_rng(0)
    visits = walk(4, 7, (10, 90), (280, 90), (20, 50)), walk(9, 11, (10, 90), (200, 90), (20, 50))
    colour = (40, 90, 50) if clutter is leaf else 225
    found = filmed(12, *visits, painted(lambda time: clutter(time, random), colour), rate=rate)
    np.testing.assert_allclose(times(found), [(4, 7), (9, 11)], atol=0.45)


@pytest.mark.parametrize(
    ("goal", "side", "expected"), [(125, 14, [(0, 6)]), (100, 2, [(0, 2), (3.2, 4)])]
)
def test_slow_walker_joins_two_visits_and_a_speck_does_not(goal, side, expected):
    visits = walk(0, 2, (10, 90), (280, 90), (20, 50)), walk(3.2, 4, (10, 90), (90, 90), (20, 50))
    found = analysed(8, *visits, walk(2.4, 6, (100, 20), (goal, 20), (side, side)))
    assert [(event.start, event.end) for event in gathered(found, "events")] == expected


def test_distant_walker_makes_an_event_from_their_first_frame():
    (event,) = gathered(analysed(9, walk(1, 7, (100, 40), (124, 42), (3, 7))), "events")
    assert (event.start, event.end) == (1, 7)


@pytest.mark.parametrize(("side", "goal", "events"), [(11, (60, 20), 1), (16, (20, 20), 1)])
def test_in_a_tiny_picture_a_blob_of_few_pixels_must_travel(side, goal, events):
    found = analysed(6, walk(1, 4, (20, 20), goal, (side, side)), size=(106, 60))
    assert len(gathered(found, "events")) == events


def test_clock_on_stills_makes_no_event_and_a_visitor_in_one_does():
    def stamp(time):
        return [(280, 5, 7, 10)]

    found = analysed(1200, stamp, walk(600, 601, (50, 90), (50, 90), (8, 20)), rate=1 / 60)
    assert [(event.start, event.end) for event in gathered(found, "events")] == [(600, 600)]


def test_speck_where_a_distant_walker_vanished_is_no_event_but_their_return_is():
    away = walk(0, 4, (100, 40), (130, 40), (4, 8))
    assert (
        len(gathered(analysed(14, away, walk(8, 12, (140, 40), (140, 40), (4, 6))), "events")) == 1
    )
    found = analysed(14, away, walk(8, 12, (140, 40), (170, 40), (4, 8)))
    assert [(event.start, event.end) for event in gathered(found, "events")] == [(0, 4), (8, 12)]
    assert len(gathered(found, "tracks")) == 1


def test_frames_that_share_a_timestamp_split_nothing():
    results = [result(i, (2 * i, 20, 10, 12), time=i // 5 / 5) for i in range(40)]
    found = follow(results)
    assert (spans(gathered(found, "events")), len(gathered(found, "tracks"))) == ([(0, 39)], 1)
