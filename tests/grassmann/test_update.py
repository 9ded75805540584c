import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from tests.grassmann.cases import (
    TOLERANCE,
    gap,
    modified,
    orthogonality_error,
    outside,
    problem,
    problems,
    relative_error,
)
from vision_app import grassmann
from vision_app.grassmann._closed_form import rotation


def papers_terms(U, W, a, b):
    q_tilde, w_tilde = a - U @ (U.T @ a), -np.linalg.solve(W.T, b)
    q_norm = np.linalg.norm(q_tilde)
    return q_tilde / q_norm, q_norm, w_tilde, (1 - a @ U @ w_tilde) / q_norm


@given(problems(dtypes=(np.float32, np.float64)), st.integers(-9, 2))
def test_new_factors_are_orthonormal_and_multiply_to_the_new_matrix(case, exponent):
    U, W, a, b = case
    b = b * 10.0**exponent
    U_new, W_new, _ = grassmann.rank_one_update(U, W, a, b)
    assert U_new.dtype == W_new.dtype == U.dtype
    assert orthogonality_error(U_new) < TOLERANCE[U.dtype]
    assert relative_error(U_new @ W_new, modified(U, W, a, b)) < TOLERANCE[U.dtype]


@given(problems())
def test_subspace_is_that_of_scipys_qr_update(case):
    U, W, a, b = case
    Q, _ = scipy.linalg.qr_update(*scipy.linalg.qr(U @ W, mode="economic"), a, b)
    assert gap(grassmann.rank_one_update(*case)[0], Q) < 1e-11


@given(problems())
def test_distance_is_the_one_principal_angle(case):
    largest, *others = scipy.linalg.subspace_angles(case[0], modified(*case))
    assert grassmann.rank_one_update(*case)[2] == pytest.approx(largest, abs=1e-9)
    assert_allclose(others, 0, atol=1e-7)  # SciPy takes these from cosines if one angle is large


@given(problems())
def test_scalars_are_the_papers(case):
    U, _, a, _ = case
    q, q_norm, w_tilde, omega = papers_terms(*case)
    w_norm = np.linalg.norm(w_tilde)
    g_norm = np.hypot(w_norm, omega)
    alpha, beta = abs(omega) / g_norm - 1, -np.sign(omega) * w_norm / g_norm
    gamma = beta * (q @ a) - alpha * q_norm * omega / w_norm
    expected = alpha, beta, gamma, np.arccos(abs(omega) / g_norm)
    assert_allclose(rotation(w_norm, q_norm, a @ U @ w_tilde), expected, atol=1e-10)


@given(problems())
def test_projector_is_the_papers(case):
    q, _, w_tilde, omega = papers_terms(*case)
    g, wide = np.append(w_tilde, omega), np.column_stack([case[0], q])
    U_new = grassmann.rank_one_update(*case)[0]
    expected = wide @ (np.eye(len(g)) - np.outer(g, g) / (g @ g)) @ wide.T
    assert_allclose(U_new @ U_new.T, expected, atol=1e-11)


@given(problems())
def test_elementary_form_spans_the_same_subspace(case):
    U, _, a, b = case
    axes, length = np.linalg.qr(b[:, None], mode="complete")
    first, rest = U @ axes[:, 0] + length[0, 0] * a, U @ axes[:, 1:]
    elementary = np.column_stack([first - rest @ (rest.T @ first), rest])
    assert gap(grassmann.rank_one_update(U, np.eye(len(b)), a, b)[0], elementary) < 1e-11


@given(problems(), st.floats(-4, 4))
def test_geodesic_has_unit_speed_and_passes_through_the_update(case, t):
    U, (U_new, _, distance) = case[0], grassmann.rank_one_update(*case)
    assert_allclose(grassmann.rank_one_geodesic(*case, distance), U_new, atol=1e-12)
    U_t = grassmann.rank_one_geodesic(*case, t)
    assert orthogonality_error(U_t) < 1e-12
    assert gap(U, U_t) == pytest.approx(abs(np.sin(t)), abs=1e-12)
    assert gap(U_new, U_t) == pytest.approx(abs(np.sin(t - distance)), abs=1e-12)


def test_inputs_are_untouched_and_unshared():
    U, W, a, b = case = problem()
    for part in case:
        part.flags.writeable = False
    for vector in (a, 0 * a):
        U_new, W_new, _ = grassmann.rank_one_update(U, W, vector, b)
        assert not np.shares_memory(U_new, U) and not np.shares_memory(W_new, W)
    for part, original in zip(case, problem(), strict=True):
        assert_array_equal(part, original)


@pytest.mark.parametrize(
    "laid_out", [np.asfortranarray, np.ascontiguousarray, lambda U: np.repeat(U, 2, 1)[:, ::2]]
)
def test_overwrite_works_in_place_in_any_layout(laid_out):
    U, W, a, b = problem()
    U_new, W_new, distance = grassmann.rank_one_update(U, W, a, b)
    U = laid_out(U)
    result = grassmann.rank_one_update(U, W, a, b, overwrite=True)
    assert result[0] is U and result[1] is W
    assert_allclose(U, U_new, atol=1e-14)
    assert_allclose(W, W_new, atol=1e-13)
    assert result[2] == pytest.approx(distance)


def test_a_and_b_may_be_views_of_what_is_overwritten():
    U, W, _, _ = problem(n=5000)
    a, b = U.ravel("K")[2500:7500], W[0]
    expected = modified(U, W, a, b)
    grassmann.rank_one_update(U, W, a, b, overwrite=True)
    assert relative_error(U @ W, expected) < 1e-12


def test_lists_of_integers_are_taken_as_float64():
    U, W, distance = grassmann.rank_one_update([[1], [0]], [[1]], [0, 1], [1])
    assert_allclose(U @ W, [[1], [1]])
    assert distance == pytest.approx(np.pi / 4)


