"""From a changed patch to its objects and shadows, on the grid."""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray

from vision_app._jit import finite_kernel
from vision_app._model.arrays import NEIGHBOURS, Cells, Floats
from vision_app._model.consensus import settle
from vision_app._model.cues import read_cues
from vision_app._model.evidence import weigh
from vision_app._model.patches import Patch
from vision_app._model.shade import Shade

Blobs = NDArray[np.int32]  # 0 outside every object, and an object's own number inside it

_CHANGED = 5.0  # standard deviations, averaged over a cell and its neighbours
_MOST_CHANGED = np.float32(8)  # so that one cell cannot speak for its neighbours
# A blob is an object if it has enough evidence in all, helped by having been there a frame ago;
_BLOB_EVIDENCE, _FOLLOWED_EVIDENCE = 6.3, 0.5
# and if it has sharp new edges, as clouds and patches of light have not;
_SHARP_EDGE = 1.1  # standard deviations
_SHARP_CELLS = 1.4  # that have one, for each cell of the blob's width were it square
_DOUBTFUL_EVIDENCE, _RESTLESS = -0.5, 100.0  # the second is a variance


@dataclass(frozen=True)
class Segments:
    patch: Patch
    changed: Cells
    objects: Cells
    shadow: Cells  # all that darkened; objects are drawn over it
    doubtful: Cells  # perhaps an object, lost in a restless background
    blobs: Blobs
    blob_count: int  # one more than the highest number


def segment(patch: Patch, shade: Shade, was_covered: Cells, *, learning: bool) -> Segments:
    cues, changed = read_cues(patch), _changed(patch.score)
    if learning:  # first, so that a light is known for light on the frame that it comes on
        shade.learn(cues, changed)
    evidence = weigh(patch, cues, changed, shade.transparency())
    objects = (settle(evidence, cues.edge_below, cues.edge_beside) > 0).view(np.uint8)
    count, numbered = cv2.connectedComponents(objects)
    blobs = np.asarray(numbered, np.int32)
    if count > 1:
        edges = cues.edge_below, cues.edge_beside
        _drop_false_blobs(blobs, count, objects, evidence, was_covered.copy(), *edges)
    shadow = _without_specks((cues.light < 0) & changed.view(bool))
    doubtful = _without_specks((evidence > _DOUBTFUL_EVIDENCE) & (patch.variance[0] > _RESTLESS))
    return Segments(patch, changed, objects, shadow, doubtful, blobs, count)


def _without_specks(cells: np.ndarray) -> Cells:
    opened = cells.view(np.uint8)
    if cells.any():
        cv2.morphologyEx(opened, cv2.MORPH_OPEN, NEIGHBOURS, dst=opened)
    return opened


def _changed(score: Floats) -> Cells:
    nearby = cv2.GaussianBlur(np.minimum(score, _MOST_CHANGED), (3, 3), 0)
    return (nearby > _CHANGED).view(np.uint8)


@finite_kernel
def _drop_false_blobs(
    blobs: Blobs, count: int, objects: Cells, evidence: Floats, followed: Cells, below: Floats,
    beside: Floats,
) -> None:  # fmt: skip
    cells, total, sharp = np.zeros(count), np.zeros(count), np.zeros(count)
    for y in range(blobs.shape[0]):
        for x in range(blobs.shape[1]):
            blob = blobs[y, x]
            if blob:
                above, before = below[max(y - 1, 0), x], beside[y, max(x - 1, 0)]
                cells[blob] += 1
                total[blob] += evidence[y, x] + _FOLLOWED_EVIDENCE * followed[y, x]
                sharp[blob] += max(below[y, x], beside[y, x], above, before) > _SHARP_EDGE
    is_false, any_false = np.zeros(count, np.bool_), False
    for blob in range(1, count):
        is_soft = sharp[blob] < _SHARP_CELLS * np.sqrt(cells[blob])
        is_false[blob] = total[blob] < _BLOB_EVIDENCE or is_soft
        any_false |= is_false[blob]
    for y in range(blobs.shape[0] if any_false else 0):
        for x in range(blobs.shape[1]):
            if is_false[blobs[y, x]]:
                blobs[y, x] = objects[y, x] = 0
