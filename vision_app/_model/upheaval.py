"""Notices a cut, a bump of the camera or a flood, after which the model must start again."""

from dataclasses import dataclass, field
from math import dist, hypot

import cv2
import numpy as np

from vision_app._compiled.jit import finite_kernel, formula, lean_kernel
from vision_app._compiled.vector.lanes import LANES, lane_numbers, load, splat, total, where
from vision_app._model.arrays import Cells, Floats, Small
from vision_app._model.noise import STIR_NOISE
from vision_app._model.shifting import Shift

_SIDE = 4  # the grid is looked at as 4 × 4 sectors
_SAMPLES = 24  # rows of cells that are looked at, in each
_UPSET_SHARE = 0.08  # of a sector's cells, covered
_RECOGNIZED = 0.8  # correlation of the frame's edges with the fit's; light does not lower it
# Objects come into a picture bit by bit, and leave some of it as it was. A cut or a bump upsets
# most sectors at once, and leaves hardly any to recognize.
_MOST_SECTORS, _SUDDEN_SECTORS, _FEW_SECTORS = 8, 5, 2
# A plain or noisy wall has no edges to be known by, only that it is unchanged. So may a plain sky
# be after a cut, but then the rest keeps still, as someone before a wall does not.
_UNCHANGED = 1.5  # mean square residual, in variances
_STIRRING_SHARE, _TIME_TO_STIR = 0.2, 0.2  # of the covered cells; seconds
# A slight bump upsets only the sectors with detail, but the picture is found again, shifted.
_SOME_SECTORS, _JOLTED_SECTORS = 4, 3
_LEAST_SHIFT, _LEAST_MATCH = 0.4, 0.3  # cells; the height of the phase correlation's peak
_CREPT, _SWING = 0.65, 0.5  # shares of the first shift
_CUT_SHARE = 0.5  # of the whole grid. Less may be a hard shake, with objects that must still show
_FLOOD_SHARE = 0.75  # however it came about
# Seconds to wait, in case it passes. With the new start, all are over within two.
_CUT_PATIENCE, _SHIFT_PATIENCE, _FLOOD_PATIENCE = 0.4, 0.6, 0.8
# A shift that is taken out upsets nothing, but leaves a strip of the picture unwatched.
_LEAST_BUMP = 2.0  # cells
_AT_REST, _SUDDEN = 0.1, 0.5  # shares of the shift, by which it changes
_REST_PATIENCE = 3.0  # seconds, for a shift that came gradually: no sway rests that long
_MOST_REST = 0.2  # seconds that one frame counts for


@dataclass
class Upheaval:
    upset_sectors: int = 0
    cut_for: float = 0.0  # seconds
    shifted_for: float = 0.0
    flooded_for: float = 0.0
    shift: Small = field(default_factory=lambda: np.zeros(2))  # when `shifted_for` began

    @property
    def is_suspected(self) -> bool:
        return self.cut_for > 0

    @property
    def is_certain(self) -> bool:
        return (
            self.cut_for > _CUT_PATIENCE
            or self.shifted_for > _SHIFT_PATIENCE
            or self.flooded_for > _FLOOD_PATIENCE
        )

    def watch(
        self, luma: Floats, fitted_luma: Floats, recent_luma: Floats, variance: Floats,
        covered: Cells, elapsed: float,
    ) -> None:  # fmt: skip
        upset, covered_share = _survey(covered)
        jump, self.upset_sectors = upset - self.upset_sectors, upset
        is_sudden = self.shifted_for > 0 or self.cut_for > 0 or jump >= _SUDDEN_SECTORS
        lost = upset >= _MOST_SECTORS and is_sudden
        if lost:
            may_be_object = covered_share <= _CUT_SHARE and self.shifted_for > _TIME_TO_STIR
            is_object = may_be_object and _is_stirring(luma, recent_luma, variance, covered)
            lost = _known_sectors(luma, fitted_luma, variance, is_object) <= _FEW_SECTORS
        cut = lost and covered_share > _CUT_SHARE
        jolted = upset >= _SOME_SECTORS and (self.shifted_for > 0 or jump >= _JOLTED_SECTORS)
        shift = _shift(luma, fitted_luma) if jolted else None
        if shift is not None and not (self.shifted_for > 0 and _has_stayed(shift, self.shift)):
            self.shift, self.shifted_for = shift, 0.0
        shifted = lost or (shift is not None and hypot(*self.shift) > _LEAST_SHIFT)
        flooded = upset >= _MOST_SECTORS and covered_share > _FLOOD_SHARE
        # However far apart the frames are, one of them alone proves nothing.
        elapsed = min(elapsed, _CUT_PATIENCE)
        self.cut_for = self.cut_for + elapsed if cut else 0.0
        self.shifted_for = self.shifted_for + elapsed if shifted else 0.0
        self.flooded_for = self.flooded_for + elapsed if flooded else 0.0


