import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from tests.grassmann.cases import TOLERANCE, basis, orthogonality_error, problem, problems
from vision_app import grassmann

generators = st.integers(0, 2**32).map(lambda seed: np.random.default_rng([seed, 1]))


def tangent_at(U, random, length):
    tangent = random.standard_normal(U.shape)
    for _ in range(2):
        tangent -= U @ (U.T @ tangent)
    return tangent * length / np.linalg.norm(tangent)


@given(generators, st.integers(1, 6), st.integers(1, 6))
def test_angles_are_scipys_for_any_independent_columns(random, p, other_p):
    A, B = random.standard_normal((30, p)), random.standard_normal((30, other_p))
    expected = scipy.linalg.subspace_angles(A, B)
    assert_allclose(grassmann.principal_angles(A, B), expected, atol=1e-10)
    assert grassmann.distance(B, A) == pytest.approx(np.linalg.norm(expected))


def test_tiny_and_nearly_right_angles_keep_their_digits_side_by_side():
    angles = np.array([np.pi / 2 - 1e-9, 0.7, 1.8e-9])
    wide = basis(np.random.default_rng(0), 20, 6)
    V = wide[:, :3] * np.cos(angles) + wide[:, 3:] * np.sin(angles)
    assert_allclose(grassmann.principal_angles(wide[:, :3], V), angles, rtol=0, atol=5e-15)


def test_drift_of_a_float32_basis_is_not_taken_for_an_angle():
    U = problem(dtype=np.float32)[0] * np.float32(1.0001)
    assert grassmann.distance(U, U) < 1e-14


@given(generators)
def test_distance_obeys_the_triangle_inequality(random):
    A, B, C = (basis(random, 6, 2) for _ in range(3))
    assert grassmann.distance(A, C) <= grassmann.distance(A, B) + grassmann.distance(B, C)


@given(problems(dtypes=(np.float32, np.float64)), generators, st.floats(0, 6))
def test_exp_is_the_matrix_exponential_of_the_rotation(case, random, length):
    U = case[0]
    tangent = tangent_at(U, random, length)
    end = grassmann.exp(U, tangent)
    assert end.dtype == U.dtype
    assert orthogonality_error(end) < TOLERANCE[U.dtype]
    expected = scipy.linalg.expm(tangent @ U.T - U @ tangent.T) @ U
    assert_allclose(end, expected, atol=TOLERANCE[U.dtype])


@given(problems(), generators, st.floats(0, 1.5))
def test_exp_travels_the_length_of_the_tangent(case, random, length):
    U = case[0]
    end = grassmann.exp(U, tangent_at(U, random, length))
    assert grassmann.distance(U, end) == pytest.approx(length, abs=1e-12)


def test_exp_leaves_out_what_is_not_tangent():
    U, W, _, _ = problem()
    tangent = tangent_at(U, np.random.default_rng(1), 1.0)
    assert_allclose(grassmann.exp(U, tangent + U @ W), grassmann.exp(U, tangent), atol=1e-13)
