"""A shaking camera: the kernels against known shifts, and whole scenes."""

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import CubicHermiteSpline

from tests.model.planes import floats, seeds, sides
from tests.model.scenes import DARK, Stage, overlap, waves
from vision_app import Settings
from vision_app._model import BackgroundModel
from vision_app._model.background.coefficients import sample_entries
from vision_app._model.frames import registration, shifting
from vision_app._model.frames.grid import Grid
from vision_app._model.parameters import FITTED

shifts = st.floats(-6, 6)


def moved(picture, x, y):
    matrix = np.array([[1.0, 0, x], [0, 1, y]])
    return cv2.warpAffine(picture, matrix, picture.shape[1::-1], borderMode=cv2.BORDER_REFLECT)


def shift_between(known, seen):
    entries = sample_entries(np.zeros(known.shape, np.uint8))
    entries = entries[entries < known.size]
    alike = np.ones_like(known), np.zeros(known.shape, np.uint8)
    landmarks, frame = (entries, known.ravel()[entries]), np.stack([seen] * 3).astype(np.float32)
    return registration.register(frame, known, landmarks, *alike, FITTED.parameters)[1]


def scenery(rng):
    return 120 + 30 * waves(rng, (120, 160), 20) + 15 * waves(rng, (120, 160), 5)


@given(seeds, shifts, shifts, st.floats(0.9, 1.1))
def test_shift_is_found_despite_an_object_and_a_change_of_exposure(rng, x, y, exposure):
    known = scenery(rng)
    seen = exposure * moved(known, x, y) + 2 * floats(rng, *known.shape)
    seen[40:80, 60:90] = 10
    assert_allclose(shift_between(known, seen), (x, y), atol=0.35)


@given(seeds, st.floats(0.3, 1.8), st.floats(0, 30))
def test_light_and_noise_are_no_shift(rng, exposure, noise):
    known = scenery(rng)
    assert shift_between(known, exposure * known + noise * floats(rng, *known.shape)) == (0, 0)


@given(seeds, st.floats(0, 6))
def test_rolling_bands_are_no_shift(rng, phase):
    known, rows = scenery(rng), np.arange(120)[:, None] / 8
    before, after = (known * (1 + 0.2 * np.sin(rows + at)) for at in (phase, phase + 0.6))
    assert np.hypot(*shift_between(before.astype(np.float32), after)) < 0.5


@pytest.mark.parametrize("level", [0, 128])
def test_blank_picture_has_no_shift(level):
    blank, other = np.full((120, 160), level, np.float32), scenery(np.random.default_rng(0))
    for pair in (blank, blank), (blank, other), (other, blank):
        assert shift_between(*pair) == shifting.STEADY


@given(seeds, st.integers(2, 6))
def test_object_that_leaves_a_plain_background_is_no_shift(rng, steps):
    known = np.full((120, 160), 200, np.float32)
    known[40:80, 60:95] = scenery(rng)[:40, :35] - 50
    assert shift_between(known, moved(known, steps, 0)) == shifting.STEADY


@given(seeds, sides, sides, shifts, shifts)
def test_shifting_back_is_a_cubic_spline(rng, rows, columns, x, y):
    picture = floats(rng, 3, rows, columns)
    expected = np.pad(picture, ((0, 0), (9, 9), (9, 9)), "edge")
    for axis, cells, shift in (1, rows, y), (2, columns, x):
        slopes = np.gradient(expected, axis=axis)
        spline = CubicHermiteSpline(np.arange(-9, cells + 9), expected, slopes, axis=axis)
        expected = spline(np.arange(cells) + shift)
    assert_allclose(shifting.shifted_back(picture, (x, y)), expected, atol=1e-4)


@given(sides, sides, shifts, shifts)
def test_cells_beyond_the_frame_or_beside_its_new_strip_are_cleared(rows, columns, x, y):
    plane, (ys, xs) = np.ones((rows, columns), np.float32), np.indices((rows, columns))
    shifting.clear_unseen((x, y), plane)
    expected = (y >= -ys) & (y <= rows - 1 - ys) & (x >= -xs) & (x <= columns - 1 - xs)
    for shift, places, last in (y, ys, rows - 1), (x, xs, columns - 1):
        expected &= (shift == 0) | (places != (0 if shift > 0 else last))
    assert_array_equal(plane, expected)


@given(shifts, shifts)
def test_moved_grid_still_covers_the_frame(x, y):
    grid = Grid(320, 240, 40, 30)
    other = grid.moved(x, y)
    for borders, before, shift in (other.lefts, grid.lefts, x), (other.tops, grid.tops, y):
        assert (borders[0], borders[-1]) == (0, before[-1])
        assert np.diff(borders).min() >= 0
        assert_allclose(borders[8:-8], before[8:-8] + 8 * shift, atol=0.5)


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
