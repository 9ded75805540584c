"""Ids that stay with their objects."""

from collections import Counter

import cv2
import numpy as np
import pytest

from tests.analysis.stage import analysed, filmed, gathered, painted, times, walk
from vision_app._settings import Line, Region

RED, BLUE = (30, 30, 210), (200, 50, 20)
UPRIGHT = Line(points=((0.5, 0), (0.5, 1)))
HALVES = [Region(points=((x, 0), (x + 0.5, 0), (x + 0.5, 1), (x, 1))) for x in (0, 0.5)]


def route(stops, size):
    """Through places, each given as a time, x and y."""
    when, xs, ys = np.transpose(stops)

    def boxes(time):
        place = np.interp(time, when, xs), np.interp(time, when, ys)
        return [(*place, *size)] if when[0] <= time <= when[-1] else []

    return boxes


@pytest.mark.parametrize("away", [0.5, 4])
def test_car_that_comes_the_other_way_does_not_resume_one_that_left(away):
    out = walk(0.5, 3.5, (-30, 60), (230, 60), (30, 16))
    back = walk(3.2 + away, 6.2 + away, (230, 64), (-30, 64), (30, 16))
    assert len(gathered(analysed(11, out, back, behind=[(200, 0, 70, 180)]), "tracks")) == 2


@pytest.mark.parametrize("way_out", [60, 270])
def test_animal_that_comes_out_of_a_shelter_is_the_one_that_went_in(way_out):
    mouse = route([(0, 60, 80), (3, 160, 80), (40, 160, 80), (43, way_out, 80)], (22, 12))
    found = analysed(43, mouse, rate=10, behind=[(145, 60, 52, 52)])
    np.testing.assert_allclose(times(found, "tracks"), [(0, 42.9)])
    assert len(gathered(found, "renamed")) == 1


def test_one_of_another_colour_is_not_the_one_that_went_in():
    def shelter(frame, time):
        frame[60:112, 145:197] = 160

    first = painted(route([(4, 60, 80), (7, 160, 80)], (22, 12)), RED)
    second = painted(route([(9, 160, 80), (12, 60, 80)], (22, 12)), BLUE)
    assert len(gathered(filmed(12, first, second, over=shelter), "tracks")) == 2


def test_two_that_meet_and_turn_back_are_told_apart_by_colour():
    red = painted(route([(4, 20, 60), (7, 146, 60), (7.6, 146, 60), (10, 20, 60)], (20, 50)), RED)
    blue = painted(
        route([(4, 280, 64), (7, 152, 64), (7.6, 152, 64), (10, 280, 64)], (20, 50)), BLUE
    )
    found = filmed(10, red, blue)
    first, last = ({o.id: o.x < 160 for o in found[index].objects} for index in (50, 98))
    assert first == last
    assert len(first) == 2


def test_two_that_touch_for_long_are_still_two():
    upper = route([(0, 0, 20), (2, 60, 60), (8, 240, 60), (10, 300, 20)], (30, 16))
    lower = route([(0, 0, 120), (2, 60, 76), (8, 240, 76), (10, 300, 120)], (30, 16))
    found = analysed(10, upper, lower, rate=10, line=[UPRIGHT])
    assert Counter(crossing.id for crossing in gathered(found, "crossings")) == {1: 1, 2: 1}
    assert len(gathered(found, "tracks")) == 2


def test_two_that_are_joined_at_a_corner_all_the_way_are_two():
    cars = [walk(0, 5, (x, y), (x + 240, y), (30, 20)) for x, y in ((5, 60), (29, 77))]
    assert len(gathered(analysed(5, *cars, line=[UPRIGHT]), "crossings")) == 2


def test_two_that_part_just_after_a_line_have_both_crossed_it():
    upper = route([(0, 10, 60), (3, 190, 60), (5, 290, 20)], (30, 16))
    lower = route([(0, 10, 76), (3, 190, 76), (5, 290, 120)], (30, 16))
    first, second = gathered(analysed(5, upper, lower, line=[UPRIGHT]), "crossings")
    assert first.id != second.id
    assert first.time == second.time == pytest.approx(2.25, abs=0.1)


def test_animal_that_first_shows_in_pieces_is_one():
    def fly(time):
        x = 60 + 40 * time
        return [(x, 80, 14, 12), (x + 18, 82, 9, 9)] if time < 1.5 else [(x, 80, 27, 12)]

    assert len(gathered(analysed(5, fly), "tracks")) == 1


def tethered(time):
    return np.interp(time, (0, 5), (60, 240)), np.interp(time, (0, 5), (50, 130))


def test_known_animal_has_one_track_without_its_cable_tail_or_reflection():
    def arena(frame, time):
        x, y = tethered(time)
        image = frame.copy()
        cv2.ellipse(image, ((x, y + 22), (30, 16), 0), (30, 30, 30), cv2.FILLED)
        frame[:] = cv2.addWeighted(frame, 0.6, image, 0.4, 0)
        bend = (x + 160) / 2 + 25 * np.sin(3 * time), y / 2
        cable = np.int32([(160, 0), bend, (x, y), (x - 40, y + 3)])
        cv2.polylines(frame, [cable], False, (30, 30, 30), 2)
        cv2.ellipse(frame, ((x, y), (30, 16), 0), (30, 30, 30), cv2.FILLED)

    found = filmed(12, over=arena, animals=1, absorb_after=2)
    (track,) = gathered(found, "tracks")
    assert (track.start, track.end) == (0, 11.9)
    assert track.path_length == pytest.approx(np.hypot(180, 80), rel=0.08)
    assert track.immobile == pytest.approx(7, abs=0.5)
    centres = [each.objects[0].centre for each in found[:-1]]
    np.testing.assert_allclose(centres, [tethered(index / 10) for index in range(120)], atol=3)


def test_each_enclosure_has_its_number_of_animals_and_a_zone_within_has_none():
    mice = [
        route([(0, x + 10, y), (3, x + 120, 170 - y), (6, x + 10, y)], (20, 12))
        for x in (0, 160)
        for y in (30, 135)
    ]
    dropping = walk(2, 6, (20, 90), (20, 90), (4, 4))
    middle = Region(name="middle", points=((0.15, 0.3), (0.35, 0.3), (0.35, 0.7), (0.15, 0.7)))
    found = analysed(6, *mice, dropping, rate=10, animals=2, watch=[*HALVES, middle])
    assert times(found, "tracks") == [(0, 5.9)] * 4
    visitors = {(visit.region, visit.id) for visit in gathered(found, "visits")}
    assert Counter(region for region, _ in visitors) == {"region 1": 2, "region 2": 2, "middle": 2}


def test_patch_that_is_gone_at_once_is_not_kept_for_the_known_animal():
    patch, mouse = (
        walk(0, 0.5, (0, 120), (0, 120), (70, 60)),
        walk(0, 6, (60, 40), (260, 40), (20, 12)),
    )
    (track,) = gathered(analysed(6, patch, mouse, rate=10, animals=1), "tracks")
    assert (track.start, track.end) == pytest.approx((0.8, 5.9), abs=0.15)
