"""Random problems, and the measures that the tests state their identities in."""

import numpy as np
import scipy.linalg
from hypothesis import strategies as st

TOLERANCE = {np.dtype("float64"): 1e-12, np.dtype("float32"): 2e-5}


def basis(random, n, p):
    return np.linalg.qr(random.standard_normal((n, p)))[0]


def problem(n=40, p=5, seed=0, dtype=np.float64, order="F"):
    """U, a W whose condition is at most 10, a and b."""
    random = np.random.default_rng(seed)
    W = basis(random, p, p) * random.uniform(0.3, 3, p) @ basis(random, p, p)
    parts = basis(random, n, p), W, random.standard_normal(n), random.standard_normal(p)
    return tuple(np.asarray(part, dtype, order=order) for part in parts)


@st.composite
def problems(draw, dtypes=(np.float64,)):
    p = draw(st.integers(1, 11))
    return problem(
        n=p + draw(st.integers(1, 50)),
        p=p,
        seed=draw(st.integers(0, 2**32)),
        dtype=draw(st.sampled_from(dtypes)),
        order=draw(st.sampled_from("CF")),
    )


def outside(U, vector):
    """The direction of the vector's part at right angles to U."""
    return np.linalg.qr(np.column_stack([U, vector]))[0][:, -1]


def modified(U, W, a, b):
    return U.astype(float) @ W + np.outer(a.astype(float), b)


def orthogonality_error(U):
    U = U.astype(float)
    return np.linalg.norm(U.T @ U - np.eye(U.shape[1]))


def relative_error(found, expected):
    return np.linalg.norm(found - expected) / np.linalg.norm(expected)


def gap(A, B):
    """The sine of the largest angle between two ranges, by SciPy."""
    A, B = scipy.linalg.orth(A), scipy.linalg.orth(B)
    return np.linalg.norm(A @ A.T - B @ B.T, 2)
