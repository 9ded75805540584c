"""A camera that pans, zooms or patrols."""

import cv2
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.model.camera.filming import RATE, SIZE, WORLD, Run, film, path, with_figure, world
from vision_app import Settings
from vision_app._model import BackgroundModel
from vision_app._model.camera.memory import MOST_VIEWS

PAN = (0, 50), (2, 50), (4, 350), (6, 350)


def test_pan_is_one_movement_and_shows_nothing():
    run = Run(film(path(*PAN)))
    assert_allclose(run.movements, [(2, 4)], atol=0.1)
    assert len(run.all("changes")) == 1
    assert not run.all("unfollowed")
    assert not run.foreground.any()
    assert run.left_at(5.9) == pytest.approx(300, abs=1.5)
    assert max(each.distance for each in run.detections[2 * RATE :]) < 0.01


def test_background_is_as_sharp_after_a_long_slow_pan():
    run = Run(film(path((0, 50), (2, 50), (7, 100.6), (8.5, 100.6))))
    (last,) = film([100.6])
    learned, seen = (cv2.resize(each, (120, 90), interpolation=cv2.INTER_AREA) for each in (
        run.model.background(), last
    ))  # fmt: skip
    sharpness = [cv2.Laplacian(each, cv2.CV_32F).std() for each in (learned, seen)]
    assert sharpness[0] > 0.9 * sharpness[1]
    assert cv2.absdiff(learned, seen).mean() < 2


@pytest.mark.parametrize(("speed", "crossings"), [(0, []), (-40, ["left"])])
def test_line_stays_on_the_ground(speed, crossings):
    """The figure is right of the line at first. The pan takes it over the frame's middle."""

    def ground(time):
        return with_figure(230 + speed * (time - 2)) if time > 2 else WORLD

    run = Run(film(path((0, 50), (2.5, 50), (5, 140)), ground if speed else standing))
    assert [crossing.direction for crossing in run.all("crossings")] == crossings
    assert len(run.all("tracks")) == 1


def standing(time):
    return with_figure(np.interp(time, (1.8, 2.5), (270, 210))) if time > 1.8 else WORLD


def test_zoom_keeps_boxes_on_their_object():
    zooms = path((0, 1), (2, 1), (4, 1.6))
    run = Run(film(np.full(len(zooms), 50), lambda t: with_figure(180) if t > 2 else WORLD, zooms))
    (box,), zoom = run.detections[-1].objects, zooms[-1]
    assert_allclose(box[:4], (120 + 10 * zoom, 90 - 20 * zoom, 20 * zoom, 50 * zoom), 0.05, 1.5)
    assert_allclose(run.detections[-1].pose.to_frame((0.75, 0.5)), (0.5 + zoom / 4, 0.5), atol=0.01)


def test_model_starts_in_the_middle_of_a_pan():
    run = Run(film(path((0, 0), (3, 300)), lambda t: with_figure(330) if t > 2.4 else WORLD))
    assert not run.foreground[: round(2.4 * RATE)].any()
    assert len(run.detections[-1].objects) == 1


@pytest.mark.parametrize("turning", [1.0, 0.2], ids=["followed", "whip"])
def test_patrol_finds_whoever_is_already_there(turning):
    stops = (0, 50), (2, 50), (2 + turning, 500), (5, 500), (5 + turning, 50), (7, 50)
    run = Run(film(path(*stops), lambda time: with_figure(200) if time > 4 else WORLD))
    arrival = round((5.2 + turning) * RATE)
    assert not run.foreground[: 5 * RATE].any()
    assert all(len(each.objects) == 1 for each in run.detections[arrival:])
    assert run.left_at(6.9) == pytest.approx(0, abs=1)
    assert len(run.movements) == 2


def test_remembered_views_are_bounded_and_keep_the_first():
    wide = world(shape=(300, 3000))
    run = Run(film(path((0, 0), (2, 0), (7, 2700)), lambda time: wide), detail=80)
    views = run.model._state.scene.camera.views
    assert len(views) == MOST_VIEWS
    assert_array_equal(views[0].anchor, np.eye(3))