@dataclass
class Bump:
    """Notices that a shift which is taken out of every frame has come to stay."""

    place: Small = field(default_factory=lambda: np.zeros(2))  # the shift when it came to rest
    rested_for: float = 0.0  # seconds; a sudden shift has a head start

    @property
    def is_certain(self) -> bool:
        return self.rested_for > _REST_PATIENCE

    def watch(self, shift: Shift, elapsed: float) -> None:
        length, change = hypot(*shift), dist(shift, self.place.tolist())
        if length >= _LEAST_BUMP and change < _AT_REST * length:
            self.rested_for += min(elapsed, _MOST_REST)
        elif change:
            head_start = _REST_PATIENCE - _SHIFT_PATIENCE if change > _SUDDEN * length else 0.0
            self.place, self.rested_for = np.array(shift), head_start


def _known_sectors(luma: Floats, fitted_luma: Floats, variance: Floats, plain_too: bool) -> int:
    likeness, change = _compare_sectors(luma, fitted_luma, variance)
    return int(((likeness > _RECOGNIZED) | (plain_too & (change < _UNCHANGED))).sum())


def _is_stirring(luma: Floats, recent_luma: Floats, variance: Floats, covered: Cells) -> bool:
    stirred = np.square(luma - recent_luma) > STIR_NOISE**2 * variance
    return bool(stirred[covered > 0].mean() > _STIRRING_SHARE)


def _has_stayed(shift: Small, first: Small) -> bool:
    """A shake swings about. A bump's shift only shrinks, as the fit creeps after the picture."""
    return dist(shift, _CREPT * first) < _SWING * hypot(*first)


def _shift(seen: Floats, known: Floats) -> Small | None:
    """In cells, if the picture is found again."""
    # An even size that the transform takes as it is: padding would add edges that never move.
    size = [2 * cv2.getOptimalDFTSize(side // 2) for side in seen.shape[::-1]]
    shift, match = cv2.phaseCorrelate(*(cv2.resize(plane, size) for plane in (known, seen)))
    return np.array(shift) if match > _LEAST_MATCH else None


@lean_kernel
def _survey(covered: Cells) -> tuple[int, float]:
    """The number of upset sectors, and the share of the grid that is covered."""
    rows, columns = covered.shape
    upset, whole = 0, 0.0
    for row in range(_SIDE):
        for column in range(_SIDE):
            top, bottom = row * rows // _SIDE, (row + 1) * rows // _SIDE
            left, right = column * columns // _SIDE, (column + 1) * columns // _SIDE
            share = _covered_share(covered, top, bottom, left, right)
            upset += share > _UPSET_SHARE
            whole += share / _SIDE**2
    return upset, whole


@formula
def _covered_share(covered: Cells, top: int, bottom: int, left: int, right: int) -> float:
    counts, cells = splat(0), 0
    for y in range(top, bottom, max(1, (bottom - top) // _SAMPLES)):
        cells += right - left
        for x in range(left, right, LANES):
            counts += where(lane_numbers() < right - x, load(covered, y, x), 0)
    return total(counts) / cells


@finite_kernel
def _compare_sectors(seen: Floats, known: Floats, variance: Floats) -> tuple[Small, Small]:
    """For each sector, the gradients' correlation, and the mean square residual in variances."""
    rows, columns = seen.shape
    sums = np.zeros((5, _SIDE, _SIDE))
    for y in range(0, rows - 1, max(1, rows // (_SIDE * _SAMPLES))):
        for x in range(columns - 1):
            down, across = seen[y + 1, x] - seen[y, x], seen[y, x + 1] - seen[y, x]
            old_down, old_across = known[y + 1, x] - known[y, x], known[y, x + 1] - known[y, x]
            row, column = y * _SIDE // rows, x * _SIDE // columns
            sums[0, row, column] += down * old_down + across * old_across
            sums[1, row, column] += down * down + across * across
            sums[2, row, column] += old_down * old_down + old_across * old_across
            sums[3, row, column] += (seen[y, x] - known[y, x]) ** 2
            sums[4, row, column] += variance[y, x]
    return sums[0] / np.sqrt(sums[1] * sums[2] + 1e-12), sums[3] / sums[4]
