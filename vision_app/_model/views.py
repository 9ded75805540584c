"""The model as pictures, for people to look at."""

from itertools import pairwise

import cv2
import numpy as np

from vision_app._model.arrays import Floats
from vision_app._model.background.detail import PEDESTAL
from vision_app._model.frames.pixels import FROM_BGR, TO_BGR
from vision_app._model.scene import Scene
from vision_app._pictures import Image

_RESIDUAL_GAIN = 4  # so that a difference of 64 levels is white
_BASIS_CONTRAST = 48  # levels for one root-mean-square of a basis picture


def background(scene: Scene) -> Image:
    """BGR at full size: the subspace's picture, with the detail that the grid is too coarse for."""
    grid = scene.grid
    cells = _to_bgr(scene.subspace.vector(scene.learned_coefficients).reshape(3, *grid.shape))
    if grid.is_full:
        return _to_bytes(cells)
    lines = cells.repeat(np.diff(grid.lefts), axis=1)
    levels = lines @ FROM_BGR[0].astype(np.float32) + np.float32(PEDESTAL)
    full = np.empty((grid.height, grid.width, 3), np.uint8)
    # A row of cells at a time: whole frames of floats would be the peak of a run's memory.
    for line, level, (top, bottom) in zip(lines, levels, pairwise(grid.tops), strict=True):
        full[top:bottom] = _to_bytes(line + (scene.detail.relief[top:bottom] * level)[..., None])
    return full


def residual(scene: Scene) -> Image:
    if scene.last_fit is None:
        return np.zeros(scene.grid.shape, np.uint8)
    levels = np.linalg.norm(scene.last_fit.frame - scene.last_fit.background, axis=0)
    return _to_bytes(_RESIDUAL_GAIN * levels)


def basis_images(scene: Scene) -> list[Image]:
    """The subspace along its principal axes: the background itself, then its ways of varying."""
    subspace, images = scene.subspace, []
    for index, axis in enumerate(subspace.principal_axes()[1].T):
        # An axis has no sign of its own; fixing one keeps the picture from flickering.
        axis = axis * np.sign(axis @ subspace.coefficients if index == 0 else max(axis, key=abs))
        planes = subspace.vector(axis).reshape(3, *scene.grid.shape)
        unit = _to_bgr(planes) * np.float32(np.sqrt(planes[0].size))
        images.append(_to_bytes(128 + _BASIS_CONTRAST * unit if index else 128 * unit))
    return images


def _to_bgr(planes: Floats) -> np.ndarray:
    return cv2.transform(cv2.merge(list(planes)), TO_BGR)


def _to_bytes(levels: np.ndarray) -> Image:
    return np.asarray(cv2.convertScaleAbs(np.maximum(levels, 0)), np.uint8)
