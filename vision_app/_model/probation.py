"""Doubts the background wherever it has not yet been seen to keep calm.

Whoever lingers through the start becomes part of it, and their ghost is joined to them as they
move on. But they never kept calm, and what they uncover does.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import log10, sqrt

import cv2
import numpy as np

from vision_app._compiled.jit import finite_kernel, formula, lean_kernel
from vision_app._compiled.vector.lanes import (
    LANES,
    Lanes,
    any_lane,
    load,
    minimum,
    splat,
    store,
    where,
)
from vision_app._model.arrays import NEIGHBOURS, Area, Cells, Floats, Windows
from vision_app._model.blobs import without_specks
from vision_app._model.ghosts import cut_out, share_in_frame
from vision_app._model.runs import Runs, blob_boxes, find_runs, number_blobs
from vision_app._model.segmentation import Segments
from vision_app._pictures import Image

_CALM = 6  # levels of luma that 3 × 3 cells may change by, on average
_PROVEN = 1.5  # seconds of calm that end the doubt
_CALM_START = 1.6  # seconds that a start counts for, if all of its frames agree
_RESTLESS_PROOF = 0.1  # of the time that a cell is not calm, since water never is
_LEAST_CELLS = 16
_LEAST_OUTLINE = 1.0  # cells of background beside a part, for each cell of its width were it square
# A part is a ghost if the frame has less than this share of its outline: the first if it has been
# calm for as long as its background was, more for each tenfold of that, and never past the last.
_EVEN_SHARE, _TENFOLD_SHARE, _MOST_SHARE = 0.5, 0.75, 0.6
_MOMENT = 0.05  # seconds, added to both times so that two short ones count as even


@dataclass
class Probation:
    proof: Floats  # seconds that each cell's background has kept calm
    calm_for: Floats  # seconds that a cell in doubt has kept calm, whatever it shows
    luma: Floats  # at the last review

    @classmethod
    def passed(cls, shape: tuple[int, int]) -> "Probation":
        return cls(np.full(shape, _PROVEN, np.float32), *np.zeros((2, *shape), np.float32))

    def begin(self, packed: list[Image], background: Floats) -> None:
        """Credit each cell with those frames of the start that agree with the background's luma."""
        known = cv2.convertScaleAbs(background)
        agreeing = np.zeros_like(known)
        for frame in packed:
            agreeing += cv2.blur(cv2.absdiff(frame[0], known), (3, 3)) < _CALM
        np.minimum(agreeing * np.float32(_CALM_START / len(packed)), _PROVEN, out=self.proof)
        self.luma[:] = packed[-1][0]

    def review(
        self, segments: Segments, still_for: Floats, covered: Cells, elapsed: float
    ) -> Iterator[tuple[Area, Cells]]:
        """Advance the clocks, and yield the still parts of objects that are ghosts."""
        luma, suspects = segments.frame[0], np.zeros(covered.shape, np.uint8)
        seen = luma, self.luma, segments.objects, still_for, covered
        any_doubt, any_suspect = _advance(*seen, elapsed, self.proof, self.calm_for, suspects)
        if any_doubt:
            self.luma[:] = luma
        if not any_suspect:
            return
        runs, boxes = _parts(segments.windows, suspects)
        for part, box in enumerate(boxes.tolist()):
            if (box[1] - box[0]) * (box[3] - box[2]) >= _LEAST_CELLS:
                area, inside = cut_out(part, runs, box, luma.shape)
                if self._is_ghost(segments, area, inside):
                    yield area, inside

    def reopen(self, segments: Segments, area: Area, painted: Cells) -> None:
        """What is painted into the background may be a mistake too."""
        changed = np.abs(segments.frame[0][area] - segments.fit[0][area]) > _CALM
        np.copyto(self.proof[area], self.calm_for[area], where=changed & (painted > 0))

    def _is_ghost(self, segments: Segments, area: Area, inside: Cells) -> bool:
        cells = cv2.countNonZero(inside)
        outline = np.count_nonzero(cv2.dilate(inside, NEIGHBOURS) > segments.objects[area])
        if cells < _LEAST_CELLS or outline < _LEAST_OUTLINE * sqrt(cells):
            return False
        calm, proof = (cv2.mean(clock[area], inside)[0] for clock in (self.calm_for, self.proof))
        most = _EVEN_SHARE + _TENFOLD_SHARE * log10((calm + _MOMENT) / (proof + _MOMENT))
        return most > 0 and share_in_frame(segments, area, inside) < min(most, _MOST_SHARE)


@finite_kernel
def _parts(windows: Windows, cells: Cells) -> tuple[Runs, Windows]:
    runs = find_runs(windows, without_specks(windows, cells))
    return runs, blob_boxes(runs, number_blobs(runs))


@lean_kernel
def _advance(
    luma: Floats, last: Floats, objects: Cells, still_for: Floats, covered: Cells, elapsed: float,
    proof: Floats, calm_for: Floats, suspects: Cells,
) -> tuple[bool, bool]:  # fmt: skip
    """Returns whether any cell is in doubt, and whether a still object is on one."""
    any_doubt = any_suspect = False
    for y in range(len(proof)):
        for x in range(0, proof.shape[1], LANES):
            before = load(proof, y, x)
            if any_lane(before < _PROVEN):
                calm, seen = _stir(luma, last, y, x) < _CALM, load(covered, y, x) == 0
                after = minimum(before + seen * elapsed * where(calm, 1, _RESTLESS_PROOF), _PROVEN)
                store(after, proof, y, x)
                doubted = after < _PROVEN
                store(where(doubted & calm, load(calm_for, y, x) + elapsed, 0), calm_for, y, x)
                suspect = doubted & load(objects, y, x) & (load(still_for, y, x) > 0)
                store(suspect, suspects, y, x)
                any_doubt, any_suspect = True, any_suspect or any_lane(suspect)
    return any_doubt, any_suspect


@formula
def _stir(luma: Floats, last: Floats, y: int, x: int) -> Lanes:
    change = splat(0)
    for row in range(y - 1, y + 2):
        for column in range(x - 1, x + 2):
            change += abs(load(luma, row, column) - load(last, row, column))
    return change / 9
