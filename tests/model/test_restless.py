import cv2
import numpy as np
import pytest

from tests.model.scenes import RED, WHITE, Stage, overlap, share, waves

LEAF = (40, 75, 45)


def water(stage, step):
    picture = stage.background.copy()
    picture[120:] += 25 * waves(stage.rng, (120, 320), 4)[..., None]
    return picture


def leaves(stage, step):
    across, down = np.meshgrid(np.arange(320, dtype="f4"), np.arange(240, dtype="f4"))
    sway = 3 * np.sin(step / 3 + down / 15 + across / 40) * (down < 120)
    foliage = stage.background + 25 * waves(np.random.default_rng(1), stage.shape, 4)[..., None]
    return cv2.remap(foliage, across + sway, down, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REFLECT)


def night(stage, step):
    return stage.background * 0.25 + stage.rng.normal(0, 10, stage.background.shape)


def compression(stage, step):
    quality = [cv2.IMWRITE_JPEG_QUALITY, 15 if step % 12 else 40]
    return cv2.imdecode(cv2.imencode(".jpg", stage.film(stage.background), quality)[1], 1) * 1.0


def shake(stage, step):
    shift = np.float32([[1, 0, stage.rng.uniform(-3, 3)], [0, 1, stage.rng.uniform(-3, 3)]])
    return cv2.warpAffine(stage.background, shift, (320, 240), borderMode=cv2.BORDER_REFLECT)


@pytest.mark.parametrize("unrest", [water, leaves, night, compression, shake])
def test_restless_background_stays_background_and_objects_show(unrest):
    stage = Stage()
    shares = [share(stage.show(unrest(stage, step))) for step in range(120)]
    assert np.mean(shares[40:]) < 0.002
    for step in range(5):
        picture, truth = stage.with_box(100 + 4 * step, 95, colour=WHITE, on=unrest(stage, step))
        assert overlap(stage.show(picture), truth) > 0.8


@pytest.mark.parametrize("unrest", [water, leaves, night, compression, shake])
def test_restless_background_stays_background_without_colour(unrest):
    stage = Stage()
    frames = (stage.film(unrest(stage, step))[..., 1] for step in range(120))
    assert np.mean([share(stage.subtractor.apply(frame)) for frame in frames][40:]) < 0.002


@pytest.mark.parametrize("seed", range(4))
def test_slow_dark_boat_does_not_come_to_be_taken_for_shade(seed):
    def lake():
        return np.repeat(160 + 20 * waves(stage.rng, stage.shape, 4)[..., None], 3, axis=2)

    stage = Stage(seed=seed)
    for _ in range(80):
        stage.show(lake())
    for step in range(40):
        picture, truth = stage.with_box(40 + step, 110, 160, 24, (60, 60, 60), on=lake())
        assert overlap(stage.show(picture), truth) > 0.9


@pytest.mark.parametrize(("colour", "shows"), [(LEAF, False), (RED, True)])
def test_leaf_that_a_gust_throws_clear_of_its_hedge_is_no_object(colour, shows):
    def hedge():
        picture = stage.background.copy()
        picture[:, :100] = LEAF + 14 * waves(stage.rng, (240, 100), 4)[..., None]
        return picture

    stage = Stage()
    for _ in range(60):
        stage.show(hedge())
    picture, truth = stage.with_box(104, 100, 10, 16, colour, on=hedge())
    assert (stage.show(picture) == 255)[truth].any() == shows


def test_object_shows_through_a_jolt_of_a_shaking_camera():
    stage = Stage()
    for step in range(80):
        stage.show(shake(stage, step))
    for step in range(3):
        jolted = np.roll(stage.background, (8, 12), (0, 1))
        picture, truth = stage.with_box(100 + 4 * step, 95, colour=WHITE, on=jolted)
        assert (stage.show(picture) == 255)[truth].mean() > 0.9


def test_shake_that_begins_after_a_calm_start_is_soon_tolerated():
    stage = Stage().settle()
    shares = [share(stage.show(shake(stage, step))) for step in range(100)]
    assert np.mean(shares[50:]) < 0.002
