import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tests.grassmann.cases import problem
from vision_app import grassmann

pytestmark = pytest.mark.filterwarnings("error")

U, W, a, b = problem()


def spoilt(array, value=np.nan):
    array = array.copy(order="K")
    array.flat[-1] = value
    return array


def read_only(array):
    return np.broadcast_to(array, array.shape)


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("U", U.T, "U must be n×p with n ≥ p"),
        ("U", a, "U must be a matrix"),
        ("U", U @ W, "U must have orthonormal columns"),
        ("U", U.astype(complex), "U must hold real numbers"),
        ("U", spoilt(U), "U holds NaN"),
        ("U", spoilt(U, np.inf), "U holds NaN or infinity"),
        ("U", read_only(U), "U, which is read-only"),
        ("U", U.tolist(), "needs U to be a float32 or float64"),
        ("W", W[:-1], "W must be a matrix of 5×5"),
        ("W", [[1, 2], [3]], "W must have rows of equal length"),
        ("W", 0 * W, "W is singular"),
        ("W", np.vstack([W[:-1], W[0] / 3 + W[1] / 7]), "W is singular"),
        ("W", spoilt(W), "W holds NaN"),
        ("W", read_only(W), "W, which is read-only"),
        ("W", np.eye(5, dtype=int), "needs W to be a float32 or float64"),
        ("a", a[:-1], "a must be a vector of length 40"),
        ("a", a[:, None], "a must be a vector of length 40"),
        ("a", spoilt(a), "a holds NaN"),
        ("a", spoilt(a, -np.inf), "a holds NaN or infinity"),
        ("a", np.ma.masked_less(a, 0), "a must not be a masked array"),
        ("a", np.sign(U[:, 0]) * 1e308, "too large"),
        ("b", None, "b must hold real numbers"),
        ("b", spoilt(b), "b holds NaN"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_update_names_the_fault_and_changes_nothing(name, value, cause):
    good = dict(zip("UWab", problem(), strict=True))
    with pytest.raises(ValueError, match=cause):
        grassmann.rank_one_update(**{**good, name: value}, overwrite=True)
    assert_array_equal(good["U"], U)
    assert_array_equal(good["W"], W)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: grassmann.rank_one_geodesic(U, W, a, b, np.nan), "t must be a finite number"),
        (lambda: grassmann.distance(U, U[:-1]), "V must be a matrix of 40×"),
        (lambda: grassmann.distance(U, spoilt(U)), "V holds NaN"),
        (lambda: grassmann.distance(U[:, [0, 0]], U), "columns of U must be independent"),
        (lambda: grassmann.exp(U, U[:, :2]), "tangent must be a matrix of 40×5"),
        (lambda: grassmann.exp(2 * U, U), "orthonormal"),
        (lambda: grassmann.svd(2 * U, W), "orthonormal"),
        (lambda: grassmann.qr(U, W[:-1]), "W must be a matrix of 5×"),
        (lambda: grassmann.decompose(U.T), "X must be n×p"),
        (lambda: grassmann.decompose(U, floor=-1), "floor must not be negative"),
        (lambda: grassmann.grouse_step(U, spoilt(a)), "v holds NaN"),
        (lambda: grassmann.grouse_step(U, a, -1), "step must not be negative"),
        (lambda: grassmann.grouse_step(U, a, observed=[0, 1, 2]), "observed must be a boolean"),
        (lambda: grassmann.grouse_step(read_only(U), a, overwrite=True), "read-only"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_functions_name_the_fault(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
