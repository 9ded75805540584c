import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from numpy.testing import assert_allclose

from tests.grassmann.cases import (
    TOLERANCE,
    modified,
    orthogonality_error,
    problem,
    problems,
    relative_error,
)
from vision_app import grassmann


@given(problems(dtypes=(np.float32, np.float64)))
def test_svd_after_an_update_is_the_dense_svd(case):
    X, tolerance = modified(*case), TOLERANCE[case[0].dtype]
    left, s, Vt = grassmann.svd(*grassmann.rank_one_update(*case)[:2])
    assert left.dtype == s.dtype == Vt.dtype == case[0].dtype
    assert relative_error(s, scipy.linalg.svdvals(X)) < tolerance
    assert relative_error(left * s @ Vt, X) < tolerance
    assert max(orthogonality_error(left), orthogonality_error(Vt.T)) < tolerance


@given(problems())
def test_qr_after_an_update_is_scipys_up_to_signs(case):
    U, W, a, b = case
    Q, R = scipy.linalg.qr_update(*scipy.linalg.qr(U @ W, mode="economic"), a, b)
    signs = np.sign(R.diagonal())
    found_Q, found_R = grassmann.qr(*grassmann.rank_one_update(*case)[:2])
    assert_allclose(found_Q, Q * signs, atol=1e-11)
    assert_allclose(found_R, R * signs[:, None], atol=1e-11)


def test_svd_takes_deflated_factors():
    U, W, _, b = problem()
    case = U, W, U @ W @ (-b / (b @ b)), b
    s = grassmann.svd(*grassmann.deflate(*case))[1]
    assert_allclose(s, scipy.linalg.svdvals(modified(*case))[:-1])


@given(problems(dtypes=(np.float32, np.float64)))
def test_decompose_gives_the_matrix_back(case):
    X = case[0] @ case[1]
    U, W = grassmann.decompose(X)
    assert U.flags.f_contiguous and U.dtype == W.dtype == X.dtype
    assert max(orthogonality_error(U), relative_error(U @ W, X)) < TOLERANCE[X.dtype]


@pytest.mark.parametrize("level", [0, 128])
def test_black_or_constant_frames_can_be_updated_once_there_is_a_floor(level):
    X, (_, _, a, b) = np.full((40, 5), level, np.uint8), problem()
    with pytest.raises(ValueError, match=r"W is singular.*floor"):
        grassmann.rank_one_update(*grassmann.decompose(X), a, b)
    U, W = grassmann.decompose(X, floor=0.01)
    assert np.linalg.norm(U @ W - X, 2) == pytest.approx(0.01)
    assert orthogonality_error(grassmann.rank_one_update(U, W, a, b)[0]) < 1e-12


def test_reorthonormalizing_folds_the_drift_into_w():
    U, W, _, _ = problem(dtype=np.float32)
    U += np.random.default_rng(1).normal(0, 1e-4, U.shape)
    U_new, W_new = grassmann.reorthonormalize(U, W)
    assert orthogonality_error(U_new) < 1e-6 < 1e-4 < orthogonality_error(U)
    assert relative_error(U_new @ W_new, U @ W) < 1e-6
    assert_allclose(U_new, U, atol=1e-3)
