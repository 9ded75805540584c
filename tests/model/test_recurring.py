"""What comes back in one place is background, and what travels is not."""

from functools import partial

import cv2
import numpy as np
import pytest

from tests.model.scenes import DARK, RED, Stage, overlap, share, waves
from vision_app import Settings
from vision_app._model import BackgroundModel
from vision_app._model.background import recurrence

RATE = 10
SIZE = 160, 120


def sign(stage, time, pictures=4):
    rng, picture = np.random.default_rng(int(time / 2) % pictures), stage.background.copy()
    colours = [rng.uniform(60, 190) + 40 * waves(rng, (40, 60), 8) for _ in range(3)]
    picture[40:80, 60:120] = np.dstack(colours)
    return picture


def fan(stage, time, blades=3):
    picture = stage.background.copy()
    for blade in range(blades):
        angle = 310 * time + 360 * blade / blades
        cv2.ellipse(picture, (90, 55), (26, 26), angle, 0, 35, (220, 225, 230), cv2.FILLED)
    return picture


def fan_with_hub(stage, time):
    return cv2.circle(fan(stage, time, blades=2), (90, 55), 12, DARK, cv2.FILLED)


def pendulum(stage, time):
    angle = 0.6 * np.sin(np.pi * time)
    bob = round(80 + 40 * np.sin(angle)), round(40 * np.cos(angle))
    return cv2.circle(stage.background.copy(), bob, 7, (220, 225, 230), cv2.FILLED)


def traffic_light(stage, time):
    picture, lit = stage.background.copy(), (0, 0, 1, 2, 2)[int(time) % 5]
    for lamp, colour in enumerate([(30, 30, 255), (30, 220, 255), (90, 255, 30)]):
        cv2.circle(picture, (100, 20 + 9 * lamp), 4, colour if lamp == lit else DARK, cv2.FILLED)
    return picture


def escalator(stage, time):
    picture = stage.background.copy()
    steps = (np.arange(90) + 9 * time) % 12 < 5
    picture[15:105, 75:105] = np.where(steps, 200, 60)[:, None, None]
    return picture


class Film:
    def __init__(self, scene, **settings):
        self.stage, self.model = Stage(SIZE), BackgroundModel(Settings(**settings))
        self.scene, self.frames = partial(scene, self.stage), 0

    def show(self, picture=None):
        time, self.frames = self.frames / RATE, self.frames + 1
        picture = self.scene(time) if picture is None else picture
        return self.model.track(self.stage.film(picture), time)

    def play(self, seconds):
        return [self.show() for _ in range(seconds * RATE)]

    def walk(self):
        """The overlap of each mask with someone who crosses the middle."""
        for x in range(0, 144, 3):
            picture, truth = self.stage.with_box(
                x, 45, 14, 44, RED, on=self.scene(self.frames / RATE)
            )
            yield overlap(self.show(picture).mask, truth)


@pytest.mark.parametrize(
    "scene", [sign, fan, partial(fan, blades=2), fan_with_hub, pendulum, traffic_light, escalator]
)
def test_pattern_becomes_background_and_someone_in_front_of_it_is_found(scene):
    film = Film(scene)
    before = np.mean([each.foreground for each in film.play(22)[50:80]])
    # What the rank has no room for may show now and then.
    assert np.mean([share(each.mask) for each in film.play(8)]) < max(before / 10, 0.001)
    assert np.quantile(list(film.walk()), 0.1) > 0.7


@pytest.mark.parametrize(("rank", "is_enough"), [(8, True), (2, False)])
def test_rank_is_how_many_states_are_remembered(rank, is_enough):
    film = Film(sign, rank=rank)
    learning, later = film.play(32), film.play(8)
    assert (max(each.distance for each in later) < 0.01) == is_enough
    assert (max(each.foreground for each in later) == 0) == is_enough
    assert any(each.needs_rank for each in learning + later) != is_enough


def test_place_of_a_pattern_that_has_ended_becomes_ordinary_ground_again(monkeypatch):
    monkeypatch.setattr(recurrence, "_LAPSE", 5.0)
    film = Film(lambda stage, time: fan(stage, min(time, 20)))
    film.play(20)
    assert film.model._state.scene.recurring.any()
    film.play(25)
    assert not film.model._state.scene.recurring.any()


def test_beacon_with_more_states_than_the_rank_is_not_news_at_every_turn():
    def beacon(stage, time):
        y, x = np.mgrid[: SIZE[1], : SIZE[0]]
        beam = np.exp(6 * (np.cos(np.arctan2(y - 60, x - 80) - 4.4 * time) - 1))
        return stage.background * (0.6 + 0.7 * beam[..., None])

    film = Film(beacon, rank=4)
    film.play(20)
    assert sum(bool(each.change) for each in film.play(15)) <= 5  # of 10 turns


