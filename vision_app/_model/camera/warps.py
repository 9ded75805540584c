"""Homographies between two views, in cells of the grid, and pictures under them."""

from functools import lru_cache

import cv2
import numpy as np

from vision_app._model.arrays import Cells, Floats, Small

Warp = Small  # 3 × 3. It takes a cell's column and row in one view to its place in another
Shape = tuple[int, ...]  # rows and columns

IDENTITY: Warp = np.eye(3)
IDENTITY.flags.writeable = False


def shift(across: float, down: float) -> Warp:
    return np.array([[1, 0, across], [0, 1, down], [0, 0, 1]], float)


def inverse(warp: Warp) -> Warp:
    return np.asarray(cv2.invert(warp)[1], float)


def scaling(old: Shape, new: Shape) -> Warp:
    """From one grid to another over the same picture."""
    return shift(-0.5, -0.5) @ np.diag([new[1] / old[1], new[0] / old[0], 1]) @ shift(0.5, 0.5)


def on_grid(warp: Warp, old: Shape, new: Shape) -> Warp:
    """The same motion, in the cells of another grid."""
    return warp if is_identity(warp) else scaling(old, new) @ warp @ scaling(new, old)


def is_identity(warp: Warp) -> bool:
    return warp.tobytes() == IDENTITY.tobytes()


def moved(places: np.ndarray, warp: Warp) -> np.ndarray:
    """Rows of x and y. What falls behind the camera ends up very far away."""
    rays = places @ warp[:, :2].T + warp[:, 2]
    return rays[:, :2] / np.maximum(rays[:, 2:], 1e-9)


def gap(first: Warp, second: Warp, shape: Shape) -> float:
    """The most cells by which two warps differ, at the corners of the view."""
    return float(np.abs(corners(first, shape) - corners(second, shape)).max())


def corners(warp: Warp, shape: Shape) -> Small:
    """Where the view's four corners go."""
    return moved(_lattice(shape, 2), warp)


def overlap(warp: Warp, shape: Shape) -> float:
    """The share of a view that lies within the one that `warp` leads to."""
    return float(within(moved(_lattice(shape, 12), warp), shape).mean())


def within(places: np.ndarray, shape: Shape) -> np.ndarray:
    return np.asarray(((places > -1) & (places < shape[::-1])).all(axis=1))


def pulled(planes: np.ndarray, warp: Warp, method: int = cv2.INTER_LINEAR) -> np.ndarray:
    """Pictures of the view that `warp` leads to, as the view that it starts from shows them."""
    out = np.empty(planes.shape, planes.dtype)
    rows, columns = planes.shape[-2:]
    is_affine = not warp[2, :2].any()
    matrix = warp[:2] / warp[2, 2] if is_affine else warp
    if is_affine and (matrix == np.round(matrix)).all():
        method = cv2.INTER_NEAREST
    resample = cv2.warpAffine if is_affine else cv2.warpPerspective
    flags = method | cv2.WARP_INVERSE_MAP
    # With any other border, OpenCV rounds this case differently on one thread than on several.
    is_touchy = method == cv2.INTER_LINEAR and planes.dtype == np.float32
    border = cv2.BORDER_REFLECT if is_touchy else cv2.BORDER_REPLICATE
    pairs = zip(planes.reshape(-1, rows, columns), out.reshape(-1, rows, columns), strict=True)
    for plane, target in pairs:
        resample(plane, matrix, (columns, rows), target, flags, border)
    return out


def pulled_picture(picture: Floats, warp: Warp) -> Floats:
    """As `pulled`, with the luma kept sharp. Chroma has little detail to lose."""
    return np.concatenate([pulled(picture[:1], warp, cv2.INTER_CUBIC), pulled(picture[1:], warp)])


def outside(warp: Warp, shape: Shape) -> Cells:
    """The cells that `warp` takes out of the picture, or onto its very rim."""
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    within = cv2.warpPerspective(np.full(shape, 255, np.uint8), warp, shape[::-1], flags=flags)
    return (within < 200).view(np.uint8)


@lru_cache(maxsize=8)
def _lattice(shape: Shape, count: int) -> np.ndarray:
    down, across = (np.linspace(0, side - 1, count) for side in shape)
    return np.stack(np.meshgrid(across, down), axis=-1).reshape(-1, 2)
