"""The search for a homography, and the quick test before it."""

import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.model.planes import floats, seeds
from tests.model.scenes import waves
from vision_app._model.camera import motion, warps
from vision_app._model.camera.stillness import IN_PLACE, share_in_place

SHAPE = 120, 160
NOTHING = np.zeros(SHAPE, np.uint8)
few = settings(max_examples=20)


def scenery(rng):
    return 120 + 30 * waves(rng, SHAPE, 20) + 15 * waves(rng, SHAPE, 5)


@few
@given(seeds, st.floats(-25, 25), st.floats(-15, 15), st.floats(0.6, 1.4))
def test_homography_is_found_despite_an_object_and_a_change_of_exposure(rng, x, y, exposure):
    known = scenery(rng)
    spread = [[0.005, 0.005, 0], [0.005, 0.005, 0], [3e-5, 3e-5, 0]]
    warp = warps.shift(x, y) @ (np.eye(3) + rng.uniform(-2, 2, (3, 3)) * spread)
    seen = exposure * warps.pulled(known, warps.inverse(warp)) + floats(rng, *SHAPE)
    seen[40:80, 60:90] = scenery(rng)[:40, :30]
    found = motion.search(known, seen.astype(np.float32), warps.IDENTITY, NOTHING)
    assert warps.gap(found.warp, warp, SHAPE) < 1


@few
@given(seeds, st.floats(0.3, 1.8), st.floats(0, 20), st.floats(0, 0.2))
def test_light_noise_and_rolling_bands_are_no_motion(rng, exposure, noise, depth):
    known, bands = scenery(rng), 1 + depth * np.sin(np.arange(120)[:, None] / 8)
    seen = (exposure * bands * known + noise * floats(rng, *SHAPE)).astype(np.float32)
    found = motion.search(known, seen, warps.IDENTITY, NOTHING)
    assert not found or found.is_still


@few
@given(seeds, st.floats(0.5, 30), st.floats(0, 6.3), st.floats(0.5, 1.5))
def test_quick_test_tells_a_shift_from_a_change_of_exposure(rng, length, angle, exposure):
    known = scenery(rng)
    moved = warps.pulled(known, warps.shift(length * np.cos(angle), length * np.sin(angle)))
    assert share_in_place(moved, known, NOTHING) < IN_PLACE
    assert share_in_place(np.float32(exposure) * known, known, NOTHING) > 0.9


@pytest.mark.parametrize("level", [0, 128])
def test_blank_or_other_picture_has_no_motion(level):
    rng = np.random.default_rng(0)
    blank, one, other = np.full(SHAPE, level, np.float32), scenery(rng), scenery(rng)
    for pair in (blank, blank), (blank, one), (one, blank), (one, other):
        assert motion.search(*pair, warps.IDENTITY, NOTHING) is None


def test_warps_do_not_depend_on_the_number_of_threads():
    rng, threads = np.random.default_rng(0), cv2.getNumThreads()
    picture, results = 255 * rng.random((3, 135, 240), np.float32), []
    spread = [[0.01, 0.01, 2], [0.01, 0.01, 2], [1e-4, 1e-4, 0]]
    homographies = np.eye(3) + rng.normal(size=(200, 3, 3)) * spread
    for count in (1, 2):
        cv2.setNumThreads(count)
        results.append([warps.pulled_picture(picture, each).tobytes() for each in homographies])
    cv2.setNumThreads(threads)
    assert sum(one != two for one, two in zip(*results, strict=True)) == 0


def test_object_that_leaves_a_plain_background_is_no_motion():
    known = np.full(SHAPE, 200, np.float32)
    known[40:80, 60:95] = scenery(np.random.default_rng(0))[:40, :35] - 50
    assert motion.search(known, np.roll(known, 4, axis=1), warps.IDENTITY, NOTHING) is None


@pytest.mark.parametrize("shape", [(8, 8), (8, 300), (300, 8), (13, 17), (720, 1280)])
def test_any_grid_can_be_searched(shape):
    known = 128 + 40 * waves(np.random.default_rng(0), shape, 12)
    found = motion.search(known, np.roll(known, 6, 1), warps.IDENTITY, np.zeros(shape, np.uint8))
    assert (found is not None) == (min(shape) > 100)
    assert not found or warps.gap(found.warp, warps.shift(6, 0), shape) < 1
