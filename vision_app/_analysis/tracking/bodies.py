"""Finds animals' bodies in a blob, without their tails, cables and reflections."""

from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np

from vision_app._analysis.tracking.blobs import Blob, masses_of
from vision_app._detection import Column

_FAINT = 0.6  # of a blob's usual contrast; a reflection or a shadow has less
_THIN = 0.45  # of its greatest thickness; a tail or a cable has less


class Body(NamedTuple):
    blob: Blob
    thickness: float  # pixels
    clarity: float  # its contrast, but less if it looks like a ghost


def bodies_in(blob: Blob) -> Iterator[Body]:
    """What is left by a morphological opening, whose size is set by the blob's thickest part."""
    strips = blob.strips
    masses, contrasts = masses_of(strips), strips[:, Column.CONTRAST]
    squares = masses * contrasts
    contrast = float(squares @ contrasts / max(squares.sum(), 1))  # that of its starker parts
    strips = strips[contrasts >= _FAINT * contrast]
    cell = max(int(np.median(strips[:, 1] - strips[:, 0])), 1)
    cell = cell if len(strips) > 2 else 1
    left, top = int(strips[:, 2].min()) - cell, int(strips[:, 0].min()) - cell
    spans = np.rint((strips[:, :4] - (top, top, left, left)) / cell).astype(int)
    cells = np.zeros(spans[:, 1::2].max(0) + 1, np.uint8)
    for upper, lower, first, end in spans.tolist():
        cells[upper:lower, first:end] = 1
    depths = cv2.distanceTransform(cells, cv2.DIST_L2, 3)
    reach = _THIN * float(depths.max())
    count, cores = cv2.connectedComponents((depths > reach).view(np.uint8))
    outline = (blob.look.edge_seen + 2) / (blob.look.edge_seen + blob.look.edge_known + 4)
    for number in range(1, count):
        away = cv2.distanceTransform((cores != number).view(np.uint8), cv2.DIST_L2, 3)
        rows, columns = np.nonzero(cells & (away <= reach + 0.5))
        x, y = left + cell * columns, top + cell * rows
        bounds = int(x.min()), int(y.min()), int(x.max()) + cell, int(y.max()) + cell
        centre = float(x.mean()) + cell / 2, float(y.mean()) + cell / 2
        own = strips[(strips[:, 0] < bounds[3]) & (strips[:, 1] > bounds[1])]
        own[:, 2:4] = own[:, 2:4].clip(bounds[0], bounds[2])
        found = blob._replace(bounds=bounds, area=len(x) * cell * cell, centre=centre, strips=own)
        thickness = cell * float(depths[cores == number].max())
        yield Body(found, thickness, (contrast + 1) * min(2 * outline, 1) ** 2)
