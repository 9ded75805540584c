import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from vision_app import grassmann
from vision_app.grassmann import OnlineSubspace
from vision_app.grassmann import _passes as passes

seeds = st.integers(0, 2**32 - 1).map(np.random.default_rng)
types = st.sampled_from([np.float32, np.float64])


def with_gap(rng, count, length=200, rank=8, noise=0.3):
    directions = np.linalg.qr(rng.normal(size=(length, rank)))[0]
    signal = rng.normal(size=(count, rank)) * np.linspace(10, 3, rank) @ directions.T
    return signal + noise * rng.normal(size=(count, length))


def fitted(vectors, rank=8, step=None):
    subspace = OnlineSubspace(rank, step)
    for vector in vectors:
        subspace.partial_fit(vector)
    return subspace


@pytest.mark.parametrize(("kind", "scale"), [("f8", 1), ("f4", 1), ("f8", 1e-30), ("f4", 1e-25)])
def test_it_ends_at_the_batch_svd(kind, scale):
    X = with_gap(np.random.default_rng(0), 1000)
    subspace = fitted((scale * X).astype(kind))
    left, singular, _ = np.linalg.svd(X.T, full_matrices=False)
    assert subspace.basis.dtype == kind
    assert grassmann.distance(subspace.basis, left[:, :8]) < 0.01
    assert_allclose(subspace.principal_axes()[0], (scale * singular[:8]) ** 2 / len(X), 0.01)


def test_with_a_step_it_follows_a_subspace_that_changes():
    rng = np.random.default_rng(1)
    old, new = (with_gap(rng, 400, 40, 3, noise=0.01) for _ in range(2))
    truth = np.linalg.svd(new.T, full_matrices=False)[0][:, :3]
    following, averaging = (fitted([*old, *new], 3, step).basis for step in (0.05, None))
    assert grassmann.distance(following, truth) < 0.02
    assert grassmann.distance(averaging, truth) > 1


@settings(max_examples=30)
@given(seeds, types, st.integers(1, 6), st.integers(0, 6))
def test_each_fit_is_one_rank_one_move_by_the_distance_that_it_states(rng, kind, rank, spare):
    vectors = rng.normal(size=(12, rank + spare)).astype(kind)
    vectors[3], vectors[5] = 0, vectors[4]
    subspace = OnlineSubspace(rank).partial_fit(vectors[0])
    for vector in vectors[1:]:
        before = subspace.basis
        angles = grassmann.principal_angles(before, subspace.partial_fit(vector).basis)
        assert_allclose(angles, [subspace.distance] + [0] * (rank - 1), atol=1e-3)
        assert_allclose(subspace.basis.T @ subspace.basis, np.eye(rank), atol=1e-5)


@pytest.mark.parametrize(
    ("vector", "cause"),
    [
        ([np.nan] * 5, "NaN"),
        ([np.inf] * 5, "infinity"),
        (np.ones(4), "length 5"),
        (np.ones((5, 1)), "length 5"),
        (["a"] * 5, "real numbers"),
        ([1e200] * 5, "too large"),
    ],
)
def test_bad_vector_is_refused_and_changes_nothing(vector, cause):
    subspace = fitted(np.random.default_rng(0).normal(size=(9, 5)), 2)
    before = pickle.dumps(subspace)
    with pytest.raises(ValueError, match=cause):
        subspace.partial_fit(vector)
    assert pickle.dumps(subspace) == before


def test_rank_too_large_is_refused_and_a_longer_vector_still_goes():
    subspace = OnlineSubspace(rank=6)
    with pytest.raises(ValueError, match="rank 6 is too large"):
        subspace.partial_fit(np.ones(5))
    assert subspace.partial_fit(np.ones(7)).basis.shape == (7, 6)


@pytest.mark.parametrize("arguments", [(0,), (2.5,), ("3",), (2, 0), (2, 1), (2, np.nan)])
def test_bad_rank_or_step_is_refused(arguments):
    with pytest.raises(ValueError, match=r"rank|step"):
        OnlineSubspace(*arguments)


def some_subspace(rng, rank):
    U, c = np.linalg.qr(rng.normal(size=(240, rank)))[0], 100 * rng.uniform(0.5, 1, rank)
    vectors = U.T.astype(np.float32, order="C")
    return OnlineSubspace.spanning(vectors, np.outer(c, c), np.eye(rank), c)


@given(seeds, st.integers(1, 9), st.sampled_from([passes.update, passes.plain_update]))
def test_move_is_the_papers_update(rng, rank, update):
    subspace = some_subspace(rng, rank)
    subspace.update = update
    subspace.keep_sample(np.arange(0, 240, 7))
    U, c = subspace.basis.astype(float), subspace.coefficients.copy()
    for spans in np.array([[20, 45], [100, 170]]), passes.blocks(240):
        a, b = rng.uniform(-1, 1, 240).astype(np.float32), c / (c @ c)
        inside = a * np.isin(np.arange(240), np.concatenate([np.arange(*each) for each in spans]))
        U, W, distance = grassmann.rank_one_update(U, np.eye(rank), inside.astype(float), b)
        c = W @ c
        assert subspace.move(a, b, spans) == pytest.approx(distance, rel=1e-4)
        assert_allclose(subspace.basis, U, atol=1e-5)
        assert_allclose(subspace.coefficients, c, rtol=1e-4)
        assert_allclose(subspace.moment, np.outer(c, c), rtol=1e-4)
        assert_array_equal(subspace.sample, subspace.vectors[:, ::7])


@given(seeds, st.integers(1, 9), st.booleans())
def test_replaced_direction_spans_the_new_state(rng, rank, keep_fit):
    subspace, residual = some_subspace(rng, rank), rng.uniform(-20, 20, 240).astype(np.float32)
    before, fit = subspace.basis, subspace.vector(subspace.coefficients)
    subspace.replace_direction(residual, 0.8, keep_fit=keep_fit)
    after = subspace.basis
    assert_allclose(subspace.vector(subspace.coefficients), fit + residual, atol=1e-2)
    if keep_fit and rank > 1:
        assert_allclose(after @ (after.T @ fit), fit, atol=1e-2)
    assert subspace.distance == pytest.approx(grassmann.distance(before, after), abs=1e-3)
    assert subspace.is_sound()


@settings(max_examples=30)
@given(seeds, types, st.integers(0, 19), st.integers(1, 20_000))
def test_passes_are_matrix_products(rng, kind, rank, length):
    vectors, others = (rng.uniform(-1, 1, (rows, length)).astype(kind) for rows in (rank, 3))
    matrix = rng.uniform(-1, 1, (rank, 3))
    assert_allclose(passes.mix(vectors, matrix), matrix.T @ vectors, atol=1e-4)
    assert_allclose(passes.inner_products(vectors, others), vectors @ others.T, atol=1e-3)
