"""Notices a cut, a bump of the camera or a flood, after which the model must start again."""

from dataclasses import dataclass

import numpy as np

from vision_app._jit import finite_kernel
from vision_app._model.arrays import Cells, Floats

_SIDE = 4  # the grid is looked at as 4 × 4 sectors
_SAMPLES = 24  # rows of cells that are looked at, in each
_UPSET_SHARE = 0.08  # of a sector's cells, covered
_RECOGNIZED = 0.8  # correlation of the frame's edges with the fit's; light does not lower it
# Objects come into a picture bit by bit, and leave some of it as it was. A cut or a bump upsets
# most sectors at once, and leaves hardly any to recognize.
_MOST_SECTORS, _SUDDEN_SECTORS, _FEW_SECTORS = 8, 5, 2
_SUDDEN_PATIENCE = 0.4  # seconds, in case it was only a flash
_FLOOD_SHARE = 0.75  # of the whole grid, however it came about
_FLOOD_PATIENCE = 0.8  # seconds


@dataclass
class Upheaval:
    upset_sectors: int = 0
    sudden_for: float = 0.0  # seconds
    flooded_for: float = 0.0

    @property
    def is_suspected(self) -> bool:
        return self.sudden_for > 0

    @property
    def is_certain(self) -> bool:
        return self.sudden_for > _SUDDEN_PATIENCE or self.flooded_for > _FLOOD_PATIENCE

    def watch(self, luma: Floats, fitted_luma: Floats, covered: Cells, elapsed: float) -> None:
        shares = _covered_shares(covered)
        upset = int(np.count_nonzero(shares > _UPSET_SHARE))
        sudden = (
            upset >= _MOST_SECTORS
            and (self.is_suspected or upset - self.upset_sectors >= _SUDDEN_SECTORS)
            and np.count_nonzero(_likeness(luma, fitted_luma) > _RECOGNIZED) <= _FEW_SECTORS
        )
        flooded = upset >= _MOST_SECTORS and shares.mean() > _FLOOD_SHARE
        # However far apart the frames are, one of them alone proves nothing.
        elapsed = min(elapsed, _SUDDEN_PATIENCE)
        self.upset_sectors = upset
        self.sudden_for = self.sudden_for + elapsed if sudden else 0.0
        self.flooded_for = self.flooded_for + elapsed if flooded else 0.0


@finite_kernel
def _covered_shares(covered: Cells) -> np.ndarray:
    rows, columns = covered.shape
    counts, totals = np.zeros((_SIDE, _SIDE)), np.zeros((_SIDE, _SIDE))
    for y in range(0, rows, max(1, rows // (_SIDE * _SAMPLES))):
        for sector in range(_SIDE):
            part = covered[y, sector * columns // _SIDE : (sector + 1) * columns // _SIDE]
            count = 0
            for x in range(len(part)):
                count += part[x]
            counts[y * _SIDE // rows, sector] += count
            totals[y * _SIDE // rows, sector] += len(part)
    return counts / totals


@finite_kernel
def _likeness(seen: Floats, known: Floats) -> np.ndarray:
    """For each sector, the correlation of the two pictures' gradients."""
    rows, columns = seen.shape
    sums = np.full((3, _SIDE, _SIDE), 1e-9)
    for y in range(0, rows - 1, max(1, rows // (_SIDE * _SAMPLES))):
        for x in range(columns - 1):
            down, across = seen[y + 1, x] - seen[y, x], seen[y, x + 1] - seen[y, x]
            old_down, old_across = known[y + 1, x] - known[y, x], known[y, x + 1] - known[y, x]
            row, column = y * _SIDE // rows, x * _SIDE // columns
            sums[0, row, column] += down * old_down + across * old_across - 1e-9
            sums[1, row, column] += down * down + across * across
            sums[2, row, column] += old_down * old_down + old_across * old_across
    return sums[0] / np.sqrt(sums[1] * sums[2])
