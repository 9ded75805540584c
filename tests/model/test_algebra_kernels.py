"""The kernels that fit and move the subspace, each against a plain NumPy statement."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage
from scipy.linalg import subspace_angles

from tests.model.planes import floats, pictures, seeds, shifted, sides, some_fit, some_parameters
from vision_app import grassmann
from vision_app._model.background import passes, start
from vision_app._model.background import weights as fit
from vision_app._model.background.fit import compare
from vision_app._model.background.noise import Noise
from vision_app._model.background.subspace import Subspace
from vision_app._model.frames.pixels import FROM_BGR, TO_BGR
from vision_app._model.parameters import FITTED


def test_no_vectors_combine_to_zero():
    out = np.ones(50, np.float32)
    assert not passes.combine(np.empty((0, 50), np.float32), np.empty(0), out).any()


@given(seeds, st.integers(1, 19), st.integers(1, 12_000))
def test_passes_are_matrix_products(rng, rank, length):
    vectors = floats(rng, rank, length)
    others = floats(rng, 3, length)
    matrix = floats(rng, rank, 3)
    assert_allclose(passes.mix(vectors, matrix), matrix.T @ vectors, atol=1e-4)
    assert_allclose(passes.inner_products(vectors, others), vectors @ others.T, atol=1e-3)
    a, c = others[0], matrix[:, 0]
    assert_allclose(passes.combine(vectors, c, a.copy()), c @ vectors, atol=1e-4)
    assert_allclose(np.r_[passes.project(vectors, a)], np.r_[vectors @ a, a @ a], 1e-5, 1e-3)


@given(seeds, st.integers(1, 11), sides, sides)
def test_one_pass_projects_and_adds_some_rows(rng, rank, rows, columns):
    vectors = floats(rng, rank, 3 * rows * columns)
    a = floats(rng, 3, rows, columns)
    b = rng.normal(size=rank)
    chosen, entries = rng.random(rows) < 0.4, fit.sample_entries(a.size)
    before, sample = vectors.copy(), vectors.take(entries, axis=1)
    sums = passes.project_and_add(vectors, a, np.flatnonzero(chosen), b)
    fit.renew_sample(vectors, entries, np.flatnonzero(chosen), (rows, columns), sample)
    a = (a * chosen[:, None]).ravel()
    assert_allclose(sums.sum(axis=0), np.r_[before @ a, a @ a], 1e-5, 1e-3)
    assert_allclose(vectors, before + np.outer(b, a), atol=1e-5)
    assert_array_equal(sample, vectors[:, entries])


def some_subspace(rng, rank):
    U, c = np.linalg.qr(rng.normal(size=(3 * 80, rank)))[0], 100 * rng.uniform(0.5, 1, rank)
    return Subspace.spanning(U.T.astype(np.float32, order="C"), np.outer(c, c), np.eye(rank), c)


@given(seeds, st.integers(2, 9))
def test_new_direction_keeps_the_present_fit_and_adds_the_residual(rng, rank):
    subspace, residual = some_subspace(rng, rank), 20 * floats(rng, 3, 8, 10)
    before, background = subspace.snapshot().T.astype(float), subspace.background((8, 10))
    distance = subspace.take_in(residual)
    after = subspace.snapshot().T.astype(float)
    assert_allclose(subspace.background((8, 10)), background + residual, atol=1e-2)
    assert_allclose(after @ (after.T @ background.ravel()), background.ravel(), atol=1e-2)
    assert distance == pytest.approx(np.linalg.norm(subspace_angles(before, after)), abs=1e-3)
    assert subspace.is_sound()


@given(seeds, st.integers(1, 9))
def test_subspace_moves_by_the_papers_update(rng, rank):
    subspace = some_subspace(rng, rank)
    U, c = subspace.snapshot().T.astype(float), subspace.weights.copy()
    for rows in (np.array([2, 3, 6]), np.arange(8)):
        a = np.zeros((3, 8, 10), np.float32)
        a[:, rows] = floats(rng, 3, len(rows), 10)
        U, W, distance = grassmann.rank_one_update(U, np.eye(rank), a.ravel() * 1.0, c / (c @ c))
        c = W @ c
        assert subspace.absorb(a) == pytest.approx(distance, rel=1e-4)
        assert_allclose(subspace.snapshot().T, U, atol=1e-5)
        assert_allclose(subspace.weights, c, rtol=1e-4)
        assert_allclose(subspace.moment, np.outer(c, c), rtol=1e-4)


@given(seeds, st.integers(1, 12))
def test_gain_is_recursive_least_squares(rng, rank):
    past, c = rng.normal(size=(rank, 30)), rng.normal(size=rank)
    moment = past @ past.T
    expected = 0.99 * moment + 0.01 * np.outer(c, c)
    gain = fit.learning_gain(moment, c, 0.01, 3.0, 2.0)
    assert_allclose(moment, expected)
    assert_allclose(
        gain, 0.03 * np.linalg.solve(expected + (2 * c @ c + 1e-3) * np.eye(rank), c), atol=1e-12
    )


@given(seeds, st.integers(1, 8))
def test_fit_finds_the_weights_despite_outliers(rng, rank):
    vectors, weights = floats(rng, rank, 3 * 600), rng.uniform(-20, 20, rank)
    mixing = np.eye(rank) + 0.1 * rng.uniform(-1, 1, (rank, rank))
    frame = (mixing @ weights @ vectors).astype(np.float32).reshape(3, 20, 30)
    frame[:, :3] += 80
    rest = frame, np.ones_like(frame), np.zeros((20, 30), np.uint8), FITTED.parameters
    found = fit.fit_weights(vectors, np.arange(frame.size), mixing, weights + 1, *rest)
    assert_allclose(found, weights, atol=0.1)


@given(seeds, st.integers(1, 40), st.sampled_from([0.5, 0.9]))
def test_quantile_is_numpys(rng, count, share):
    frames = rng.integers(0, 256, (count, 50), np.uint8)
    expected = np.quantile(frames, share, axis=0, method="inverted_cdf")
    assert_array_equal(start._quantile(frames, share), expected)


@given(seeds, st.integers(1, 19), sides, st.integers(8, 300))
def test_score_is_the_distance_to_the_fit_as_a_sensor_would_show_it(rng, rank, rows, columns):
    frame, _, variance = pictures(rng, rows, columns)
    vectors, c = floats(rng, rank, frame.size), rng.uniform(-200, 200, rank)
    subspace = Subspace.spanning(vectors, np.eye(rank), np.eye(rank), c)
    subspace.mixing += 0.1 * rng.uniform(-1, 1, (rank, rank))
    _, fitted, _, score = compare(subspace, frame, variance, 2.0)
    white = np.maximum(np.tensordot(TO_BGR, frame, 1), 255)
    bgr = np.tensordot(TO_BGR, (subspace.mixing @ c @ vectors).reshape(frame.shape), 1)
    expected = np.tensordot(FROM_BGR, np.minimum(bgr, white), 1)
    expected[0] = expected[0].clip(min=0)
    assert_allclose(fitted, expected, atol=1e-3)
    distance = np.sqrt(((frame - expected) ** 2 / variance).sum(axis=0))
    assert_allclose(score, 2 * distance, 1e-4, 1e-3)


@given(seeds, sides, sides)
def test_noise_kernels_match_their_formulas(rng, rows, columns):
    seen, parameters = some_fit(rng, rows, columns), some_parameters(rng)
    measured = seen.variance.copy()
    motion = floats(rng, rows, columns, low=1, high=90)
    luma = seen.background[0]
    noise = Noise(measured.copy(), measured.copy(), motion.copy(), rng.uniform(0, 30))
    every_row = np.arange(rows)
    noise.refresh(seen.background, every_row, parameters)
    share = np.clip(noise.contrast / parameters.usual_contrast, parameters.faintest, 1)
    floors = share * np.array([parameters.luma_floor, *[parameters.chroma_floor] * 2])
    nearby = ndimage.uniform_filter(measured, (1, 5, 5), mode="nearest")
    variance = np.maximum(nearby, measured)
    variance[0] = np.maximum(variance[0], motion**2)
    variance += floors[:, None, None] ** 2
    for down, across in (1, 0), (0, 1):
        slope = (shifted(luma, down, across) - shifted(luma, -down, -across)) / 2
        variance[0] += (parameters.wobble * slope) ** 2
    assert_allclose(noise.variance, variance, rtol=1e-4)

    hidden, residual = rng.integers(0, 2, (rows, columns), np.uint8), seen.frame - seen.background
    clipped = noise.learn(seen, luma, hidden, every_row, (0.1, 0.25), parameters)
    limit = parameters.residual_clip * np.sqrt(measured)
    assert_allclose(clipped, residual.clip(-limit, limit) * (1 - hidden), atol=1e-3)
    square = np.minimum(residual**2, parameters.noise_clip**2 * measured)
    assert_allclose(noise.measured, measured + 0.1 * (square - measured) * (1 - hidden), rtol=1e-4)
    assert_allclose(noise.motion, motion * np.where(abs(residual[0]) > motion, 1.25, 0.8), 1e-5)
