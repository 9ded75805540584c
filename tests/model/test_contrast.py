import numpy as np
import pytest

from tests.model.scenes import Stage, share
from vision_app._model.contrast import Contrast

GREY = np.ones(3)


def foggy(stage):
    return 150 + 0.3 * (stage.background.mean(axis=2, keepdims=True) - 120) * GREY


def gain(stage):
    return stage.subtractor._model._memory.scene.contrast.gain


def ramp(low, high):
    return np.linspace(low, high, 40 * 50, dtype=np.float32).reshape(40, 50)


def watching(luma, noise=0.0):
    contrast = Contrast(span=0.0)
    contrast.watch(luma, np.full_like(luma, noise**2), 0.0)
    return contrast


@pytest.mark.parametrize(("span", "wanted"), [(0, 2), (50, 2), (120, 1.36), (158, 1), (255, 1)])
def test_gain_brings_the_span_up_to_the_usual_but_at_most_doubles_it(span, wanted):
    contrast = watching(ramp(0, span))
    assert contrast.adjust() == contrast.gain == pytest.approx(wanted, abs=0.01)
    assert contrast.adjust() == 1


@pytest.mark.parametrize(("noise", "wanted"), [(1, 2), (2.5, 1.6), (6, 1)])
def test_noise_is_not_amplified_past_four_levels(noise, wanted):
    assert watching(ramp(0, 50), noise).adjust() == pytest.approx(wanted)


def test_clock_drawn_on_the_picture_does_not_count():
    luma = ramp(120, 160)
    luma[0, :15], luma[1, :15] = 0, 255
    assert watching(luma).span < 41


def test_faint_object_shows_in_fog():
    stage = Stage(noise=1.0)
    stage.hold(fog := foggy(stage), 60)
    assert stage.finds_a_walker(on=fog, colour=(144, 144, 144))


def test_views_are_in_the_cameras_levels():
    stage = Stage(noise=1.0)
    stage.hold(fog := foggy(stage), 100)
    assert gain(stage) == 2
    assert np.abs(stage.subtractor.getBackgroundImage() - fog).mean() < 1
    picture, truth = stage.with_box(100, 80, on=fog)
    picture[truth] = fog[truth] - 20
    stage.show(picture)
    assert np.median(stage.subtractor._model.residual()[42:62, 52:62]) == pytest.approx(80, abs=3)


def test_gain_falls_when_fog_lifts_and_rises_minutes_after_it_is_back():
    stage = Stage(noise=1.0)
    fog, clear = foggy(stage), 1.8 * stage.background - 90
    stage.hold(fog, 60)
    for step in np.linspace(0, 1, 200):
        assert share(stage.show(fog + step * (clear - fog))) < 0.005
    assert gain(stage) < 1.06
    assert stage.finds_a_walker(on=clear)
    gains = []
    for step in range(150):
        mask = stage.show(clear + min(step / 50, 1) * (fog - clear), timestamp=20.0 + 2 * step)
        assert share(mask) < 0.005
        gains.append(gain(stage))
    assert gains[20] < 1.2
    assert gains[-1] > 1.9


def test_plain_scene_is_not_amplified_once_its_objects_prove_stark():
    stage = Stage(noise=1.0)
    stage.hold(plain := foggy(stage) + 50, 60)
    assert stage.finds_a_walker(on=plain, colour=(10, 10, 10))
    assert share(stage.hold(plain, 100)) == 0
    assert gain(stage) == 1


def test_frozen_model_keeps_its_gain():
    stage = Stage(noise=1.0)
    stage.hold(fog := foggy(stage), 60)
    stage.subtractor.configure(step=0)
    stage.hold(stage.with_box(100, 80, 100, 100, colour=(0, 0, 0), on=fog)[0], 20)
    assert gain(stage) == 2


def test_gain_outlasts_a_change_of_rank_and_detail():
    stage = Stage(noise=1.0)
    stage.hold(fog := foggy(stage), 60)
    stage.subtractor.configure(rank=5, detail=100)
    assert share(stage.show(fog)) == 0
    assert gain(stage) == 2
