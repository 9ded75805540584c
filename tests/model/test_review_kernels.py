"""The kernels that look for ghosts, strays and upheavals, each against a plain NumPy statement."""

import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

from tests.model.planes import (
    SQUARE,
    blotches,
    floats,
    pictures,
    seeds,
    shifted,
    sides,
    some_window,
    whole,
)
from vision_app._model import ghosts, imprint, probation, repair, runs, strays, upheaval


@given(seeds, sides, sides)
def test_clocks_run_where_cells_keep_still_or_stay_covered(rng, rows, columns):
    frame, fit, variance = pictures(rng, rows, columns)
    changed, objects = blotches(rng, rows, columns), blotches(rng, rows, columns)
    anchor, clocks = frame[0] + 30 * floats(rng, rows, columns), floats(rng, 2, rows, columns) + 1
    windows, part = some_window(rng, rows, columns)
    slack = np.maximum(2.5 * np.sqrt(variance[0]), 0.15 * np.abs(frame - fit)[0])
    still = (np.abs(frame[0] - anchor) < slack) & (changed | objects)
    covered_for = np.where(objects, clocks[1] + 0.2, (0.8 * clocks[1] - 0.2).clip(min=0))
    expected, anchored = np.zeros_like(clocks), np.where(still, anchor, frame[0])
    expected[:, *part] = (still * (clocks[0] + 0.2))[part], covered_for[part]
    repair._advance(windows, frame, fit, variance, changed, objects, 0.2, anchor, *clocks)
    assert_allclose(clocks, expected, atol=1e-5)
    assert_array_equal(anchor[part], anchored[part])


@given(seeds, sides, sides)
def test_settled_light_and_overstaying_objects_fall_due(rng, rows, columns):
    objects, due = blotches(rng, rows, columns), np.zeros((rows, columns), np.uint8)
    still_for, covered_for = floats(rng, 2, rows, columns, low=-3, high=3).clip(min=0)
    covered = ndimage.maximum_filter(objects, 3)
    any_due = repair._mark_due(whole(rows, columns), covered, still_for, covered_for, 2.9, due)
    settled = (ndimage.maximum_filter(objects, 7) == 0) & (covered_for == 0) & (still_for > 1.5)
    assert_array_equal(due, settled | (covered_for > 2.9))
    assert any_due == due.any()


@given(seeds, sides, sides)
def test_proof_grows_where_cells_in_doubt_are_seen_calm(rng, rows, columns):
    luma, still_for = floats(rng, rows, columns, high=200), floats(rng, rows, columns).clip(min=0)
    last = luma + rng.integers(-12, 13, luma.shape).astype(np.float32) * 1.01
    objects, covered, proven = (blotches(rng, rows, columns) for _ in range(3))
    proof = np.where(proven, np.float32(1.5), floats(rng, rows, columns, low=0, high=1.5))
    calm_for, suspects = (1 - proven) * (floats(rng, rows, columns) + 1), np.zeros_like(objects)
    calm = ndimage.uniform_filter(np.abs(luma - last), 3, mode="nearest") < 6
    proved = (proof + 0.2 * np.where(calm, 1, 0.1) * (covered == 0)).clip(max=1.5)
    expected = proved, (proved < 1.5) * calm * (calm_for + 0.2)
    seen = luma, last, objects, still_for, covered
    found = probation._advance(*seen, 0.2, proof, calm_for, suspects)
    assert_allclose((proof, calm_for), expected, atol=1e-5)
    assert_array_equal(suspects, (proved < 1.5) & (objects > 0) & (still_for > 0))
    assert found == (not proven.all(), suspects.any())


@given(seeds, sides, sides)
def test_census_sums_over_each_blob(rng, rows, columns):
    labels, count = ndimage.label(blotches(rng, rows, columns), SQUARE)
    found, times = runs.find_runs(whole(rows, columns), labels), floats(rng, rows, columns, high=6)
    times = times.clip(min=0)
    planes = np.ones_like(times), times > 0, times.clip(max=4)
    expected = np.transpose([np.bincount(labels.ravel(), plane.ravel()) for plane in planes])
    assert_allclose(ghosts._census(found, count + 1, times)[1:], expected[1:], rtol=1e-5)
    assert_array_equal(ghosts._cells_of(1, found, 1, 2, (5, 6)), labels[1:6, 2:8] == 1)


