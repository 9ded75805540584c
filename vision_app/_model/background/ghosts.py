"""Decides which lasting changes are background: ghosts, settled light, and long-staying objects.

A ghost is what something leaves in the background when it goes. Both it and an object differ from
the fit, but an object's outline is in the frame, and a ghost's is in the fit. The longer a change
has kept still beside the background that it hides, the less proof that edge test needs.
"""

from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np

from vision_app._compiled.jit import finite_kernel, formula, lean_kernel
from vision_app._compiled.vector.lanes import (
    LANES,
    Lanes,
    lane_numbers,
    load,
    maximum,
    minimum,
    splat,
    sqrt,
    store,
    total,
    where,
)
from vision_app._model.arrays import Cells, Fit, Floats, Rois, Small
from vision_app._model.frames.pixels import colour_at
from vision_app._model.parameters import Parameters
from vision_app._model.runs import Runs, fill, find_runs, number_blobs, without_specks

_FADING = 0.9  # of the time covered, at each review: an object missed for a moment keeps most
_RESTLESS_CREDIT = 0.1  # the rate at which a restless cell, such as water, gains confidence
_MOMENT = 0.05  # seconds, added to both times so that two short ones count as even
_DOUBT_AHEAD = 4  # when looking ahead, a change is taken to be so many times younger than the fit
_BAND = 3  # cells from the unchanged background, within which the outline is looked for
_CAP = 0.7  # of a blob's mean residual: capping keeps its outline, and flattens its inside
_STRAY_SHARE = 0.1  # of a blob of settled light, that may have been taken for an object
_LEAST_CELLS = 9  # fewer have no outline to speak of

# The sums over a blob.
_CELLS, _OBJECT, _STILL, _CONFIDENCE, _RESIDUAL, _OUTLINE, _SEEN, _KNOWN = range(8)


class Verdict(NamedTuple):
    """The cells that are to become background, by reason."""

    ghosts: Cells
    light: Cells
    overdue: Cells


@dataclass
class Persistence:
    """Each cell's clocks, in seconds."""

    anchor: Floats  # its luma when it last stirred
    still_for: Floats  # how long it has been changed without stirring
    covered_for: Floats  # how long it has been part of an object
    confidence: Floats  # how long its background has been seen to keep calm

    @classmethod
    def beginning(cls, luma: Floats, confidence: Floats) -> "Persistence":
        return cls(luma.copy(), np.zeros_like(luma), np.zeros_like(luma), confidence)

    def review(
        self, fit: Fit, rois: Rois, changed: Cells, objects: Cells, recurring: Cells,
        elapsed: float, absorb_after: float, parameters: Parameters,
    ) -> Verdict | None:  # fmt: skip
        """Advance the clocks, and say what has become background, if anything.

        A pattern's passing states look like ghosts, so there a ghost must first have kept still.
        """
        clocks = self.anchor, self.still_for, self.covered_for, self.confidence
        held, doubted, *found = np.zeros((5, *changed.shape), np.uint8)
        verdict = Verdict(*found)
        marks = held, doubted, verdict.overdue
        _advance(fit, changed, objects, elapsed, absorb_after, parameters, *clocks, *marks)
        if not len(rois):
            return None
        # A cell that was part of an object a moment ago cannot be settled light.
        objects = (self.covered_for > 0).view(np.uint8)
        known = fit, held, objects, self.still_for, self.confidence, parameters
        judge(rois, held, *known, parameters.ghost_slope, verdict.ghosts, verdict.light)
        # An object that stood still during the start leaves a ghost that touches it, so test the
        # still part of the blob by itself.
        if cv2.countNonZero(doubted):
            parts = without_specks(rois, doubted)
            judge(rois, parts, *known, parameters.part_slope, verdict.ghosts, doubted)
        if cv2.countNonZero(verdict.ghosts):
            verdict.ghosts[(recurring > 0) & (self.still_for < parameters.settled_seconds)] = 0
        return verdict if any(map(cv2.countNonZero, verdict)) else None

    def absorbed(self, cells: Cells) -> None:
        """The new background has only the confidence that it earned by keeping still."""
        np.copyto(self.confidence, self.still_for, where=cells > 0)
        for clock in self.still_for, self.covered_for:
            clock[cells > 0] = 0


def ghosts_between(fit: Fit, last_luma: Floats, rois: Rois, parameters: Parameters) -> Verdict:
    """The ghosts that a frame shares with another one, however long before."""
    luma, verdict = fit.frame[0], Verdict(*np.zeros((3, *last_luma.shape), np.uint8))
    noise = parameters.stir_score * np.sqrt(fit.variance[0])
    slack = np.maximum(noise, parameters.stir_share * np.abs(luma - fit.background[0]))
    changed = (fit.score > parameters.changed_score).view(np.uint8)
    cells = without_specks(rois, changed & (np.abs(luma - last_luma) < slack))
    known = fit, changed, cells, np.ones_like(luma), np.full_like(luma, _DOUBT_AHEAD), parameters
    judge(rois, cells, *known, parameters.ghost_slope, verdict.ghosts, verdict.light)
    return verdict


