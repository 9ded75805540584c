"""The basis in another view. A warp is linear, so it maps the basis column by column."""

import numpy as np

from vision_app._model.arrays import Floats, Indices
from vision_app._model.background import basis
from vision_app._model.background.coefficients import GOLDEN
from vision_app._model.camera import warps
from vision_app._model.camera.warps import Warp
from vision_app.grassmann import OnlineSubspace
from vision_app.grassmann import _passes as passes

_SAMPLE = 400  # cells from which the basis is extended over new ground
_MOST_SKEWED = 10.0  # condition number of the basis's mixing matrix


def warped_basis(
    old: OnlineSubspace, shape: tuple[int, int], back: Warp, places: Indices, picture: Floats
) -> OnlineSubspace:
    """`back` leads from the new view to the old. `picture` is the background at new flat `places`.

    Most directions are ways of lighting the background. So each is regressed on a few such ways,
    and goes on over the new ground as they do. The background itself is among them, and is exact.
    """
    stored = old.vectors.reshape(old.rank, 3, *shape)
    sample = (np.arange(_SAMPLE) * GOLDEN % 1 * stored[0, 0].size).astype(np.int64)
    known = at(stored, sample).reshape(old.rank, -1)
    background = (old.mixing @ old.coefficients @ known).reshape(3, -1)
    lights = _lights(background, warps.moved(_xy(sample, shape), warps.inverse(back)), shape)
    shares = np.linalg.lstsq(lights.T, known.reshape(-1, _SAMPLE).T, rcond=1e-6)[0]
    columns = warps.pulled(stored, back)
    extended = shares.T @ _lights(picture, _xy(places, shape), shape)
    columns.reshape(3 * old.rank, -1)[:, places] = extended
    vectors = columns.reshape(old.rank, -1)
    # U = VM stays orthonormal by a change of M alone, unless a direction has all but left the view.
    squares, axes = np.linalg.eigh(
        old.mixing.T @ passes.inner_products(vectors, vectors) @ old.mixing
    )
    root = axes * np.sqrt(squares.clip(1e-12)) @ axes.T
    unmixing = root @ old.unmixing
    if np.linalg.cond(unmixing) > _MOST_SKEWED:
        return basis.mapped(old, passes.mix(vectors, old.mixing).reshape(columns.shape))
    moment, states = (root @ each @ root for each in (old.moment, old.states))
    c, mixing = root @ old.coefficients, np.linalg.inv(unmixing)
    return old.spanning(vectors, moment, states, c, mixing, unmixing, old.moves)


def _lights(picture: np.ndarray, places: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """Each channel, a black level, and light that grows across or down the picture."""
    slopes = (places / shape[::-1] - 0.5).T
    return np.vstack([picture, np.full(len(places), 100), picture[0] * slopes])


def _xy(places: Indices, shape: tuple[int, int]) -> np.ndarray:
    return np.column_stack(np.divmod(places, shape[1])[::-1])


def at(planes: np.ndarray, places: Indices) -> np.ndarray:
    rows, columns = np.divmod(places, planes.shape[-1])
    return planes[..., rows, columns]
