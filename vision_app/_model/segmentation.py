"""From a frame and its fit to objects and shadows, on the grid."""

import numpy as np

from vision_app._compiled.jit import finite_kernel, formula
from vision_app._compiled.vector.lanes import LANES, any_lane, clip, load, store
from vision_app._model.arrays import Cells, Floats, Indices, Windows
from vision_app._model.blobs import find_objects, without_specks
from vision_app._model.consensus import settle
from vision_app._model.cues import blank_cues, read_cues
from vision_app._model.evidence import POOLS, weigh
from vision_app._model.grid import Grid
from vision_app._model.shade import Shade
from vision_app._model.windows import changed_windows

_DOUBTFUL_EVIDENCE = -0.5
# An object may be lost in water or leaves that swing by this share of their luma,
_RESTLESS, _LEAST_SWING, _MOST_SWING = 1 / 16, 4.0, 10.0  # held between these levels
_SPECK_REACH = 2  # cells away, that `without_specks` looks


class Segments:
    """One frame's working planes and findings. They are written anew for every frame.

    Outside the windows, the planes of bytes are 0 and the others are out of date.
    """

    def __init__(self, grid: Grid) -> None:
        rows, columns = grid.shape
        self.frame, self.fit = grid.new_picture(), grid.new_picture()
        self.score = np.zeros(grid.shape, np.float32)
        self.windows = self.runs = np.zeros((0, 4), np.int64)  # the runs are the objects'
        self.blob_count = 1  # one more than the highest number
        self._marks = np.zeros((3, rows, columns), np.uint8)
        self.changed, self.objects, self.darkened = self._marks  # objects darken too
        self._cues = blank_cues(rows, columns)
        self._evidence = np.zeros(grid.shape, np.float32)
        self._sweeps = np.zeros((2, rows, columns), np.float32)
        self._lines = np.zeros((POOLS, columns), np.float32)

    def find(
        self, variance: Floats, shade: Shade, covered: Cells, least_cells: float, *, learning: bool
    ) -> None:
        """Go on from `frame`, `fit` and `score`, and bring `covered` up to this frame."""
        if len(self.windows):
            self._marks.fill(0)
        windows = self.windows = changed_windows(self.score, least_cells)
        if not len(windows):
            self.runs, self.blob_count = windows, 1
            covered.fill(0)
            return
        cues, evidence = self._cues, self._evidence
        read_cues(
            windows, self.frame, self.fit, variance, self.score, cues, self.changed, self.darkened
        )
        if learning:  # first, so that a light is known for light on the frame that it comes on
            shade.learn(windows, cues)
        weigh(windows, self.score, cues, shade.transparency(), self._lines, evidence)
        settle(windows, evidence, cues, self._sweeps, self._lines, self.objects)
        self.runs, self.blob_count = find_objects(windows, evidence, cues, self.objects, covered)

    def hidden(self, covered: Cells, variance: Floats, rows: Indices) -> Cells:
        """In a band of `rows`: what is covered, and what may be lost in a restless background."""
        return _with_doubtful(self.windows, rows, self._evidence, self.fit, variance, covered)


@finite_kernel
def _with_doubtful(
    windows: Windows, rows: Indices, evidence: Floats, fit: Floats, variance: Floats, covered: Cells
) -> Cells:
    doubtful = np.zeros(covered.shape, np.uint8)
    first, end = rows[0] - _SPECK_REACH, rows[-1] + 1 + _SPECK_REACH
    if not _mark_doubtful(windows, first, end, evidence, fit, variance, doubtful):
        return covered
    hidden = without_specks(windows, doubtful)
    for y in range(len(hidden)):
        for x in range(hidden.shape[1]):
            hidden[y, x] |= covered[y, x]
    return hidden


@formula
def _mark_doubtful(
    windows: Windows, first: int, end: int, evidence: Floats, fit: Floats, variance: Floats,
    doubtful: Cells,
) -> bool:  # fmt: skip
    any_doubt = False
    for top, bottom, left, right in windows:
        for y in range(max(top, first), min(bottom, end)):
            for x in range(left, right, LANES):
                swing = clip(_RESTLESS * load(fit, 0, y, x), _LEAST_SWING, _MOST_SWING)
                restless = load(variance, 0, y, x) > swing * swing
                if any_lane(restless):
                    store(restless & (load(evidence, y, x) > _DOUBTFUL_EVIDENCE), doubtful, y, x)
                    any_doubt = True
    return any_doubt
