"""The kernels that label cells, each against a plain NumPy statement."""

from itertools import pairwise, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

from tests.model.planes import (
    SQUARE,
    blotches,
    floats,
    seeds,
    sides,
    some_fit,
    some_parameters,
    some_roi,
    whole,
)
from tests.model.scenes import Stage, overlap
from vision_app import Settings
from vision_app._compiled.vector.lanes import LANES
from vision_app._model import BackgroundModel, runs
from vision_app._model.arrays import Fit
from vision_app._model.foreground import features, plain, segmentation
from vision_app._model.foreground.classifier import classify
from vision_app._model.foreground.features import FEATURES
from vision_app._model.foreground.rois import changed_rois
from vision_app._model.foreground.segmentation import Segmenter
from vision_app._model.foreground.smoothing import smooth
from vision_app._model.method import Method, Stages
from vision_app._model.parameters import FITTED, Classifier


def some_context(rng, rows, columns):
    ranges = (0, 255), (0, 9), (0, 3), (0.5, 2)
    planes = (floats(rng, rows, columns, low=low, high=high) for low, high in ranges)
    return features.Context(*planes, floats(rng, features.TINTS), *rng.uniform(0.5, 3, 4))


@given(seeds, st.integers(8, 300), st.integers(8, 300), st.integers(0, 12))
def test_windows_hold_every_change_once_in_whole_lanes(rng, rows, columns, count):
    score, times_held = np.zeros((rows, columns), np.float32), np.zeros((rows, columns))
    for y, x in rng.integers(0, (rows // 4, columns // 4), (count, 2)) * 4:
        score[y : y + 4 * rng.integers(1, 9), x : x + 4 * rng.integers(1, 9)] = 9
    rois = changed_rois(fit_with(score), 4.0, 7.0, 0.0)
    for top, bottom, left, right in rois:
        times_held[top:bottom, left:right] += 1
        assert (right - left) % LANES == 0 or right == columns
    assert times_held.max() == bool(count)
    assert (times_held >= (score > 0)).all()
    assert (np.diff(rois[:, 2]) >= 0).all()


def test_change_too_small_or_too_faint_for_an_object_gets_no_window():
    score = np.zeros((100, 100), np.float32)
    score[8:12, 8:12] = score[60:70, 60:70] = 9
    fit = fit_with(score)
    counts = [len(changed_rois(fit, 4.0, 7.0, least)) for least in (10.0, 50.0, 200.0)]
    assert counts == [2, 1, 0]
    assert not len(changed_rois(fit, 10.0, 7.0, 0.0))
    assert not len(changed_rois(fit, 4.0, 10.0, 0.0))


@pytest.mark.parametrize(("rows", "columns", "rois"), [(1, 3, 0), (2, 2, 1)])
def test_speck_of_fewer_than_four_cells_gets_no_window(rows, columns, rois):
    score = np.zeros((40, 40), np.float32)
    score[8 : 8 + rows, 8 : 8 + columns] = 9
    assert len(changed_rois(fit_with(score), 4.0, 7.0, 0.0)) == rois


def fit_with(score):
    """Its residual is all in luma, under a noise of one level."""
    frame = np.stack([score, 0 * score, 0 * score])
    return Fit(frame, np.zeros_like(frame), np.ones_like(frame), score)


@given(seeds, sides, sides)
def test_features_match_their_formulas(rng, rows, columns):
    fit, context = some_fit(rng, rows, columns), some_context(rng, rows, columns)
    roi = tuple(some_roi(rng, rows, columns)[0][0].tolist())
    found, tints = features.describe(fit, context, roi)
    expected, expected_tints = plain.describe(fit, context, roi)
    same = tints == expected_tints
    assert np.count_nonzero(~same) <= 1  # a tie, by rounding
    for number, name in enumerate(features.NAMES):
        assert_allclose(found[:, number][same], expected[:, number][same], atol=3e-3, err_msg=name)


@given(seeds, st.integers(1, 40), st.integers(1, 70), st.sampled_from([8, 16]))
def test_classifier_matches_its_formula(rng, rows, columns, units):
    inputs, reaches = floats(rng, rows, FEATURES, columns), rng.integers(0, LANES, units)
    inputs *= rng.integers(2, size=(rows, 1, columns)).repeat(LANES, axis=2)[..., :columns]
    classifier = Classifier(
        floats(rng, FEATURES + 1, units),
        reaches,
        floats(rng, FEATURES + 1 + units, 24),
        floats(rng, 25, 3),
    )
    assert_allclose(
        classify(inputs, classifier), plain.classify(inputs, classifier), rtol=1e-3, atol=1e-3
    )


@given(seeds, st.integers(1, 40), st.integers(1, 70))
def test_smoothing_is_three_sweeps(rng, rows, columns):
    field = floats(rng, 3, rows, columns, low=0, high=4)
    field[0] -= 2
    assert_allclose(smooth(field), plain.smooth(field), atol=1e-3)


@given(seeds, st.integers(2, 9))
def test_sweep_finds_the_best_labels_of_a_row(rng, length):
    field = floats(rng, 3, 1, length, low=0, high=4)
    field[0] -= 2
    evidence, _, bonds = field[:, 0]
    labels = np.array(list(product((0, 1), repeat=length)))
    best = labels[np.argmax(labels @ evidence - np.abs(np.diff(labels)) @ bonds[:-1])]
    assert_array_equal(smooth(field)[0] > 0, best)


@given(seeds, sides, sides)
def test_runs_are_numbered_as_connected_components(rng, rows, columns):
    cells = blotches(rng, rows, columns)
    found, drawn = runs.find_runs(whole(rows, columns), cells), np.zeros(cells.shape, int)
    count = runs.number_blobs(found)
    for y, first, end, blob in found:
        drawn[y, first:end] = blob
    assert_array_equal(drawn, ndimage.label(cells, SQUARE)[0])
    assert count == drawn.max() + 1


@given(seeds, sides, sides)
def test_objects_are_the_believed_blobs_with_some_contrast(rng, rows, columns):
    fit, context = some_fit(rng, rows, columns), some_context(rng, rows, columns)
    tuned = some_parameters(rng)._replace(blob_contrast=rng.uniform(100, 400))
    belief = np.where(blotches(rng, rows, columns), 1, -1) * floats(
        rng, rows, columns, low=0.1, high=9
    )
    segment = Segmenter(smooth=lambda field: belief.astype(np.float32))
    found = segment(fit, context, whole(rows, columns), FITTED._replace(parameters=tuned))
    capped = fit.score.clip(max=1.6 * tuned.changed_score)
    bell = np.outer([1, 2, 1], [1, 2, 1]) / 16
    nearby = ndimage.correlate(capped, bell, mode="nearest") - tuned.changed_score
    assert_array_equal(found.changed[abs(nearby) > 1e-4], (nearby > 0)[abs(nearby) > 1e-4])
    assert_array_equal(found.darkened, found.changed & (fit.frame[0] < fit.background[0]))
    blobs, count = ndimage.label(belief > 0, SQUARE)
    numbers = np.arange(1, count + 1)
    believed = ndimage.sum(np.floor(1 + belief).clip(max=8), blobs, numbers) >= tuned.blob_belief
    gaps = np.abs(fit.frame - fit.background).max(axis=0)
    cells = (gaps > tuned.blob_contrast / context.sensitivity) & (fit.score > tuned.changed_score)
    stark = ndimage.mean(cells, blobs, numbers) > 0.05
    objects = np.isin(blobs, numbers[believed & stark])
    for y, row in enumerate(objects):
        for left, right in pairwise(np.flatnonzero(row)):
            gap = np.s_[y, left + 1 : right]
            if blobs[y, left] == blobs[y, right] and all(found.changed[gap] > found.darkened[gap]):
                objects[gap] = True
    assert_array_equal(found.objects, objects)
    assert_array_equal(found.covered, ndimage.binary_dilation(found.objects, SQUARE))
    assert_array_equal(found.hidden, found.covered | (belief > -tuned.doubt))


def test_large_window_is_labelled_in_parts_as_it_is_whole(monkeypatch):
    rng = np.random.default_rng(0)
    given, fields = (some_fit(rng, 200, 40), some_context(rng, 200, 40), whole(200, 40)), []
    segment = Segmenter(smooth=lambda field: fields.append(field) or smooth(field))
    at_once = segment(*given, FITTED)
    monkeypatch.setattr(segmentation, "_MOST_CELLS", 100)
    assert_allclose(segment(*given, FITTED).tally, at_once.tally, atol=1e-3)
    assert_allclose(*fields, atol=1e-2)


def test_plain_stages_give_the_masks_of_the_kernels():
    stage, segment = Stage((160, 120)), Segmenter(plain.describe, plain.classify, plain.smooth)
    models = (
        BackgroundModel(Settings()),
        BackgroundModel(Settings(), Method(FITTED, Stages(segment=segment))),
    )
    for step in range(55):
        picture, truth = stage.with_box(4 * step - 160, 30)
        frame = stage.film(picture if step > 44 else stage.background)
        fast, slow = (model.track(frame, None).mask for model in models)
    assert overlap(slow, truth) > 0.9
    assert overlap(slow, fast == 255) > 0.99