def test_every_jump_has_a_name_at_its_own_time_and_a_pattern_has_its_place():
    found = Film(sign).play(22)[40:]
    told = {number: each.change for number, each in enumerate(found) if each.change}
    jumps = [number for number, each in enumerate(found) if each.distance > 0.02]
    assert all(any(0 <= jump - number <= RATE for number in told) for jump in jumps)
    assert all(change.distance == found[number].distance for number, change in told.items())
    boxes = [change.box[:4] for change in told.values() if change.kind == "pattern"]
    corners = np.reshape(boxes, (-1, 2, 2)).cumsum(axis=1).reshape(-1, 2)
    assert (*corners.min(axis=0), *corners.max(axis=0)) == pytest.approx((60, 40, 120, 80), abs=8)


def test_pattern_is_learned_though_people_keep_passing_it():
    def pavement(stage, time):
        picture, x = fan(stage, time), round(40 * (time % 7)) - 14
        picture[60:104, max(x, 0) : max(x + 14, 0)] = RED
        return picture

    film = Film(pavement)
    film.play(33)
    assert np.mean([each.foreground for each in film.play(2)]) < 0.002  # between two of them


def lane(stage, time):
    picture = stage.background.copy()
    for x in np.arange(-60, 160, 60) + round(50 * time) % 60:
        picture[50:66, max(x, 0) : max(x + 26, 0)] = RED
    return picture


def bus_stop(stage, time):
    x = round(np.interp(time % 7, [1, 2.5, 5, 6.5], [-70, 45, 45, 160]))
    picture = stage.background.copy()
    picture[40:75, max(x, 0) : max(x + 70, 0)] = RED
    return picture


def corner(stage, time):
    x = round(np.interp(time % 6, [0, 1.5, 4.5, 6], [90, 5, 5, 90]))
    return stage.with_box(x, 95, 22, 14, RED)[0]


@pytest.mark.parametrize("scene", [lane, bus_stop, corner, lambda s, t: bus_stop(s, t / 2)])
def test_what_travels_stays_an_object_however_often_it_comes(scene):
    film = Film(scene)
    for _ in range(4 * RATE):
        film.show(film.stage.background)
    found = film.play(36)
    assert not any(each.change and each.change.kind == "pattern" for each in found)
    for number in range(len(found) - 7 * RATE, len(found), 5):
        truth = (film.scene(4 + number / RATE) == RED).all(axis=2)
        assert truth.sum() < 100 or overlap(found[number].mask, truth) > 0.8


def test_someone_who_walks_in_and_then_rocks_on_the_spot_stays_an_object():
    film = Film(lambda stage, time: stage.background)
    film.play(4)
    for step in range(25 * RATE):
        x = min(4 * step, 80) + round(5 * np.sin(step / 2))
        picture, truth = film.stage.with_box(x, 40, 20, 50)
        mask = film.show(picture).mask
    assert overlap(mask, truth) > 0.8


def test_animal_that_never_travelled_and_wags_its_head_stays_an_object():
    film = Film(lambda stage, time: stage.background)
    film.play(4)
    for step in range(20 * RATE):
        picture, _ = film.stage.with_box(60, 50, 22, 16, DARK)
        y = 52 + round(9 * np.sin(step / 2))
        found = film.show(film.stage.with_box(82, y, 12, 12, DARK, on=picture)[0])
        assert found.mask[52:64, 62:80].all()
        assert found.change is None


def test_step_alone_sets_how_fast_a_slow_change_is_followed():
    lags = []
    for step in 0.001, 0.004, 0.016:
        film = Film(lambda stage, time: stage.background, step=step)
        film.play(3)
        picture = film.stage.background.copy()
        for _ in range(200):
            picture[50:70, 70:90] += 0.02
            film.show(picture)
        lags.append((picture - film.model.background())[52:68, 72:88].mean())
    expected = [0.02 / step * (1 - (1 - step) ** 200) for step in (0.001, 0.004, 0.016)]
    assert np.diff(lags) == pytest.approx(np.diff(expected), abs=0.4)


def test_known_animal_is_never_absorbed():
    film = Film(lambda stage, time: stage.background, absorb_after=2, animals=1)
    film.play(4)
    picture, truth = film.stage.with_box(60, 40, 20, 20)
    assert min(overlap(film.show(picture).mask, truth) for _ in range(6 * RATE)) > 0.8
