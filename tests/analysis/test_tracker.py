import gc
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.analysis.stage import SIZE, analysed, gathered, walk
from tests.made_up import described, detection, detection_of
from vision_app._analysis.analyser import Analyser
from vision_app._analysis.tracking.blobs import blobs_of
from vision_app._settings import Line, Region, Settings

RATES = pytest.mark.parametrize("rate", [8, 25])


def places(findings):
    """Each confirmed track's first and last x."""
    seen = {}
    for found in gathered(findings, "objects"):
        seen[found.id] = seen.get(found.id, (found.x,))[0], found.x
    return [seen[id] for id in sorted(track.id for track in gathered(findings, "tracks"))]


@RATES
def test_two_that_cross_keep_their_ids_and_their_own_boxes(rate):
    right = walk(0, 5, (20, 60), (270, 60), (20, 50))
    left = walk(0, 5, (270, 70), (20, 70), (20, 50))
    found = analysed(5.1, right, left, rate=rate)
    assert places(found) == [pytest.approx((20, 270), abs=5), pytest.approx((270, 20), abs=5)]
    for index, each in enumerate(found[: 5 * rate]):
        truth = [actor(index / rate)[0] for actor in (right, left)]
        np.testing.assert_allclose([o[1:5] for o in each.objects], truth, atol=4)


@RATES
@pytest.mark.parametrize("hidden", [(150, 0, 6, 180), (130, 0, 70, 180)], ids=["post", "wall"])
@pytest.mark.parametrize("size", [(40, 24), (20, 50)])
def test_one_that_passes_behind_something_stays_one(rate, hidden, size):
    found = analysed(5.1, walk(0, 5, (10, 60), (260, 60), size), rate=rate, behind=[hidden])
    assert places(found) == [pytest.approx((10, 260), abs=5)]


@RATES
def test_neighbours_that_came_in_as_one_are_two_once_a_gap_shows(rate):
    def second(time):
        return [(30 + 40 * time + (3 if 1 < time < 2 else 0), 60, 20, 50)]

    found = analysed(5, walk(0, 5, (10, 60), (210, 60), (20, 50)), second, rate=rate)
    assert [o.width for o in found[4 * rate].objects] == pytest.approx([20, 20], abs=2)


def test_one_that_rests_until_it_is_absorbed_has_its_id_when_it_goes_on():
    legs = [(0, 2, 20, 150), (2, 5, 150, 150), (60, 62, 150, 280)]
    actors = [walk(start, end, (a, 60), (b, 60), (16, 16)) for start, end, a, b in legs]
    (track,) = gathered(analysed(63, *actors, rate=10), "tracks")
    assert (track.start, track.end) == (0, 62)


@pytest.mark.parametrize("watched", [False, True])
def test_next_to_come_in_is_not_the_one_that_left(watched):
    right = 160 if watched else 320
    watch = [Region(points=((0, 0), (0.5, 0), (0.5, 1), (0, 1)))] * watched
    out = walk(0, 2, (20, 60), (right, 60), (20, 50))
    back = walk(4, 6, (right, 60), (20, 60), (20, 50))
    found = analysed(6, out, back, behind=[(right, 0, 160, 180)], watch=watch)
    assert len(gathered(found, "tracks")) == 2


@pytest.mark.parametrize("rate", [10, 60])
def test_path_length_does_not_grow_with_jitter_or_with_rest(rate):
    random = np.random.default_rng(0)

    def trembling(time):
        x, y = random.normal(0, 0.8, 2)
        return [(20 + 50 * min(time, 4) + x, 60 + y, 24, 24)]

    (track,) = gathered(analysed(10, trembling, rate=rate, scene_width=16), "tracks")
    assert track.path_length == pytest.approx(200, rel=0.04)
    assert (track.speed, track.area) == pytest.approx((20, 576), rel=0.05)
    assert track[6:9] == pytest.approx((10, 1, 1.44), rel=0.05)


def test_blob_whose_cells_a_shake_has_squeezed_to_nothing_has_its_centre_in_its_box():
    found = detection_of(np.eye(1, 16, dtype=np.uint8))._replace(strips=described([0, 1, 0, 0, 0]))
    assert blobs_of(found)[0].centre == (0, 0.5)


@given(st.integers(0, 2**32))
def test_centre_is_that_of_the_mass_in_a_blob(seed):
    mask = (np.random.default_rng(seed).random((12, 16)) < 0.4).astype(np.uint8)
    found = detection_of(mask)
    blobs, (rows, columns) = blobs_of(found), np.nonzero(mask)
    centre = np.average([b.centre for b in blobs], 0, [b.area for b in blobs])
    assert centre == pytest.approx((columns.mean() + 0.5, rows.mean() + 0.5))


@given(st.integers(0, 2**32), st.sampled_from([0.04, 0.5, 60]))
def test_whatever_the_masks_ids_are_unique_and_events_are_in_order(seed, interval):
    random, analyser = np.random.default_rng(seed), Analyser(Settings(), 48, 32)
    boxes, found = random.integers(0, 24, (5, 4)), []
    for index in range(50):
        boxes = np.clip(boxes + random.integers(-2, 3, boxes.shape), 1, 24)
        shown = boxes[random.random(5) < (0.8 if index % 25 < 15 else 0.1)]
        mask = detection(*shown.tolist(), size=(48, 32)).mask
        found.append(analyser.add(index, index * interval, detection_of(mask)))
        assert len({o.id for o in found[-1].objects}) == len(found[-1].objects)
        assert bool(found[-1].objects) == bool(len(shown))
    found.append(analyser.finish())
    confirmed = {o.id for o in gathered(found, "objects") if o.confirmed}
    confirmed -= set(gathered(found, "withdrawn"))
    assert sorted(track.id for track in gathered(found, "tracks")) == sorted(confirmed)
    times = [time for event in gathered(found, "events") for time in (event.start, event.end)]
    assert times == sorted(times)


def test_memory_does_not_grow_with_the_number_of_tracks():
    shapes = {
        "line": [Line(points=((0.5, 0), (0.5, 1)))],
        "watch": [Region(points=((0, 0), (1, 0), (1, 1)))],
    }
    analyser = Analyser(Settings(**shapes), *SIZE)
    passing = [
        detection((x, 40, 40, 40), (x % 7 * 40, 170, 2, 2), size=SIZE) for x in range(0, 300, 28)
    ]
    passing += [detection(size=SIZE)] * 4

    def play(first, count):
        frames = range(first * len(passing), (first + count) * len(passing))
        tracks = sum(len(analyser.add(i, i / 10, passing[i % len(passing)]).tracks) for i in frames)
        gc.collect()
        return tracks, tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        (_, before), (tracks, after) = play(0, 80), play(80, 100)
    finally:
        tracemalloc.stop()
    assert tracks == 100
    assert after - before < 20 * tracks


def test_walker_is_not_dragged_along_by_a_car_that_touches_their_feet():
    walker = walk(0, 4, (240, 60), (160, 60), (14, 40))
    car = walk(1, 3.5, (320, 98), (-80, 98), (80, 30))
    found = analysed(4, walker, car)
    for index, each in enumerate(found[:-1]):
        assert each.objects[0][:2] == pytest.approx((1, walker(index / 25)[0][0]), abs=4)
