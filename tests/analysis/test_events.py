from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.made_up import BOX, numbered_results, result
from vision_app._analysis.events import EventFinder
from vision_app._settings import Region, Settings


def find(results, **settings):
    finder = EventFinder(Settings(**settings))
    return [event for event in [*map(finder.add, results), finder.finish()] if event]


def spans(events):
    return [(event.first_frame, event.last_frame) for event in events]


def test_event_has_its_start_end_and_peak():
    results = numbered_results(100, range(10, 30))
    results[17] = result(17, BOX, (0, 30, 48, 20))
    (event,) = find(results)
    assert (event.number, event.start, event.end) == (1, 0.4, 1.16)
    assert (event.peak_time, event.objects) == (0.68, 2)
    assert event.peak == pytest.approx((20 * 12 + 48 * 20) / (96 * 64))


def test_flicker_is_no_event_and_takes_no_number():
    events = find(numbered_results(120, range(5, 11), range(60, 67)))
    assert [(event.number, event.first_frame) for event in events] == [(1, 60)]


def test_short_pause_joins_and_long_pause_splits():
    results = numbered_results(150, range(10), range(33, 43), range(70, 80))
    assert spans(find(results)) == [(0, 42), (70, 79)]


def test_event_is_current_only_once_it_is_long_enough():
    finder, seen = EventFinder(Settings(event_min_length=0.2)), []
    for item in numbered_results(7, range(7)):
        finder.add(item)
        seen.append(finder.current is not None)
    assert seen == [False] * 5 + [True] * 2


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
    results = [result(i, (80, 20, 8, 8) if i < 10 else (5, 20, 8, 8)) for i in range(20)]
    results += [result(i, *[(44, 20, 8, 8)] * (i > 60)) for i in range(20, 80)]
    events = find(results, watch=(left, middle, right))
    assert [event.region for event in events] == ["gate; region 3", "path"]


@given(st.lists(st.booleans(), min_size=1, max_size=60), st.integers(0, 5))
def test_with_no_least_length_events_hold_every_active_frame_once(active, gap):
    results = [result(i, *[BOX] * on, time=float(i)) for i, on in enumerate(active)]
    found = spans(find(results, event_min_length=0, event_gap=gap))
    for index, on in enumerate(active):
        assert not on or sum(first <= index <= last for first, last in found) == 1
    for (_, last), (first, _) in pairwise(found):
        assert first - last > max(gap, 1)
    assert all(active[first] and active[last] for first, last in found)
