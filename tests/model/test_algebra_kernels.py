"""The kernels that fit and move the subspace, each against a plain NumPy statement."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

from tests.model.planes import floats, pictures, seeds, shifted, sides
from vision_app import grassmann
from vision_app._model import fit, passes, start
from vision_app._model.noise import Noise
from vision_app._model.pixels import FROM_BGR, TO_BGR
from vision_app._model.residual import compare
from vision_app._model.subspace import Subspace


def test_no_vectors_combine_to_zero():
    out = np.ones(50, np.float32)
    assert not passes.combine(np.empty((0, 50), np.float32), np.empty(0), out).any()


@given(seeds, st.integers(1, 19), st.integers(1, 12_000))
def test_passes_are_matrix_products(rng, rank, length):
    vectors, others, matrix = (
        floats(rng, rank, length),
        floats(rng, 3, length),
        floats(rng, rank, 3),
    )
    assert_allclose(passes.mix(vectors, matrix), matrix.T @ vectors, atol=1e-4)
    assert_allclose(passes.inner_products(vectors, others), vectors @ others.T, atol=1e-3)
    a, c = others[0], matrix[:, 0]
    assert_allclose(passes.combine(vectors, c, a.copy()), c @ vectors, atol=1e-4)
    assert_allclose(np.r_[passes.project(vectors, a)], np.r_[vectors @ a, a @ a], 1e-5, 1e-3)


@given(seeds, st.integers(1, 11), sides, sides)
def test_one_pass_projects_and_adds_some_rows(rng, rank, rows, columns):
    vectors, a, b = (
        floats(rng, rank, 3 * rows * columns),
        floats(rng, 3, rows, columns),
        rng.normal(size=rank),
    )
    chosen, entries = rng.random(rows) < 0.4, fit.sample_entries(a.size)
    before, sample = vectors.copy(), vectors.take(entries, axis=1)
    sums = passes.project_and_add(vectors, a, np.flatnonzero(chosen), b)
    fit.add_to_sample(sample, entries, a, np.flatnonzero(chosen), b)
    a = (a * chosen[:, None]).ravel()
    assert_allclose(sums.sum(axis=0), np.r_[before @ a, a @ a], 1e-5, 1e-3)
    assert_allclose(vectors, before + np.outer(b, a), atol=1e-5)
    assert_allclose(sample, vectors[:, entries], atol=1e-5)


@given(seeds, st.integers(1, 9))
def test_subspace_moves_by_the_papers_update(rng, rank):
    U = np.linalg.qr(rng.normal(size=(3 * 80, rank)))[0]
    c = 100 * rng.uniform(0.5, 1, rank)
    subspace = Subspace.spanning(U.T.astype(np.float32, order="C"), np.outer(c, c), c.copy())
    for rows in (np.array([2, 3, 6]), np.arange(8)):
        a = np.zeros((3, 8, 10), np.float32)
        a[:, rows] = floats(rng, 3, len(rows), 10)
        U, W, distance = grassmann.rank_one_update(U, np.eye(rank), a.ravel() * 1.0, c / (c @ c))
        c = W @ c
        assert subspace.paint(a, rows) == pytest.approx(distance, rel=1e-4)
        assert_allclose(subspace.snapshot().T, U, atol=1e-5)
        assert_allclose(subspace.weights, c, rtol=1e-4)
        assert_allclose(subspace.moment, np.outer(c, c), rtol=1e-4)
        assert_allclose(subspace.sample, subspace.vectors, atol=1e-6)


@given(seeds, st.integers(1, 12))
def test_gain_is_recursive_least_squares(rng, rank):
    past, c = rng.normal(size=(rank, 30)), rng.normal(size=rank)
    moment = past @ past.T
    expected = 0.99 * moment + 0.01 * np.outer(c, c)
    gain = fit.learning_gain(moment, c, 0.01, 3.0, 2.0)
    assert_allclose(moment, expected)
    assert_allclose(gain, 0.03 * np.linalg.solve(expected + 2 * np.eye(rank), c), atol=1e-12)


@given(seeds, st.integers(1, 8))
def test_fit_finds_the_weights_despite_outliers(rng, rank):
    vectors, weights = floats(rng, rank, 3 * 600), rng.uniform(-20, 20, rank)
    mixing = np.eye(rank) + 0.1 * rng.uniform(-1, 1, (rank, rank))
    frame = (mixing @ weights @ vectors).astype(np.float32).reshape(3, 20, 30)
    frame[:, :3] += 80
    rest = frame, np.ones_like(frame), np.zeros((20, 30), np.uint8)
    found = fit.fit_weights(vectors, np.arange(frame.size), mixing, weights + 1, *rest)
    assert_allclose(found, weights, atol=0.1)


@given(seeds, st.integers(1, 40), st.sampled_from([0.5, 0.9]))
def test_quantile_is_numpys(rng, count, share):
    frames = rng.integers(0, 256, (count, 50), np.uint8)
    expected = np.quantile(frames, share, axis=0, method="inverted_cdf")
    assert_array_equal(start._quantile(frames, share), expected)


@given(seeds, st.integers(1, 19), sides, st.integers(8, 300), st.booleans(), st.floats(1, 2))
def test_score_is_the_distance_to_the_fit_as_a_sensor_would_show_it(
    rng, rank, rows, columns, grey, gain
):
    frame, _, variance = pictures(rng, rows, columns)
    frame[1:] *= not grey
    vectors, c = floats(rng, rank, frame.size), rng.uniform(-200, 200, rank)
    subspace = Subspace.spanning(vectors, np.eye(rank), c)
    subspace.mixing += 0.1 * rng.uniform(-1, 1, (rank, rank))
    fitted, score = np.empty_like(frame), np.empty_like(frame[0])
    compare(subspace, frame, variance, 2.0, gain, fitted, score)
    white = np.maximum(np.tensordot(TO_BGR, frame, 1), 255 * gain)
    bgr = np.tensordot(TO_BGR, (subspace.mixing @ c @ vectors).reshape(frame.shape), 1)
    expected = np.tensordot(FROM_BGR, np.minimum(bgr, white), 1)
    expected[0] = expected[0].clip(min=0)
    assert_allclose(fitted, expected, atol=1e-3)
    distance = np.sqrt(((frame - expected) ** 2 / variance).sum(axis=0))
    assert_allclose(score, 2 * (1.35 if grey else 1) * distance, 1e-4)


@given(seeds, sides, sides)
def test_noise_kernels_match_their_formulas(rng, rows, columns):
    frame, fitted, measured = pictures(rng, rows, columns)
    noise, residual, luma = Noise.around(fitted, measured.copy()), frame - fitted, fitted[0]
    nearby = ndimage.uniform_filter(measured, (1, 5, 5), mode="nearest")
    floors = np.multiply.outer([2.5, 1.5, 1.5], (luma / 100).clip(0.5, 1))
    allowed = np.maximum(nearby, measured) + floors**2
    for down, across in (1, 0), (0, 1):
        allowed[0] += (0.04 * (shifted(luma, down, across) - shifted(luma, -down, -across))) ** 2
    assert_allclose(noise.allowed, allowed, rtol=1e-4)

    hidden, lesson = rng.integers(0, 2, (rows, columns), np.uint8), np.empty_like(residual)
    noise.learn(frame, fitted, hidden, np.arange(rows), 0.1, lesson)
    limit = 1.5 * np.sqrt(allowed)
    assert_allclose(lesson, residual.clip(-limit, limit) * (1 - hidden), atol=1e-3)
    change = 0.1 * (np.minimum(residual**2, 4 * allowed) - measured) * (1 - hidden)
    assert_allclose(noise.measured, measured + change, rtol=1e-4)
