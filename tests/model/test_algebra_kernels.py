"""The kernels that fit and move the subspace, each against a plain NumPy statement."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

from tests.model.planes import floats, pictures, seeds, shifted, sides, some_fit, some_parameters
from vision_app._model.background import coefficients as fit
from vision_app._model.background import start
from vision_app._model.background.fit import compare
from vision_app._model.background.noise import Noise
from vision_app._model.frames.pixels import FROM_BGR, TO_BGR
from vision_app._model.parameters import FITTED
from vision_app.grassmann import OnlineSubspace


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


@given(seeds, st.integers(1, 8), st.booleans())
def test_fit_finds_the_coefficients_despite_outliers(rng, rank, has_pattern):
    vectors, c = floats(rng, rank, 3 * 600), rng.uniform(-20, 20, rank)
    subspace = OnlineSubspace.spanning(vectors, np.eye(rank), np.eye(rank), c + 1)
    subspace.mixing += 0.1 * rng.uniform(-1, 1, (rank, rank))
    frame = subspace.vector(c).reshape(3, 20, 30)
    frame[:, :3] += 80
    covered, recurring = np.zeros((2, 20, 30), np.uint8)
    covered[2:5], recurring[10:, 20:] = 1, has_pattern
    subspace.keep_sample(fit.sample_entries(recurring))
    given = subspace, frame, np.ones_like(frame), covered, recurring, FITTED.parameters
    assert_allclose(fit.fit_coefficients(*given), c, atol=0.1)
    assert_allclose(fit.fit_coefficients(*given), fit.plain_fit_coefficients(*given), atol=1e-3)


@given(seeds, st.integers(1, 40), st.sampled_from([0.5, 0.9]))
def test_quantile_is_numpys(rng, count, share):
    frames = rng.integers(0, 256, (count, 50), np.uint8)
    expected = np.quantile(frames, share, axis=0, method="inverted_cdf")
    assert_array_equal(start._quantile(frames, share), expected)


@given(seeds, st.integers(1, 19), sides, st.integers(8, 300))
def test_score_is_the_distance_to_the_fit_as_a_sensor_would_show_it(rng, rank, rows, columns):
    frame, _, variance = pictures(rng, rows, columns)
    vectors, c = floats(rng, rank, frame.size), rng.uniform(-200, 200, rank)
    subspace = OnlineSubspace.spanning(vectors, np.eye(rank), np.eye(rank), c)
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
    clipped = noise.learn(seen, luma, hidden, 0 * hidden, every_row, (0.1, 0.25), parameters)
    limit = parameters.residual_clip * np.sqrt(measured)
    assert_allclose(clipped, residual.clip(-limit, limit) * (1 - hidden), atol=1e-3)
    square = np.minimum(residual**2, parameters.noise_clip**2 * measured)
    assert_allclose(noise.measured, measured + 0.1 * (square - measured) * (1 - hidden), rtol=1e-4)
    assert_allclose(noise.motion, motion * np.where(abs(residual[0]) > motion, 1.25, 0.8), 1e-5)