def test_omega_of_zero_is_a_right_angle():
    e = np.eye(6)
    case = e[:, :2], np.eye(2), e[3] - e[0], e[0, :2]
    U_new, W_new, distance = grassmann.rank_one_update(*case)
    assert distance == np.pi / 2
    assert orthogonality_error(U_new) < 1e-15
    assert_allclose(U_new @ W_new, modified(*case), atol=1e-15)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("angle", [1e-4, 1.8e-9, 1e-30])
def test_tiny_move_keeps_its_digits(dtype, angle):
    e = np.eye(6, dtype=dtype)
    U_new, _, distance = grassmann.rank_one_update(e[:, :2], e[:2, :2], angle * e[3], e[0, :2])
    assert_allclose([distance, U_new[3, 0]], angle, rtol=1e-6)
    assert_allclose(rotation(1, angle, 0).alpha, -(angle**2) / 2, rtol=1e-6)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("height", 10.0 ** np.arange(-13, 1))
def test_a_nearly_in_the_range_stays_orthogonal_through_a_large_turn(height, order):
    U, W, a, b = problem(order=order)
    x = -b / (b @ b)  # all but lowers the rank, so that q goes into U' at full weight
    a = U @ W @ x + height * outside(U, a)
    U_new, W_new, distance = grassmann.rank_one_update(U, W, a, b)
    assert distance > 1.5
    assert orthogonality_error(U_new) < 1e-12
    assert relative_error(U_new @ W_new, modified(U, W, a, b)) < 1e-12


@given(problems(dtypes=(np.float32, np.float64)), st.integers(-15, 15))
def test_a_in_the_range_moves_only_w_at_any_scale(case, exponent):
    U, W, a, b = case
    c, scale = a[: len(b)], 10.0**exponent
    U_new, W_new, distance = grassmann.rank_one_update(U, W, U @ c * scale, b / scale)
    assert distance == 0
    assert_array_equal(U_new, U)
    assert relative_error(W_new, W + np.outer(c, b)) < TOLERANCE[U.dtype]


@pytest.mark.parametrize("scale", [1e-250, 1e-20, 1e20, 1e250])
def test_only_the_product_of_a_and_b_matters(scale):
    U, W, a, b = problem()
    scaled = grassmann.rank_one_update(U, W, a * scale, b / scale)
    for found, expected in zip(scaled, grassmann.rank_one_update(U, W, a, b), strict=True):
        assert_allclose(found, expected, atol=1e-13)


@pytest.mark.parametrize(("a_factor", "b_factor"), [(0, 1), (1, 0), (0, 0)])
def test_zero_vector_changes_nothing(a_factor, b_factor):
    U, W, a, b = problem()
    case = U, W, a * a_factor, b * b_factor
    for found, expected in zip(grassmann.rank_one_update(*case), (U, W, 0), strict=True):
        assert_array_equal(found, expected)
    assert_array_equal(grassmann.rank_one_geodesic(*case, 1.0), U)


def test_square_basis_has_nowhere_to_move():
    case = problem(n=4, p=4)
    U_new, W_new, distance = grassmann.rank_one_update(*case)
    assert distance == 0
    assert relative_error(U_new @ W_new, modified(*case)) < 1e-12


@given(problems(dtypes=(np.float32, np.float64)))
def test_rank_drop_is_refused_and_can_be_deflated(case):
    U, W, _, b = case
    before, a = (U.copy(), W.copy()), U @ W @ (-b / (b @ b))
    with pytest.raises(ValueError, match="lower the rank") as refusal:
        grassmann.rank_one_update(U, W, a, b, overwrite=True)
    assert isinstance(refusal.value, grassmann.RankDropError)
    assert_array_equal(U, before[0])
    assert_array_equal(W, before[1])
    U_less, W_less = grassmann.deflate(U, W, a, b)
    assert U_less.shape == (len(a), len(b) - 1)
    assert U_less.dtype == W_less.dtype == U.dtype
    assert orthogonality_error(U_less) < TOLERANCE[U.dtype]
    assert_allclose(U_less @ W_less, modified(U, W, a, b), atol=TOLERANCE[U.dtype])


@pytest.mark.parametrize("condition", [1e3, 1e6, 1e9])
def test_ill_conditioned_w_neither_hides_nor_fakes_a_rank_drop(condition):
    U, W, a, b = problem()
    left, _, right = np.linalg.svd(W)
    W = left * np.geomspace(1, 1 / condition, len(b)) @ right
    U_new, W_new, _ = grassmann.rank_one_update(U, W, a, b)
    assert orthogonality_error(U_new) < 1e-12
    assert relative_error(U_new @ W_new, modified(U, W, a, b)) < 1e-12
    with pytest.raises(grassmann.RankDropError):
        grassmann.rank_one_update(U, W, U @ W @ (-b / (b @ b)), b)


def test_update_that_keeps_the_rank_cannot_be_deflated():
    with pytest.raises(ValueError, match="keeps the rank"):
        grassmann.deflate(*problem())


@pytest.mark.parametrize(("dtype", "limit"), [(np.float64, 1e-12), (np.float32, 1e-4)])
def test_rounding_does_not_build_up_over_a_long_run(dtype, limit):
    U, W, _, _ = problem(n=30, p=6, dtype=dtype)
    X, random = U.astype(float) @ W, np.random.default_rng(1)
    for _ in range(5000):
        a, b = random.standard_normal(30).astype(dtype), 0.05 * random.standard_normal(6)
        X += np.outer(a, b)
        grassmann.rank_one_update(U, W, a, b, overwrite=True)
    assert orthogonality_error(U) < limit
    assert relative_error(U @ W, X) < limit