def test_lettering_and_bars_that_move_with_the_camera_are_no_objects():
    def lettered(frame):
        frame[:, :20] = frame[:, -20:] = 0
        for level, thickness in (0, 4), (255, 2):
            cv2.putText(frame, "GATE 12:00", (60, 24), 0, 0.6, (level,) * 3, thickness)
        return frame

    run = Run(map(lettered, film(path(*PAN))))
    assert not run.all("events")
    assert not run.foreground[round(2.2 * RATE) :].any()


@pytest.mark.parametrize("moment", [30, 62, 80, 104, 131])
def test_saved_model_goes_on_exactly_in_a_pan_or_a_whip(moment):
    stops = (0, 0), (2, 40), (3.2, 200), (4, 200), (4.2, 900), (5.2, 900), (5.4, 60), (6, 60)
    frames = list(film(path(*stops), lambda time: with_figure(250) if time > 2.2 else WORLD))
    original = BackgroundModel(Settings(detail=80))
    for frame in frames[:moment]:
        original.track(frame, None)
    loaded = BackgroundModel.loads(original.dumps())
    for frame in frames[moment : moment + 30]:
        ours, theirs = loaded.track(frame, None), original.track(frame, None)
        assert_array_equal(ours.mask, theirs.mask)
        assert (ours.pose, ours.distance) == (theirs.pose, theirs.distance)


def test_rank_and_detail_change_in_the_middle_of_a_pan():
    model = BackgroundModel(Settings(detail=120))
    for index, frame in enumerate(film(path((0, 50), (2, 50), (3, 150), (4, 50)))):
        if index in (65, 85):
            model.configure(Settings(detail=index, rank=index % 4))
        last = model.track(frame, None)
        assert last.foreground < 0.005
    assert last.pose.to_frame((0, 0), SIZE) == pytest.approx((-4, 0), abs=2)


def test_drift_is_not_measured_between_two_views():
    model = BackgroundModel(Settings(detail=80))
    for index, frame in enumerate(film(path((0, 50), (2.4, 50), (3, 100)))):
        model.track(frame, None)
        if index == 50:
            pinned = model.pin()
        elif index == 55:
            assert model.drift(pinned) < 0.05
    assert np.isnan(model.drift(pinned))


def test_frozen_model_follows_the_camera_but_stays_as_it_is():
    model, frames = BackgroundModel(Settings()), list(film(path((0, 50), (2, 50), (3, 110))))
    for frame in frames[:50]:
        model.track(frame, None)
    model.frozen, before = True, model.basis()
    assert not any(model.track(frame, None).objects for frame in frames[50:])
    assert_array_equal(model.basis(), before)


def test_path_is_as_long_as_the_first_frame_shows_it():
    zooms = path((0, 1), (2, 1), (3, 1.6), (5, 1.6))

    def ground(time):
        return with_figure(120 + 40 * (time - 3)) if time > 3 else WORLD

    (track,) = Run(film(np.full(len(zooms), 50), ground, zooms)).all("tracks")
    assert track.speed == pytest.approx(40, rel=0.05)
    assert track.area == pytest.approx(20 * 50, rel=0.1)


@pytest.mark.parametrize("turning", [0.8, 0.2], ids=["followed", "whip"])
def test_what_parks_in_a_patrols_view_is_absorbed_over_several_rounds(turning):
    stops = [(0, 50), (2, 50)]
    for left in (400, 50) * 3:
        stops += [(stops[-1][0] + turning, left), (stops[-1][0] + turning + 1.4, left)]
    frames = film(path(*stops), lambda time: with_figure(150) if time > 3 else WORLD)
    run = Run(frames, absorb_after=3, detail=80)
    first, last = (run.foreground[round(stops[k][0] * RATE) - 2] for k in (5, 13))
    assert first > 0.02
    assert last == 0


def test_camera_that_creeps_is_followed_without_warping_each_frame():
    run = Run(film(path((0, 50), (2, 50), (8, 64)), lambda t: with_figure(180) if t > 7 else WORLD))
    poses = [each.pose for each in run.detections[3 * RATE :]]
    assert len(set(poses)) < len(poses) / 2
    assert run.left_at(7.9) == pytest.approx(14, abs=1.5)
    assert not run.foreground[: 7 * RATE].any()
    assert len(run.detections[-1].objects) == 1
