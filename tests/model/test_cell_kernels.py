"""The kernels from scores to objects, each against a plain NumPy or SciPy statement."""

from itertools import product

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

from tests.model.planes import (
    SQUARE,
    blotches,
    floats,
    pictures,
    random_cues,
    seeds,
    shifted,
    sides,
    some_window,
    whole,
)
from vision_app._compiled.vector.lanes import LANES
from vision_app._model import blobs, consensus, cues, evidence, runs, segmentation
from vision_app._model.shade import Shade
from vision_app._model.windows import changed_windows, clear_outside


def read(frame, fit, variance, score):
    stored, marks = cues.blank_cues(*score.shape), np.zeros((2, *score.shape), np.uint8)
    cues.read_cues(whole(*score.shape), frame, fit, variance, score, stored, *marks)
    return stored, *marks


def assert_cue(stored, plane, expected):
    assert_allclose(stored[plane] * cues.CUE_STEP, expected.clip(max=127), 1e-4, cues.CUE_STEP)


def blurred(plane, weights):
    kernel = np.outer(weights, weights) / sum(weights) ** 2
    return ndimage.correlate(plane, kernel, mode="nearest")


@given(seeds, st.integers(8, 300), st.integers(8, 300), st.integers(0, 12))
def test_windows_hold_every_change_once_in_whole_lanes(rng, rows, columns, count):
    score, times_held = np.zeros((rows, columns), np.float32), np.zeros((rows, columns))
    for y, x in rng.integers(0, (rows // 4, columns // 4), (count, 2)) * 4:
        score[y : y + 4 * rng.integers(1, 9), x : x + 4 * rng.integers(1, 9)] = 9
    windows = changed_windows(score, 0.0)
    for top, bottom, left, right in windows:
        times_held[top:bottom, left:right] += 1
        assert (right - left) % LANES == 0 or right == columns
    assert times_held.max() == bool(count)
    assert (times_held >= (score > 0)).all()
    assert (np.diff(windows[:, 2]) >= 0).all()
    kept = np.ones_like(score)
    clear_outside(windows, kept)
    assert_array_equal(kept, times_held)


def test_change_too_small_for_an_object_gets_no_window():
    score = np.zeros((100, 100), np.float32)
    score[8:12, 8:12] = score[60:70, 60:70] = 9
    assert [len(changed_windows(score, least)) for least in (10.0, 50.0, 200.0)] == [2, 1, 0]


@given(seeds, sides, sides, st.floats(0.05, 1))
def test_new_edges_match_their_formula(rng, rows, columns, chroma_noise):
    frame, fit, variance = pictures(rng, rows, columns)
    variance[1:] *= chroma_noise
    spots = np.ix_(*(np.arange(1, 16, 2) * side // 16 for side in (rows, columns)))
    speckle = max(6 * (variance[1:].sum(axis=0)[spots].clip(max=30).mean() - 4.5), 4)
    stored, scale = read(frame, fit, variance, frame[0])[0], np.sqrt([1, 6, 6])[:, None, None]
    for plane, way in (cues.EDGE_BELOW, (1, 0)), (cues.EDGE_BESIDE, (0, 1)):
        step, old = ((shifted(picture, *way) - picture) * scale for picture in (frame, fit))
        share = ((step * old).sum(0) / ((old * old).sum(0) + 1e-3)).clip(0, 1)
        residual = np.abs(frame - fit)[0]
        slack = np.sqrt(variance[0] + speckle) + 0.05 * np.maximum(
            residual, shifted(residual, *way)
        )
        assert_cue(stored, plane, np.linalg.norm(step - share * old, axis=0) / slack)


@given(seeds, sides, sides)
def test_change_and_texture_match_their_formulas(rng, rows, columns):
    frame, fit, variance = pictures(rng, rows, columns)
    score = rng.integers(0, 12, (rows, columns)).astype(np.float32)
    stored, changed, darkened = read(frame, fit, variance, score)
    assert_array_equal(changed, blurred(score.clip(max=8), [1, 2, 1]) > 5)
    assert_array_equal(darkened, changed & (frame[0] < fit[0]))
    ways = (2, 0), (-2, 0), (0, 2), (0, -2)
    around, before = (np.mean([shifted(p[0], *way) for way in ways], 0) for p in (frame, fit))
    seen, known = frame[0] - around, (fit[0] - before) * (around + 8) / (before + 8)
    power = seen**2 + known**2 + 0.1 * variance[0] * (1 + variance[0] / 25)
    assert_cue(stored, cues.KEPT, changed * seen * known / power)
    assert_cue(stored, cues.EXPECTED, changed * known**2 / power)


@given(seeds, sides, sides)
def test_colour_cues_match_their_formulas(rng, rows, columns):
    frame, fit, variance = pictures(rng, rows, columns)
    frame[1:], fit[1:] = frame[1:] / 20 - 5, fit[1:] / 20 - 5
    score, now, before = floats(rng, rows, columns, low=0, high=6), frame[0] + 8, fit[0] + 8
    stored, light = read(frame, fit, variance, score)[0], 2 * (now - before) / (now + before)
    stray = frame[1:] - now / before * fit[1:]
    hue = np.sqrt((stray**2 / (variance[1:] + (0.04 * (now - before)) ** 2)).sum(axis=0))
    assert_cue(stored, cues.LIGHT, light)
    assert_cue(stored, cues.HUE, hue)
    random_share = variance[0] / (variance[0] + 150)
    assert_cue(stored, cues.BIAS, np.sign(light) * score.clip(max=3) * random_share)
    bins = np.floor([(0.6 - light) / 0.125, *(stray / 4 + 2.5)]).astype(int)
    tint = np.ravel_multi_index(bins, (20, 5, 5), mode="clip")
    assert np.count_nonzero(stored[cues.TINT] != tint) <= 1  # a tie, by rounding


@given(seeds, sides, sides)
def test_shade_sums_texture_by_tint_over_every_second_row(rng, rows, columns):
    (stored, values), (windows, part) = (
        make(rng, rows, columns) for make in (random_cues, some_window)
    )
    shade = Shade(*np.ones((2, cues.TINTS), np.float32))
    shade.learn(windows, stored)
    tints = stored[cues.TINT][part][::2].ravel()
    kept, expected = (
        0.99 + 2 * np.bincount(tints, values[plane][part][::2].ravel(), cues.TINTS)
        for plane in (cues.KEPT, cues.EXPECTED)
    )
    assert_allclose(shade.transparency(), kept / (expected + 30), atol=1e-5)


@given(seeds, st.floats(0.3, 0.9))
def test_mere_light_keeps_texture_and_hue_and_is_learned_as_transparent(rng, gain):
    _, fit, variance = pictures(rng, 40, 40)
    fit[0] += 20
    frame, shade = fit * np.float32(gain), Shade()
    frame[0] += 8 * (gain - 1)  # ratios are taken 8 levels above black
    stored = read(frame, fit, variance, np.full((40, 40), 9, np.float32))[0]
    assert_allclose(stored[cues.KEPT], stored[cues.EXPECTED], atol=1)
    assert not stored[cues.HUE].any()
    shade.learn(whole(40, 40), stored)
    assert shade.transparency()[stored[cues.TINT]].mean() > 0.8


@given(seeds, sides, sides)
def test_evidence_matches_its_formula(rng, rows, columns):
    (stored, values), (windows, part) = (
        make(rng, rows, columns) for make in (random_cues, some_window)
    )
    score, transparency = floats(rng, rows, columns, low=0, high=20), floats(rng, cues.TINTS)
    found, lines = np.zeros_like(score), np.empty((evidence.POOLS, columns), np.float32)
    evidence.weigh(windows, score, stored, transparency, lines, found)

    w, values = evidence.Weights(), values[:, *part]
    bias, kept, expected = (
        blurred(values[k], [1] * 7) for k in (cues.BIAS, cues.KEPT, cues.EXPECTED)
    )
    light, by_tint = values[cues.LIGHT], transparency[stored[cues.TINT][part]]
    by_tint = by_tint * (1.5 - abs(bias)).clip(0, 1)
    change = w.score * score[part] + w.bias * np.where(light < 0, -bias, bias).clip(min=0)
    clear = (kept + w.faint_texture * by_tint) / (expected + w.faint_texture)
    plain = w.plain_shade * (clear - w.plain_from).clip(min=0)
    solid = w.benefit_of_doubt - w.transparency * clear - 4 * plain
    solid += w.upright_edge * blurred(values[cues.EDGE_BESIDE].clip(max=8), [1, 4, 6, 4, 1])
    solid += w.blackness * (-light - 0.7).clip(min=0) + w.hue * (values[cues.HUE] - 3).clip(min=0)
    solid += w.lost_texture * (expected - kept)
    both = np.minimum(change - w.change_needed, solid.clip(min=-w.least_if_changed - plain))
    assert_allclose(found[part], both.clip(-w.least, w.most), atol=1e-3)


def received(votes, bonds):
    """What reaches each cell from above and below."""
    down, up = np.zeros_like(votes), np.zeros_like(votes)
    for y in range(len(votes) - 1):
        down[y + 1] = (down[y] + votes[y]).clip(-bonds[y], bonds[y])
        up[-y - 2] = (up[-y - 1] + votes[-y - 1]).clip(-bonds[-y - 2], bonds[-y - 2])
    return down + up


@given(seeds, st.integers(1, 8))
def test_a_sweep_gives_a_columns_exact_best_labels(rng, length):
    votes, bonds = 3 * floats(rng, length, 1), floats(rng, length, 1, low=0, high=3)
    labels = np.array(list(product([0, 1], repeat=length)))
    worth = labels @ votes[:, 0] - np.abs(np.diff(labels)) @ bonds[:-1, 0]
    margins = [worth[cell == 1].max() - worth[cell == 0].max() for cell in labels.T]
    assert_allclose((votes + received(votes, bonds))[:, 0], margins, atol=1e-4)


@given(seeds, sides, sides)
def test_consensus_is_three_sweeps(rng, rows, columns):
    (stored, values), (windows, part) = (
        make(rng, rows, columns) for make in (random_cues, some_window)
    )
    votes, objects = 3 * floats(rng, rows, columns), np.zeros((rows, columns), np.uint8)
    consensus.settle(
        windows, votes, stored, floats(rng, 2, rows, columns), floats(rng, 2, columns), objects
    )
    vertical, horizontal = (
        bond.at_edge
        + bond.extra_without_edge / (1 + (values[plane][part] / consensus._HALVING_EDGE) ** 2)
        for bond, plane in (
            (consensus._VERTICAL, cues.EDGE_BELOW),
            (consensus._HORIZONTAL, cues.EDGE_BESIDE),
        )
    )
    votes = votes[part]
    belief = votes + received((votes + received(votes, vertical)).T, horizontal.T).T
    belief += received(belief, vertical)
    clear_cut = np.abs(belief) > 1e-3
    assert_array_equal(objects[part][clear_cut], belief[clear_cut] > 0)
    assert objects.sum() == objects[part].sum()


@given(seeds, sides, sides)
def test_runs_are_numbered_as_connected_components(rng, rows, columns):
    cells, numbered = blotches(rng, rows, columns), np.zeros((rows, columns), int)
    found = runs.find_runs(whole(rows, columns), cells)
    count, (labels, highest) = runs.number_blobs(found), ndimage.label(cells, SQUARE)
    for y, first, end, blob in found:
        numbered[y, first:end] = blob
    assert count == highest + 1
    assert_array_equal(numbered, labels)
    boxes = [[y.start, y.stop, x.start, x.stop] for y, x in ndimage.find_objects(labels)]
    assert runs.blob_boxes(found, count)[1:].tolist() == boxes


@given(seeds, sides, sides)
def test_objects_are_the_blobs_with_evidence_and_sharp_edges(rng, rows, columns):
    objects, covered = blotches(rng, rows, columns), blotches(rng, rows, columns)
    (stored, values), votes = random_cues(rng, rows, columns), floats(rng, rows, columns)
    below, beside, labels = *values[:2], ndimage.label(objects, SQUARE)[0]
    edge = np.max([below, beside, shifted(below, -1, 0), shifted(beside, 0, -1)], axis=0)
    cells, proof, sharp = (
        np.bincount(labels.ravel(), plane.ravel())
        for plane in (objects, votes + blobs._FOLLOWED_EVIDENCE * covered, edge > blobs._SHARP_EDGE)
    )
    is_object = (proof >= blobs._BLOB_EVIDENCE) & (sharp >= blobs._SHARP_CELLS * np.sqrt(cells))
    expected = objects & is_object[labels]
    found, _ = blobs.find_objects(whole(rows, columns), votes, stored, objects, covered)
    assert_array_equal(objects, expected)
    assert_array_equal(covered, ndimage.maximum_filter(expected, 3))
    assert_array_equal(found[:, :3], runs.find_runs(whole(rows, columns), expected)[:, :3])


@given(seeds, sides, sides)
def test_likely_objects_on_a_restless_background_are_hidden_too(rng, rows, columns):
    restless, likely, covered = (blotches(rng, rows, columns) for _ in range(3))
    fitted = rng.uniform(0, 255, (3, rows, columns)).astype(np.float32)
    swing = (fitted / 16).clip(4, 10) * np.where(restless, 1.05, 0.95)
    variance, votes = np.float32(swing**2), np.float32(likely) - 1
    band = np.arange(*np.sort(rng.choice(rows + 1, 2, replace=False)))
    seen = votes, fitted, variance, covered
    hidden = segmentation._with_doubtful(whole(rows, columns), band, *seen)
    assert_array_equal(hidden[band], (covered | ndimage.grey_opening(restless & likely, 3))[band])