@given(seeds, sides, sides)
def test_strays_are_the_small_blobs_that_match_restless_cells_nearby(rng, rows, columns):
    objects = blotches(rng, rows, columns)
    labels, count = ndimage.label(objects, SQUARE)
    frame, fit = floats(rng, 2, 3, rows, columns, low=0, high=50)
    variance = floats(rng, 3, rows, columns, low=4, high=rng.uniform(60, 200))
    noise, alike = np.minimum(variance.T, (150, 24, 24)).T, np.zeros((rows, columns), bool)
    for step in strays._NEARBY:
        square = ((frame - shifted(fit, *step)) ** 2 / shifted(noise, *step)).sum(axis=0)
        alike |= (square < 9) & (shifted(variance[0], *step) > 50)
    cells, matches = np.bincount(labels.ravel()), np.bincount(labels.ravel(), alike.ravel())
    kept = labels * ((matches <= 0.6 * cells) | (cells > 0.02 * labels.size))[labels]
    blobs = runs.find_runs(whole(rows, columns), labels), count + 1, objects
    found, shown = strays.without_strays(*blobs, frame, fit, variance)
    assert_array_equal(found, runs.find_runs(whole(rows, columns), kept))
    assert_array_equal(shown, kept > 0)
    assert_array_equal(objects, labels > 0)


@given(seeds, sides, sides)
def test_edges_along_an_outline_match_their_formula(rng, rows, columns):
    (frame, fit, _), inside = pictures(rng, rows, columns), blotches(rng, rows, columns)
    residual, depth = frame - fit, 25 * ndimage.uniform_filter(inside * 1.0, 5, mode="nearest")
    size = np.linalg.norm(residual, axis=0)
    cap = np.ceil(2 * np.quantile(size[inside > 0], 0.5, method="inverted_cdf")) / 2
    relief = ndimage.uniform_filter(size.clip(max=cap), 3, mode="nearest")
    tone = ndimage.uniform_filter(residual * inside * 1.0, (1, 7, 7), mode="nearest")
    near, band, core = depth > 0.5, (depth > 0.5) & (depth < 24.5), np.s_[1:-1, 1:-1]

    def edges(picture):
        slope = sum(np.gradient(picture, axis=k + 1) * np.gradient(relief, axis=k) for k in (0, 1))
        along = (slope * tone).sum(axis=0) / (np.linalg.norm(tone, axis=0) + 1e-12)
        return (near * np.linalg.norm(slope, axis=0))[core].sum(), (band * along)[core].sum()

    (seen, seen_signed), (known, known_signed) = edges(frame), edges(fit)
    by_strength = by_sign = seen / (seen + known)
    if seen_signed > known_signed:
        by_sign = np.clip(seen_signed / (seen_signed - known_signed), 0, 1)
    share = imprint.frames_share_of_outline(frame, fit, inside)
    assert share == pytest.approx((by_strength + by_sign) / 2, abs=2e-3)


@given(seeds, sides, sides)
def test_sectors_are_surveyed_for_cover_and_likeness(rng, rows, columns):
    rows, columns = rows // 4 * 4, columns // 4 * 4

    def by_sector(plane):
        return plane.reshape(4, rows // 4, 4, columns // 4).mean(axis=(1, 3))

    covered = blotches(rng, rows, columns)
    upset, share = upheaval._survey(covered)
    assert (upset, share) == ((by_sector(covered) > 0.08).sum(), pytest.approx(covered.mean()))

    def edges(plane):
        steps = plane[1:, :-1] - plane[:-1, :-1], plane[:-1, 1:] - plane[:-1, :-1]
        return np.pad(steps, ((0, 0), (0, 1), (0, 1)))

    known, other = 50 * floats(rng, 2, rows, columns)
    seen = known + np.float32(0.7) * other
    variance = np.float32(rng.uniform(0, 0.7, (rows, columns)) * other.var())
    pairs = (seen, known), (seen, seen), (known, known)
    both, first, second = (by_sector((edges(a) * edges(b)).sum(axis=0)) for a, b in pairs)
    inner = np.pad(np.ones((rows - 1, columns - 1)), ((0, 1), (0, 1)))
    likeness, change = upheaval._compare_sectors(seen, known, variance)
    assert_allclose(likeness, both / np.sqrt(first * second), atol=1e-4)
    assert_allclose(
        change, by_sector(inner * (seen - known) ** 2) / by_sector(inner * variance), 1e-4
    )
