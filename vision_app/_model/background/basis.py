"""Building, reshaping and comparing the background's subspace. All of it is rare work."""

from collections.abc import Iterable, Iterator
from itertools import chain, count

import cv2
import numpy as np

from vision_app._model.arrays import Floats
from vision_app.grassmann import OnlineSubspace
from vision_app.grassmann import _passes as passes

_NEW_ENOUGH = 1e-3  # the share of a candidate's length that must lie outside the span so far


def extend(vectors: Floats, candidates: Iterable[Floats], rank: int) -> Floats:
    """Add candidates to orthonormal `vectors`, skipping those they span, until there are `rank`."""
    filled, length = vectors.shape
    basis = np.empty((rank, length), np.float32)
    basis[:filled] = vectors
    remaining = iter(candidates)
    while filled < rank:
        known, vector = basis[:filled], basis[filled]
        vector[:] = next(remaining).ravel()
        before = passes.project(known[:0], vector)[1]
        for _ in range(2):  # one round of Gram-Schmidt leaves too much rounding error
            vector -= passes.combine(known, passes.project(known, vector)[0])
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


def with_rank(subspace: OnlineSubspace, rank: int, shape: tuple[int, int]) -> OnlineSubspace:
    """Add unused directions, or drop the least used. The present background stays exact."""
    c = subspace.coefficients
    if rank > subspace.rank:
        vectors = extend(
            subspace.basis.T, smooth_lights(subspace.vector(c).reshape(3, *shape)), rank
        )
        return subspace.carried_to(vectors, np.eye(rank, subspace.rank))
    kept = np.linalg.qr(np.column_stack([c, subspace.principal_axes()[1]]))[0][:, :rank]
    return subspace.carried_to(passes.mix(subspace.vectors, subspace.mixing @ kept), kept.T)


def mapped(subspace: OnlineSubspace, pictures: Floats) -> OnlineSubspace:
    """The subspace after a linear map has made its columns into `pictures`, one for each."""
    columns = pictures.reshape(subspace.rank, -1)
    candidates = chain(columns, smooth_lights(np.zeros_like(pictures[0])))
    vectors = extend(columns[:0], candidates, subspace.rank)
    return subspace.carried_to(vectors, passes.inner_products(vectors, columns))


def resample(planes: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    method = cv2.INTER_AREA if shape[1] < planes.shape[2] else cv2.INTER_LINEAR
    return np.stack([cv2.resize(plane, shape[::-1], interpolation=method) for plane in planes])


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
