import numpy as np
import pytest

from tests.model.scenes import DARK, RED, Stage, overlap, share, waves

ACROSS, DOWN = np.meshgrid(np.linspace(0, 1, 320), np.linspace(0, 1, 240))
LAMP = np.exp(-((ACROSS - 0.3) ** 2 + (DOWN - 0.4) ** 2) / 0.08)[..., None]

SWITCHES = {
    "brighter": lambda picture: picture * 1.5,
    "overexposed": lambda picture: picture * 1.9,
    "darker": lambda picture: picture * 0.4,
    "black level": lambda picture: picture + 40,
    "gamma": lambda picture: 255 * (picture / 255) ** 0.6,
    "white balance": lambda picture: picture * [0.75, 1, 1.25],
    "lamp": lambda picture: picture * (1 + 0.7 * LAMP),
    "warm lamp": lambda picture: picture * (1 + LAMP * [0.3, 0.5, 0.7]),
    "half the room": lambda picture: picture * np.where(ACROSS < 0.5, 1.4, 1)[..., None],
}


@pytest.mark.parametrize("switch", SWITCHES)
def test_sudden_change_of_light_leaves_mask_empty_and_objects_visible(switch):
    stage = Stage().settle()
    lit = SWITCHES[switch](stage.background)
    shares = [share(stage.show(lit)) for _ in range(20)]
    assert max(shares) < 0.01
    assert max(shares[10:]) == 0
    assert stage.finds_a_walker(on=lit, colour=(200, 20, 20))


def test_patch_that_a_switch_made_look_like_an_object_does_not_stay():
    stage = Stage().settle()
    lit = stage.background * (1 + 0.3 * np.tanh(3 * waves(stage.rng, stage.shape, 60)))[..., None]
    lit[80:128, 208:256] = 215
    assert not stage.hold(lit, 60).any()


def test_passing_cloud_leaves_mask_empty():
    stage = Stage().settle()
    cloud = np.tanh(waves(stage.rng, (240, 800), 150))[..., None]
    for step in range(100):
        depth = min(step / 20, 1) * 0.25
        light = 1 - depth * (1 + cloud[:, 4 * step : 4 * step + 320])
        assert share(stage.show(stage.background * light)) < 0.005


def test_faint_object_shows_in_a_dim_scene():
    stage = Stage(noise=1.0)
    dim = 0.25 * stage.background
    stage.hold(dim, 60)
    assert stage.finds_a_walker(on=dim, colour=(43, 43, 43))


def test_flicker_stays_background():
    stage = Stage()
    for step in range(120):
        flicker = 1 + 0.25 * (-1) ** step * LAMP
        assert share(stage.show(stage.background * flicker)) < 0.005


def walk_with_shadow(stage, colour):
    for step in range(20):
        shaded, shadow = stage.background.copy(), np.zeros(stage.shape, bool)
        shadow[110:140, 70 + 4 * step : 130 + 4 * step] = True
        shaded[shadow] *= 0.6
        picture, truth = stage.with_box(40 + 4 * step, 90, colour=colour, on=shaded)
        mask = stage.show(picture)
    return mask, truth, shadow


@pytest.mark.parametrize("colour", [(40, 40, 200), DARK])
def test_cast_shadow_is_told_from_its_object(colour):
    mask, truth, shadow = walk_with_shadow(Stage().settle(), colour)
    assert overlap(mask, truth) > 0.85
    assert (mask[shadow] == 127).mean() > 0.85


def test_cast_shadow_is_told_through_heavy_colour_noise():
    mask, truth, shadow = walk_with_shadow(Stage(noise=12).settle(), RED)
    assert overlap(mask, truth) > 0.85
    assert (mask[shadow] == 255).mean() < 0.15


def test_shadow_is_background_when_shadows_are_not_marked():
    mask, _, shadow = walk_with_shadow(Stage(shadows=False).settle(), DARK)
    assert set(np.unique(mask)) == {0, 255}
    assert (mask[shadow] == 0).mean() > 0.85


def test_plain_object_as_dark_as_a_shadow_is_an_object():
    assert Stage().settle().finds_a_walker(colour=(60, 60, 60))
