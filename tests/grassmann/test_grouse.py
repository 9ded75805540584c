import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from tests.grassmann.cases import basis, gap, orthogonality_error, outside, problem, problems
from vision_app import grassmann


@given(problems(), st.floats(0, 1), st.sampled_from([0.6, 1]))
def test_step_follows_the_gradient_of_the_residual(case, step, share):
    U, _, v, _ = case
    observed = np.random.default_rng(0).random(len(v)) < share
    observed[: U.shape[1] + 1] = True
    weights = scipy.linalg.lstsq(U[observed], v[observed])[0]
    downhill = np.outer((v - U @ weights) * observed, weights)
    expected = scipy.linalg.expm(step * (downhill @ U.T - U @ downhill.T)) @ U
    mask = None if share == 1 else observed
    U_new, distance = grassmann.grouse_step(U, np.where(observed, v, np.nan), step, observed=mask)
    assert_allclose(U_new, expected, atol=1e-9)
    assert np.sin(distance) == pytest.approx(gap(U, U_new), abs=1e-9)
    assert 0 <= distance <= np.pi / 2


@given(problems())
def test_default_step_takes_the_vector_in(case):
    U, _, v, _ = case
    U_new, _ = grassmann.grouse_step(U, v)
    assert_allclose(U_new @ (U_new.T @ v), v, atol=1e-12)


@pytest.mark.parametrize(("dtype", "limit"), [(np.float64, 1e-11), (np.float32, 1e-4)])
def test_subspace_is_found_with_half_the_entries_missing(dtype, limit):
    random = np.random.default_rng(0)
    truth, U = basis(random, 60, 3), basis(random, 60, 3).astype(dtype)
    for _ in range(800):
        v = (truth @ random.standard_normal(3)).astype(dtype)
        grassmann.grouse_step(U, v, observed=random.random(60) < 0.5, overwrite=True)
    assert gap(U, truth) < limit
    assert orthogonality_error(U) < limit


def test_vector_that_says_nothing_moves_nothing():
    U, _, v, b = problem()
    first = np.arange(len(v))
    for vector, observed in [
        (0 * v, None),
        (U @ b, None),
        (outside(U, v), None),
        (v, first < 0),
        (v, first < 3),
        (v, first < len(b)),
    ]:
        U_new, distance = grassmann.grouse_step(U, vector, observed=observed)
        assert distance == 0
        assert_array_equal(U_new, U)
