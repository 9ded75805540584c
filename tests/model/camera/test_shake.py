"""A camera that shakes or is bumped."""

import cv2
import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.model.scenes import DARK, Stage, overlap, waves
from vision_app import Settings
from vision_app._model import BackgroundModel


def moved(picture, x, y):
    matrix = np.array([[1.0, 0, x], [0, 1, y]])
    return cv2.warpAffine(picture, matrix, picture.shape[1::-1], borderMode=cv2.BORDER_REFLECT)


def sharp_stage(**options):
    stage = Stage(**options)
    stage.background += 45 * np.sign(waves(stage.rng, stage.shape, 14))[..., None]
    return stage


@pytest.mark.parametrize("detail", ["auto", "full", 64])
def test_small_walker_is_found_in_place_while_the_camera_shakes(detail):
    stage, scores = sharp_stage(detail=detail), []
    for step in range(120):
        picture, truth = stage.with_box(2 * step, 100, 16, 30, DARK)
        x, y = stage.rng.integers(-7, 8, 2)
        mask = stage.show(moved(picture if step > 80 else stage.background, x, y))
        if step > 80:
            scores.append(overlap(mask, np.roll(truth, (y, x), (0, 1))))
    assert np.mean(scores) > 0.85


def test_jolt_after_long_calm_shows_nothing():
    stage = sharp_stage().settle()
    for x, y in (9, -5), (-12, 3), (1, 14), (-3, -3):
        assert not stage.show(moved(stage.background, x, y)).any()


def test_boxes_stay_in_the_frames_own_pixels():
    stage, model = sharp_stage(), BackgroundModel(Settings())
    model.start_from((stage.film(stage.background), step / 25) for step in range(40))
    picture, _ = stage.with_box(140, 100, 50, 30, (40, 40, 255))
    detection = model.track(stage.film(moved(picture, 10, -6)), 0.0)
    (box,) = detection.objects
    assert_allclose(box[:4], (150, 94, 50, 30), atol=1)
    assert box.area == np.count_nonzero(detection.mask == 255)
