"""From a changed patch to its objects and shadows, on the grid."""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray

from vision_app._jit import finite_kernel
from vision_app._model.arrays import Cells, Floats
from vision_app._model.consensus import settle
from vision_app._model.cues import Cues, read_cues
from vision_app._model.evidence import weigh
from vision_app._model.patches import Patch

Blobs = NDArray[np.int32]  # 0 outside every object, and an object's own number inside it

CHANGED = 5.0  # standard deviations, averaged over a cell's neighbourhood
BLOB_EVIDENCE = 6.3  # that a blob needs in all
FOLLOWED_EVIDENCE = 0.5  # added for each of its cells that was covered a frame ago
# Clouds and patches of light are soft all over. An object has some sharp new edges:
SHARP_EDGE = 1.1  # standard deviations
SHARP_EDGES = 1.4  # cells that have one, for each cell of the blob's width were it square
_NEIGHBOURS = np.ones((3, 3), np.uint8)


@dataclass(frozen=True)
class Segments:
    patch: Patch
    cues: Cues
    changed: Cells
    objects: Cells
    shadow: Cells  # darkened, whether by an object or on it
    blobs: Blobs
    blob_count: int  # one more than the highest number


def segment(patch: Patch, transparency: Floats, was_covered: Cells) -> Segments:
    cues, changed = read_cues(patch), _changed(patch.score)
    followed = np.ascontiguousarray(was_covered)
    evidence = weigh(patch, cues, changed, transparency)
    objects = (settle(evidence, cues.edge_below, cues.edge_beside) > 0).view(np.uint8)
    count, numbered = cv2.connectedComponents(objects)
    blobs = np.asarray(numbered, np.int32)
    needs = np.float32([BLOB_EVIDENCE, FOLLOWED_EVIDENCE, SHARP_EDGE, SHARP_EDGES])
    _drop_weak_blobs(
        blobs, count, objects, evidence, followed, cues.edge_below, cues.edge_beside, needs
    )
    shadow = cv2.morphologyEx(changed & (cues.light < 0), cv2.MORPH_OPEN, _NEIGHBOURS)
    return Segments(patch, cues, changed, objects, np.asarray(shadow, np.uint8), blobs, count)


def _changed(score: Floats) -> Cells:
    nearby = cv2.GaussianBlur(np.minimum(score, np.float32(8)), (3, 3), 0)
    return (nearby > CHANGED).view(np.uint8)


@finite_kernel
def _drop_weak_blobs(
    blobs: Blobs, count: int, objects: Cells, evidence: Floats, followed: Cells, below: Floats,
    beside: Floats, needs: Floats,
) -> None:  # fmt: skip
    needed, bonus, sharp, sharp_needed = needs[0], needs[1], needs[2], needs[3]
    totals, cells, edges = np.zeros(count), np.zeros(count), np.zeros(count)
    for y in range(blobs.shape[0]):
        for x in range(blobs.shape[1]):
            blob = blobs[y, x]
            if blob:
                totals[blob] += evidence[y, x] + bonus * followed[y, x]
                cells[blob] += 1
                edge = max(
                    below[y, x], beside[y, x], below[max(y - 1, 0), x], beside[y, max(x - 1, 0)]
                )
                edges[blob] += edge > sharp
    is_weak = np.zeros(count, np.bool_)
    for blob in range(1, count):
        is_weak[blob] = totals[blob] < needed or edges[blob] < sharp_needed * np.sqrt(cells[blob])
    if is_weak.any():
        for y in range(blobs.shape[0]):
            for x in range(blobs.shape[1]):
                if is_weak[blobs[y, x]]:
                    blobs[y, x] = objects[y, x] = 0
