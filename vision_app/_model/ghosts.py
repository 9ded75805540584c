"""Tells a ghost, the imprint of something that has left, from an object that keeps still.

Both differ from the fit. An object's outline is in the frame, and a ghost's is in the fit.
"""

import cv2
import numpy as np

from vision_app._jit import finite_kernel
from vision_app._model.arrays import NEIGHBOURS, Cells, Floats
from vision_app._model.segmentation import Blobs, Segments

# A blob is a ghost if the frame has less than this share of its outline. The longer the blob has
# kept still, the less proof that takes.
_SECONDS, _SHARE = (0.1, 1.2, 4.0), (0.4, 0.55, 0.62)
_MOSTLY_STILL = 0.85  # of its cells
_RESTLESS_SHARE = 0.35  # for a blob that is not, as a ghost on water is not
_REACH = 3  # cells around a blob that its outline may lie in


def find_ghosts(segments: Segments, still_for: Floats) -> list[int]:
    """The numbers of the blobs that are ghosts."""
    ghosts, patch = [], segments.patch
    boxes, stillness, still_share = _census(
        segments.blobs, segments.blob_count, still_for, _SECONDS[-1]
    )
    for blob in np.flatnonzero(stillness >= _SECONDS[0]).tolist():
        top, left = np.maximum(boxes[blob, :2] - _REACH, 0)
        bottom, right = boxes[blob, 2:] + _REACH + 1
        box = np.s_[..., top:bottom, left:right]
        inside = (segments.blobs[box] == blob).view(np.uint8)
        share = frames_share_of_outline(patch.frame[box].copy(), patch.fit[box].copy(), inside)
        is_still = still_share[blob] >= _MOSTLY_STILL
        if share < (np.interp(stillness[blob], _SECONDS, _SHARE) if is_still else _RESTLESS_SHARE):
            ghosts.append(blob)
    return ghosts


def frames_share_of_outline(frame: Floats, fit: Floats, inside: Cells) -> float:
    """Near 1 if the frame has the edges along which the residual falls off, 0 if the fit has."""
    residual = frame - fit
    size = np.sqrt(np.einsum("cyx,cyx->yx", residual, residual))
    # Capping it keeps the outline, and flattens the relief within.
    relief = cv2.GaussianBlur(np.minimum(size, np.median(size[inside > 0])), (3, 3), 0)
    tone = np.array([cv2.blur(plane * inside, (7, 7)) for plane in residual])
    near = cv2.dilate(inside, NEIGHBOURS, iterations=2)
    depth = np.subtract(near, cv2.erode(inside, NEIGHBOURS, iterations=2), dtype=np.uint8) + near
    seen, known = (_edges_along(picture, relief, tone, depth) for picture in (frame, fit))
    # Texture inflates strength, and edges that were there all along mislead the sign: use both.
    by_strength = seen[0] / max(seen[0] + known[0], 1e-6)
    by_sign = seen[1] / (seen[1] - known[1]) if seen[1] > known[1] else by_strength
    return (by_strength + min(max(by_sign, 0.0), 1.0)) / 2


@finite_kernel
def _census(
    blobs: Blobs, count: int, still_for: Floats, longest: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each blob's top, left, bottom and right cell, its cells' mean time still, and the
    share of them that are still."""
    boxes = np.zeros((count, 4), np.int64)
    boxes[:, :2] = blobs.size
    cells, seconds, still = np.zeros(count), np.zeros(count), np.zeros(count)
    for y in range(blobs.shape[0]):
        for x in range(blobs.shape[1]):
            blob = blobs[y, x]
            if blob:
                cells[blob] += 1
                still[blob] += still_for[y, x] > 0
                seconds[blob] += min(still_for[y, x], longest)
                boxes[blob, 0], boxes[blob, 1] = min(boxes[blob, 0], y), min(boxes[blob, 1], x)
                boxes[blob, 2], boxes[blob, 3] = y, max(boxes[blob, 3], x)
    for blob in range(count):
        seconds[blob] /= max(cells[blob], 1)
        still[blob] /= max(cells[blob], 1)
    return boxes, seconds, still


@finite_kernel
def _edges_along(
    picture: Floats, relief: np.ndarray, tone: Floats, depth: np.ndarray
) -> tuple[float, float]:
    """Two sums of s = ∇picture · ∇relief: of |s| where `depth` is 1 or 2, and of the part of s
    along the colour `tone` where it is 2, which is the band around the outline."""
    strength = signed = 0.0
    for y in range(1, relief.shape[0] - 1):
        for x in range(1, relief.shape[1] - 1):
            if not depth[y, x]:
                continue
            down, across = relief[y + 1, x] - relief[y - 1, x], relief[y, x + 1] - relief[y, x - 1]
            square, along, tone_square = 0.0, 0.0, 1e-12
            for k in range(3):
                slope = (picture[k, y + 1, x] - picture[k, y - 1, x]) * down
                slope += (picture[k, y, x + 1] - picture[k, y, x - 1]) * across
                square += slope * slope
                along += slope * tone[k, y, x]
                tone_square += tone[k, y, x] ** 2
            strength += np.sqrt(square)
            if depth[y, x] == 2:
                signed += along / np.sqrt(tone_square)
    return strength, signed
