import cv2
import numpy as np
import pytest

from tests.model.scenes import DARK, RED, WHITE, Stage, overlap, share
from vision_app import Settings
from vision_app._model import BackgroundModel, Box


@pytest.fixture(scope="module")
def wide_stage():
    stage = Stage((1920, 1080))
    frames = [stage.film(stage.background) for _ in range(5)]
    for step in range(45):
        stage.subtractor.apply(frames[step % 5])
    return stage


@pytest.mark.parametrize("colour", [RED, WHITE, (55, 55, 55)])
def test_distant_person_in_1080p_is_found(wide_stage, colour):
    for step in range(8):
        picture, truth = wide_stage.with_box(900 + 3 * step, 500 + step, 12, 24, colour)
        assert overlap(wide_stage.show(picture), truth) > 0.75


def test_outline_follows_the_true_edge_and_not_the_grid(wide_stage):
    disc = cv2.circle(np.zeros(wide_stage.shape, np.uint8), (603, 405), 70, 1, -1)
    picture = np.where(disc[..., None], RED, wide_stage.background)
    wrong = (wide_stage.show(picture) == 255) != disc
    assert wrong.sum() < 0.25 * 2 * np.pi * 70  # a quarter of a pixel, where a cell is 8


def test_grey_footage_works_with_the_same_defaults():
    stage = Stage()

    def show(picture):
        return stage.subtractor.apply(stage.film(picture)[..., 1])

    assert not any(show(stage.background).any() for _ in range(60))
    for colour in (WHITE, DARK):
        picture, truth = stage.with_box(100, 80, colour=colour)
        assert overlap(show(picture), truth) > 0.9


def test_faint_object_is_found_without_colour():
    stage = Stage()
    plain = np.full_like(stage.background, 120)
    for _ in range(60):
        stage.subtractor.apply(stage.film(plain)[..., 1])
    picture, truth = stage.with_box(100, 80, colour=131, on=plain)
    assert overlap(stage.subtractor.apply(stage.film(picture)[..., 1]), truth) > 0.9


def test_a_frame_every_five_seconds_works_with_the_same_defaults():
    stage = Stage()
    for step in range(40):
        picture = stage.background * (1 + 0.3 * np.sin(step / 5))
        if step < 15 or step % 3:
            assert share(stage.show(picture, timestamp=5 * step)) == 0
        else:
            picture, truth = stage.with_box(*stage.rng.integers(150, size=2), on=picture)
            assert overlap(stage.show(picture, timestamp=5 * step), truth) > 0.9


@pytest.mark.parametrize("level", [20, 210, 245])
def test_object_is_found_just_after_a_start_of_few_frames(level):
    stage = Stage((160, 120))
    stage.background = cv2.GaussianBlur(stage.background, (0, 0), 5)
    for step in range(9):
        stage.show(stage.background, timestamp=step / 4)
    picture, truth = stage.with_box(10, 30, 24, 24, level)
    for step in range(9, 15):
        assert overlap(stage.show(picture, timestamp=step / 4), truth) > 0.9


def test_higher_sensitivity_finds_a_fainter_object():
    found = []
    for sensitivity in (1, 3):
        stage = Stage(sensitivity=sensitivity)
        stage.background[:] = 120
        picture, truth = stage.settle().with_box(100, 80, colour=125)
        found.append(overlap(stage.show(picture), truth))
    assert found[0] == 0
    assert found[1] > 0.8


def detect_two_boxes(**settings):
    stage, model = Stage(), BackgroundModel(Settings(**settings))
    model.start_from((stage.film(stage.background), step / 25) for step in range(40))
    small, _ = stage.with_box(41, 51, 10, 12)
    return model.track(stage.film(stage.with_box(201, 101, on=small)[0]), 0.0)


@pytest.mark.parametrize("detail", ["auto", "full", 100])
def test_objects_have_the_boxes_and_areas_of_their_masks(detail):
    detection = detect_two_boxes(detail=detail)
    stats = cv2.connectedComponentsWithStats((detection.mask == 255).view(np.uint8))[2][1:]
    assert len(stats) == 2
    assert set(detection.objects) == {Box(*row) for row in stats.tolist()}
    assert detection.foreground == share(detection.mask)
