"""What counts, what is unsure and what is nothing, on footage that the fit has not seen."""

from collections import Counter

import cv2
import numpy as np
import pytest

from tests.analysis.stage import SIZE, film, filmed, gathered, painted, times, walk
from tests.footage import write_video
from tests.made_up import detection, read_table
from vision_app import process
from vision_app._analysis.analyser import Analyser
from vision_app._analysis.tracking import tracker
from vision_app._analysis.tracking.evidence import FEATURES
from vision_app._analysis.tracking.judgement import Judgement
from vision_app._detection import Column
from vision_app._settings import Line, Settings

UPRIGHT, LEVEL = Line(points=((0.5, 0), (0.5, 1))), Line(points=((0, 0.5), (1, 0.5)))
PAINTS = (30, 30, 200), (235, 235, 235), (25, 25, 25), (200, 60, 20), (30, 210, 220)


def counts(findings):
    return Counter(crossing.direction for crossing in gathered(findings, "crossings"))


def test_rush_hour_is_counted():
    cars = [
        painted(walk(start, start + 4, (-14, y), (320, y), (14, 8)), PAINTS[(lane + place) % 5])
        for lane, y in enumerate(range(12, 170, 28))
        for place, start in enumerate(4.2 + 0.13 * lane + 0.7 * np.arange(6))
    ]
    found = filmed(13, *cars, rate=12, line=[UPRIGHT])
    assert counts(found) == {"right": 36}
    assert len(gathered(found, "tracks")) == 36


def test_group_that_walks_down_the_picture_is_no_snow():
    people = [
        painted(
            walk(4.2 + x % 7 / 8, 10 + x % 7 / 8, (x, -12), (x + 10, 180), (5, 12)), PAINTS[x % 5]
        )
        for x in range(21, 300, 29)
    ]
    assert counts(filmed(11.5, *people, line=[LEVEL])) == {"down": 10}


@pytest.mark.parametrize(("colour", "goal"), [(20, (310, 25)), (250, (200, 160))])
def test_bird_or_meteor_that_is_across_in_a_second_is_an_event(colour, goal):
    found = filmed(3.6, painted(walk(2, 3, (10, 40), goal, (5, 3)), colour), rate=25)
    np.testing.assert_allclose(times(found), [(2, 3)], atol=0.1)


def test_cat_that_sits_and_turns_its_head_is_an_event():
    def cat(frame, time):
        turn = 9 * np.sin(2.5 * np.clip(time - 5, 0, 4))
        cv2.ellipse(frame, ((160, 120), (44, 56), 0), (45, 50, 60), cv2.FILLED)
        cv2.ellipse(frame, ((160 + turn, 84), (28, 24), 0), (55, 60, 70), cv2.FILLED)
        cv2.ellipse(frame, ((160 + 1.7 * turn, 88), (9, 7), 0), (220, 220, 220), cv2.FILLED)

    (start, _), *_ = spans = times(filmed(11, over=cat))
    assert 5 <= start < 6.5
    assert spans[-1][1] > 8


def test_parked_car_makes_an_event_as_it_leaves_and_its_track_covers_its_rest():
    size = 50, 24
    car = walk(0, 8, (60, 90), (60, 90), size), walk(8.1, 11, (60, 90), (320, 90), size)
    found = filmed(20, *car, rate=8)
    np.testing.assert_allclose(times(found), [(8.1, 11)], atol=0.4)
    np.testing.assert_allclose(times(found, "tracks"), [(0, 11)], atol=0.3)
    assert gathered(found, "tracks")[0].immobile == pytest.approx(8, abs=0.5)


def test_piece_that_a_parked_cars_mask_sheds_makes_no_event():
    analyser, found = Analyser(Settings(), *SIZE), []
    for index in range(120):
        boxes = [(60, 90, 14, 24), (90, 90, 20, 24)] if index // 30 % 2 else [(60, 90, 50, 24)]
        still = detection(*boxes, size=SIZE)
        still.strips[:, Column.STIR] = 0
        found.append(analyser.add(index, index / 10, still))
    assert not times([*found, analyser.finish()])


def test_mot_has_a_parked_car_from_its_first_frame(tmp_path):
    size = 50, 24
    car = walk(0, 8, (60, 90), (60, 90), size), walk(8.1, 11, (60, 90), (320, 90), size)
    results = process(
        write_video(tmp_path / "a.mp4", film(20, *car, rate=8), rate=8), tmp_path, save="tracks"
    )
    rows = np.loadtxt(results.folder / "mot.txt", delimiter=",")
    assert rows[:80, 0].tolist() == list(range(1, 81))
    np.testing.assert_allclose(rows[:60, 1:6], [(1, 61, 91, *size)] * 60, atol=2)
    assert float(read_table(results.folder / "tracks.csv")[0]["confidence"]) > 0.9


@pytest.mark.parametrize(("odds", "tracks", "unsure"), [(1, 1, 0), (-1, 0, 1), (-3, 0, 0)])
def test_confidence_decides_between_counted_unsure_and_nothing(odds, tracks, unsure, monkeypatch):
    judgement = Judgement(np.zeros((FEATURES, 1)), np.zeros(1), np.zeros(1), np.array(odds))
    monkeypatch.setattr(tracker, "fitted", lambda: judgement)
    analyser = Analyser(Settings(), *SIZE)
    found = [analyser.add(i, i / 10, detection((5 * i, 60, 20, 30), size=SIZE)) for i in range(20)]
    found.append(analyser.finish())
    assert len(times(found)) == len(times(found, "tracks")) == tracks
    assert times(found, "unsure") == [(0, 1.9)] * unsure
    for record in gathered(found, "tracks") + gathered(found, "unsure"):
        assert record.confidence == pytest.approx(1 / (1 + np.exp(-odds)), abs=1e-3)


def test_visitor_who_switches_the_light_on_keeps_their_event():
    def lamp(frame, time):
        frame[:] = frame * (0.45 if time < 5.4 else 1)

    found = filmed(10, walk(5, 9, (10, 60), (280, 60), (24, 60)), over=lamp)
    np.testing.assert_allclose(times(found), [(5, 9)], atol=0.2)
    assert len(gathered(found, "tracks")) == 1
