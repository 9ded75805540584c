"""Building and comparing orthonormal bases. All of it is rare work, off the per-frame path."""

from collections.abc import Iterable, Iterator
from itertools import count

import numpy as np

from vision_app._model.arrays import Floats, Small
from vision_app._model.background import passes

_NEW_ENOUGH = 1e-3  # the share of a candidate's length that must lie outside the span so far


def extend(vectors: Floats, candidates: Iterable[Floats], rank: int) -> Floats:
    """Add candidates to orthonormal `vectors`, skipping those they span, until there are `rank`."""
    filled, length = vectors.shape
    basis = np.empty((rank, length), np.float32)
    basis[:filled] = vectors
    spanned = np.empty(length, np.float32)
    remaining = iter(candidates)
    while filled < rank:
        known, vector = basis[:filled], basis[filled]
        vector[:] = next(remaining).ravel()
        before = passes.project(known[:0], vector)[1]
        for _ in range(2):  # one round of Gram-Schmidt leaves too much rounding error
            vector -= passes.combine(known, passes.project(known, vector)[0], spanned)
        after = passes.project(known[:0], vector)[1]
        if after > _NEW_ENOUGH**2 * before:
            vector /= np.sqrt(after)
            filled += 1
    return basis


def smooth_lights(background: Floats) -> Iterator[Floats]:
    """Endless candidates: the background under ever finer waves of light.

    The added level keeps them distinct on a black picture, and tints follow once luma is spent.
    """
    _, rows, columns = background.shape
    down, across = ((np.arange(side) + 0.5) * np.pi / side for side in (rows, columns))
    for fineness in count(1):
        channel, wraps = divmod(fineness, rows + columns)
        lit = background.copy()
        lit[channel % 3] += 1
        for vertical in range(wraps + 1):
            wave = np.outer(np.cos(vertical * down), np.cos((wraps - vertical) * across))
            yield lit * wave.astype(np.float32)


def orthonormalize(vectors: Floats) -> tuple[Floats, Small]:
    """Q and R with U = QR, for vectors that are nearly orthonormal already."""
    triangle = np.linalg.cholesky(passes.inner_products(vectors, vectors)).T.astype(np.float64)
    return passes.mix(vectors, np.linalg.inv(triangle).astype(np.float64)), triangle


def distance(first: Floats, second: Floats) -> float:
    """The Riemannian distance between two spans; with unequal ranks, over the angles they have."""
    if len(first) < len(second):
        first, second = second, first
    overlap = passes.inner_products(first, second)
    outside = passes.mix(first, overlap)
    outside -= second
    # arccos alone would round small angles to zero
    squared_sines = np.linalg.eigvalsh(passes.inner_products(outside, outside))
    cosines = np.linalg.svd(overlap, compute_uv=False)
    return float(np.linalg.norm(np.arctan2(np.sqrt(squared_sines.clip(0)), cosines)))