@lean_kernel
def _advance(
    fit: Fit, changed: Cells, objects: Cells, elapsed: float, absorb_after: float,
    parameters: Parameters, anchor: Floats, still_for: Floats, covered_for: Floats,
    confidence: Floats, held: Cells, doubted: Cells, overdue: Cells,
) -> None:  # fmt: skip
    for y in range(len(anchor)):
        for x in range(0, anchor.shape[1], LANES):
            luma, last, covered = load(fit.frame, 0, y, x), load(anchor, y, x), load(objects, y, x)
            differs, stir = load(changed, y, x) | covered, abs(luma - last)
            noise = parameters.stir_score * sqrt(load(fit.variance, 0, y, x))
            # Someone who moved about during the start has inflated the noise, so cap it there.
            is_proven = load(confidence, y, x) > parameters.proven_seconds / 2
            noise = where(is_proven, noise, minimum(noise, parameters.calm_levels))
            residual = abs(luma - load(fit.background, 0, y, x))
            still = differs & (stir < maximum(noise, parameters.stir_share * residual))
            store(where(still, load(still_for, y, x) + elapsed, 0), still_for, y, x)
            store(where(still, last, luma), anchor, y, x)
            before = load(covered_for, y, x)
            seconds = where(covered, before + elapsed, maximum(before * _FADING - elapsed, 0))
            store(seconds, covered_for, y, x)
            credit = where(differs, 0, where(stir < parameters.calm_levels, 1, _RESTLESS_CREDIT))
            proof = minimum(load(confidence, y, x) + elapsed * credit, parameters.proven_seconds)
            store(proof, confidence, y, x)
            store(differs, held, y, x)
            store(still & (proof < parameters.proven_seconds), doubted, y, x)
            store(seconds > absorb_after, overdue, y, x)


@finite_kernel
def judge(
    rois: Rois, cells: Cells, fit: Fit, changed: Cells, objects: Cells, still_for: Floats,
    confidence: Floats, parameters: Parameters, slope: float, ghosts: Cells, light: Cells,
) -> None:  # fmt: skip
    """Mark each blob of `cells` that is a ghost, or that is settled light."""
    runs = find_runs(rois, cells)
    sums = np.zeros((number_blobs(runs), _KNOWN + 1))
    _sum_blobs(runs, fit, objects, still_for, confidence, sums)
    _sum_outlines(runs, fit, changed, sums)
    _mark(runs, sums, parameters, slope, ghosts, light)


@formula
def _sum_blobs(
    runs: Runs, fit: Fit, objects: Cells, still_for: Floats, confidence: Floats, sums: Small
) -> None:
    for y, first, end, blob in runs:
        covered = still = proof = residual = splat(0)
        for x in range(first, end, LANES):
            inside = lane_numbers() < end - x
            covered += inside * load(objects, y, x)
            still += inside * load(still_for, y, x)
            proof += inside * load(confidence, y, x)
            residual += inside * _residual(fit, y, x)
        sums[blob, _CELLS] += end - first
        sums[blob, _OBJECT] += total(covered)
        sums[blob, _STILL] += total(still)
        sums[blob, _CONFIDENCE] += total(proof)
        sums[blob, _RESIDUAL] += total(residual)


@formula
def _sum_outlines(runs: Runs, fit: Fit, changed: Cells, sums: Small) -> None:
    """The frame's and the fit's edges, weighted by how steeply the residual falls off there."""
    for y, first, end, blob in runs:
        if sums[blob, _STILL] < _MOMENT * sums[blob, _CELLS]:
            continue
        cap = _CAP * sums[blob, _RESIDUAL] / sums[blob, _CELLS]
        outline = seen = known = splat(0)
        for x in range(first, end, LANES):
            for down, across in ((1, 0), (0, 1)):
                here, there = (y - down, x - across), (y + down, x + across)
                fall = minimum(_residual(fit, *here), cap) - minimum(_residual(fit, *there), cap)
                inside = lane_numbers() < end - x
                weight = inside * _is_near_outside(changed, y, x, down, across) * fall * fall
                outline += inside * (1 - load(changed, *here) * load(changed, *there))
                seen += weight * _gap(fit.frame, here, fit.frame, there)
                known += weight * _gap(fit.background, here, fit.background, there)
        sums[blob, _OUTLINE] += total(outline)
        sums[blob, _SEEN] += total(seen)
        sums[blob, _KNOWN] += total(known)


@formula
def _mark(
    runs: Runs, sums: Small, parameters: Parameters, slope: float, ghosts: Cells, light: Cells
) -> None:
    for y, first, end, blob in runs:
        cells, covered, still, proof, _, outline, seen, known = sums[blob]
        age = np.log((still / cells + _MOMENT) / (proof / cells + _MOMENT))
        most = min(parameters.ghost_share + slope * age, parameters.most_ghost_share)
        is_object = covered > _STRAY_SHARE * cells
        if not is_object:  # soft light has as much of its outline in the frame as in the fit
            most = min(most, parameters.ghost_share - parameters.ghost_slope)
        has_outline = cells >= _LEAST_CELLS and outline > 1.5 * np.sqrt(cells)
        if has_outline and seen < most * (seen + known):
            fill(ghosts, y, y + 1, first, end, 1)
        elif not is_object and still > parameters.settled_seconds * cells:
            fill(light, y, y + 1, first, end, 1)


@formula
def _is_near_outside(changed: Cells, y: int, x: int, down: int, across: int) -> Lanes:
    inside = splat(1)
    for reach in (-_BAND, -1, 1, _BAND):
        inside *= load(changed, y + reach * down, x + reach * across)
    return 1 - inside


@formula
def _residual(fit: Fit, y: int, x: int) -> Lanes:
    return _gap(fit.frame, (y, x), fit.background, (y, x))


@formula
def _gap(first: Floats, at: tuple[int, int], second: Floats, other: tuple[int, int]) -> Lanes:
    one, two = colour_at(first, *at), colour_at(second, *other)
    return abs(one[0] - two[0]) + abs(one[1] - two[1]) + abs(one[2] - two[2])
