import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.grassmann.cases import problem
from vision_app import grassmann
from vision_app._compiled import threads
from vision_app.grassmann._kernels import project, project_rest, turn


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize(
    ("n", "p"),
    [(1, 1), (40_001, 3), (8192, 4), (9001, 7), (8192, 8),
     (9, 9), (16_384, 12), (2500, 33), (9217, 33)],
)  # fmt: skip
def test_kernels_match_numpy(n, p, order, dtype):
    U, W, a, b = problem(n, p, dtype=dtype, order=order)
    exact, x, v, w = (part.astype(float) for part in (U, a, b, W[0]))
    rest = x - exact @ v
    found = *project(U, a), *project_rest(U, a, v)
    expected = exact.T @ x, x @ x, (exact**2).sum(), rest, exact.T @ rest, rest @ rest
    for one, other in zip(found, expected, strict=True):
        assert_allclose(one, other, rtol=1e-12, atol=1e-12)
    turn(U, v, 0.3, a, w)
    expected = exact + np.outer(exact @ v + 0.3 * x, w)
    assert_allclose(U, expected, rtol=np.finfo(dtype).eps, atol=1e-14)


@pytest.mark.parametrize("p", [8, 11])
@pytest.mark.parametrize("order", "CF")
def test_result_is_the_same_to_the_bit_on_any_number_of_threads(order, p, monkeypatch):
    case = problem(n=250_001, p=p, order=order)
    results = []
    for count in (1, 3):
        monkeypatch.setattr(threads, "thread_count", lambda count=count: count)
        results.append(grassmann.rank_one_update(*case))
    for one, other in zip(*results, strict=True):
        assert_array_equal(one, other)


def test_update_in_place_makes_no_array_of_length_n():
    U, W, a, b = problem(n=200_000, p=8)
    grassmann.rank_one_update(U, W, a[::-1].copy(), b, overwrite=True)  # loads the kernels
    tracemalloc.start()
    grassmann.rank_one_update(U, W, a, b, overwrite=True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < len(a)
