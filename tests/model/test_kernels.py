"""Each kernel against a plain NumPy, SciPy or OpenCV statement of its formula."""

from itertools import product

import av
import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

from vision_app import Settings, grassmann
from vision_app._model import consensus, cues, evidence, fit, mask, passes, patches, start
from vision_app._model.detail import PEDESTAL, Detail
from vision_app._model.grid import Grid
from vision_app._model.noise import Noise
from vision_app._model.pixels import FROM_BGR, pixels_of
from vision_app._model.shade import Shade
from vision_app._model.subspace import Subspace
from vision_app._pictures import Planes

seeds = st.integers(0, 2**32 - 1).map(np.random.default_rng)
sides = st.integers(8, 70)


def floats(rng, *shape, low=-1.0, high=1.0):
    return rng.uniform(low, high, shape).astype(np.float32)


def patch_of(rng, rows, columns):
    frame, fitted = (floats(rng, 3, rows, columns, low=10, high=200) for _ in range(2))
    variance = floats(rng, 3, rows, columns, low=4, high=40)
    return patches.Patch(np.s_[:, :], frame, fitted, variance, floats(rng, rows, columns) + 5)


@given(seeds, st.integers(1, 11), st.integers(1, 1500))
def test_passes_are_matrix_products(rng, rank, length):
    vectors, c, a = floats(rng, rank, length), rng.normal(size=rank), floats(rng, length)
    assert_allclose(passes.combine(vectors, c, a.copy()), c @ vectors, atol=1e-4)
    assert_allclose(np.r_[passes.project(vectors, a)], np.r_[vectors @ a, a @ a], atol=1e-3)
    first = int(rng.integers(length))
    a[:first], before = 0, vectors.copy()
    sums = passes.project_and_add(vectors, first, a[first:], c)
    assert_allclose(sums, np.r_[before @ a, a @ a], atol=1e-3)
    assert_allclose(vectors, before + np.outer(c, a), atol=1e-5)


@given(seeds, st.integers(1, 9))
def test_subspace_moves_by_the_papers_update(rng, rank):
    U = np.linalg.qr(rng.normal(size=(3 * 80, rank)))[0]
    c = 100 * rng.uniform(0.5, 1, rank)
    subspace = Subspace.spanning(U.T.astype(np.float32, order="C"), np.outer(c, c), c.copy())
    for rows in (range(2, 5), range(8)):
        a = np.zeros((3, 8, 10), np.float32)
        a[:, rows] = floats(rng, 3, len(rows), 10)
        U, W, distance = grassmann.rank_one_update(U, np.eye(rank), a.ravel() * 1.0, c / (c @ c))
        c = W @ c
        assert subspace.paint(a, rows) == pytest.approx(distance, rel=1e-4)
        assert_allclose(subspace.snapshot().T, U, atol=1e-5)
        assert_allclose(subspace.weights, c, rtol=1e-4)
        assert_allclose(subspace.moment, np.outer(c, c), rtol=1e-4)
        assert_allclose(subspace.sample, subspace.vectors, atol=1e-6)


@given(seeds, st.integers(1, 12))
def test_gain_is_recursive_least_squares(rng, rank):
    past, c = rng.normal(size=(rank, 30)), rng.normal(size=rank)
    moment = past @ past.T
    expected = 0.99 * moment + 0.01 * np.outer(c, c)
    gain = fit.learning_gain(moment, c, 0.01, 3.0, 2.0)
    assert_allclose(moment, expected)
    assert_allclose(gain, 0.03 * np.linalg.solve(expected + 2 * np.eye(rank), c), atol=1e-12)


@given(seeds, st.integers(1, 8))
def test_fit_finds_the_weights_despite_outliers(rng, rank):
    vectors, weights = floats(rng, rank, 3 * 600), rng.uniform(-20, 20, rank)
    mixing = np.eye(rank) + 0.1 * rng.uniform(-1, 1, (rank, rank))
    frame = (mixing @ weights @ vectors).astype(np.float32).reshape(3, 20, 30)
    frame[:, :3] += 80
    rest = frame, np.ones_like(frame), np.zeros((20, 30), np.uint8)
    found = fit.fit_weights(vectors, np.arange(frame.size), mixing, weights + 1, *rest)
    assert_allclose(found, weights, atol=0.1)


@given(seeds, st.integers(1, 40), st.sampled_from([0.5, 0.9]))
def test_quantile_is_numpys(rng, count, share):
    frames = rng.integers(0, 256, (count, 50), np.uint8)
    expected = np.quantile(frames, share, axis=0, method="inverted_cdf")
    assert_array_equal(start._quantile(frames, share), expected)


def cell_means(image, grid):
    sums = np.add.reduceat(np.add.reduceat(image * 1.0, grid.tops[:-1]), grid.lefts[:-1], axis=1)
    return sums / np.outer(np.diff(grid.tops), np.diff(grid.lefts))[..., None]


@given(seeds, sides, sides, st.sampled_from([1, 1.5, 2, 3.3, 4]), st.sampled_from([1, 3, 4]))
def test_shrinking_takes_each_cells_mean_colour(rng, columns, rows, cell, channels):
    grid = Grid(int(columns * cell), int(rows * cell), columns, rows)
    image = rng.integers(0, 256, (grid.height, grid.width, channels), np.uint8)
    expected = cell_means(image[..., [0, 0, 0] if channels == 1 else [0, 1, 2]], grid) @ FROM_BGR.T
    shrunk = grid.shrink(pixels_of(image), grid.new_picture())
    assert_allclose(shrunk, expected.transpose(2, 0, 1), atol=1e-3)


@pytest.mark.parametrize("detail", ["full", 80, 40, 20, 47])
def test_decoders_planes_shrink_to_the_colours_of_their_bgr(detail):
    smooth = np.random.default_rng(0).integers(40, 220, (3, 4, 3), np.uint8)
    image = cv2.resize(smooth, (160, 128))
    frame = av.VideoFrame.from_ndarray(image, format="bgr24").reformat(format="yuv420p")
    planes = [np.frombuffer(plane, np.uint8).reshape(-1, plane.line_size) for plane in frame.planes]
    grid = Grid.choose(160, 128, Settings(detail=detail))
    pictures = Planes(*planes, 160, 128), image
    assert_allclose(*(grid.shrink(pixels_of(p), grid.new_picture()) for p in pictures), atol=4)


@given(seeds, sides, sides)
def test_noise_kernels_match_their_formulas(rng, rows, columns):
    patch = patch_of(rng, rows, columns)
    measured, residual = patch.variance, patch.frame - patch.fit
    noise = Noise.around(patch.fit, measured.copy())
    nearby = ndimage.uniform_filter(measured, (1, 5, 5), mode="nearest")
    allowed = np.maximum(nearby, measured) + np.float32([2.5, 1.5, 1.5])[:, None, None] ** 2
    allowed[0] += 0.08**2 * np.square(np.gradient(patch.fit[0])).sum(axis=0)
    assert_allclose(noise.allowed[:, 1:-1, 1:-1], allowed[:, 1:-1, 1:-1], rtol=1e-4)

    allowed, score = noise.allowed, np.empty_like(patch.score)
    noise.score(patch.frame, patch.fit, 2, score)
    assert_allclose(score, 2 * np.sqrt((residual**2 / allowed).sum(axis=0)), rtol=1e-4)

    covered, lesson = rng.integers(0, 2, (rows, columns), np.uint8), np.empty_like(residual)
    noise.learn(patch.frame, patch.fit, covered, range(rows), 0.1, lesson)
    limit = 1.5 * np.sqrt(allowed)
    assert_allclose(lesson, residual.clip(-limit, limit) * (1 - covered), atol=1e-3)
    change = 0.1 * (np.minimum(residual**2, 4 * allowed) - measured) * (1 - covered)
    assert_allclose(noise.measured, measured + change, rtol=1e-4)


@given(seeds, sides, sides)
def test_new_edges_match_their_formula(rng, rows, columns):
    patch = patch_of(rng, rows, columns)
    found, scale = cues.read_cues(patch), np.sqrt([1, 6, 6])[:, None, None]
    for axis, edges in ((1, found.edge_below), (2, found.edge_beside)):
        step, old = (np.diff(picture, axis=axis) * scale for picture in (patch.frame, patch.fit))
        share = ((step * old).sum(0) / ((old * old).sum(0) + 1e-3)).clip(0, 1)
        residual, here = np.abs(patch.frame - patch.fit)[0], np.s_[: step.shape[1], : step.shape[2]]
        larger = np.maximum(residual, np.roll(residual, -1, axis - 1))
        slack = (np.sqrt(patch.variance[0] + 4) + 0.05 * larger)[here]
        assert_allclose(edges[here], np.linalg.norm(step - share * old, axis=0) / slack, atol=1e-3)


@given(seeds, st.floats(0.3, 0.9))
def test_mere_light_keeps_texture_and_hue_and_is_learned_as_transparent(rng, gain):
    patch = patch_of(rng, 40, 40)
    patch.fit[0] += 20
    patch.frame[:] = patch.fit * gain
    patch.frame[0] += 8 * (gain - 1)  # ratios are taken 8 levels above black
    found, shade = cues.read_cues(patch), Shade()
    assert_allclose(found.kept, found.expected, atol=1e-3)
    assert_allclose(found.light, 2 * (gain - 1) / (gain + 1), atol=1e-4)
    assert found.hue.max() < 1e-3
    shade.learn(found, np.ones((40, 40), np.uint8))
    assert_allclose(
        shade.kept, np.bincount(found.tint.ravel(), found.kept.ravel(), cues.TINTS), 1e-3
    )
    assert shade.transparency()[found.tint].mean() > 0.8


@given(seeds, st.integers(1, 30), st.integers(1, 30))
def test_pooling_is_a_box_filter(rng, rows, columns):
    plane = floats(rng, rows, columns)
    expected = ndimage.uniform_filter(plane, 7, mode="nearest")
    assert_allclose(evidence._pool(plane), expected, atol=1e-5)


@given(seeds, st.integers(1, 8))
def test_sweep_gives_a_columns_exact_best_labels(rng, length):
    votes, bonds = 3 * floats(rng, length, 1), floats(rng, length, 1, low=0, high=3)
    labels = np.array(list(product([0, 1], repeat=length)))
    worth = labels @ votes[:, 0] - np.abs(np.diff(labels)) @ bonds[:-1, 0]
    margins = [worth[cell == 1].max() - worth[cell == 0].max() for cell in labels.T]
    assert_allclose((votes + consensus._sweep(votes, bonds))[:, 0], margins, atol=1e-4)


@given(seeds, st.integers(8, 300), st.integers(8, 300), st.integers(0, 12))
def test_windows_hold_every_change_once(rng, rows, columns, count):
    score, times_held = np.zeros((rows, columns), np.float32), np.zeros((rows, columns))
    for y, x in rng.integers(0, (rows // 4, columns // 4), (count, 2)) * 4:
        score[y : y + 4 * rng.integers(1, 9), x : x + 4 * rng.integers(1, 9)] = 9
    for window in patches.changed_windows(score, 0):
        times_held[window] += 1
    assert times_held.max() == bool(count)
    whole_tiles = np.s_[: rows // 4 * 4, : columns // 4 * 4]
    assert (times_held >= (score > 0))[whole_tiles].all()


@given(seeds, sides, sides)
def test_filling_enlarges_cells_and_owners_are_a_dilation(rng, rows, columns):
    grid = Grid(int(2.6 * columns), int(2.6 * rows), columns, rows)
    cells = rng.integers(0, 2, (rows, columns), np.uint8)
    drawn = np.zeros((grid.height, grid.width), np.uint8)
    mask._fill(cells, 127, grid.tops, grid.lefts, drawn)
    assert_array_equal(
        drawn, 127 * cells.repeat(np.diff(grid.tops), 0).repeat(np.diff(grid.lefts), 1)
    )
    blobs = ndimage.label(cells)[0].astype(np.int32)
    assert_array_equal(mask._owners(blobs), ndimage.maximum_filter(blobs, 3))


@given(seeds, sides, sides)
def test_detail_is_each_pixels_luma_relative_to_its_cell(rng, rows, columns):
    grid = Grid(3 * columns, 3 * rows, columns, rows)
    image, detail = rng.integers(0, 256, (grid.height, grid.width, 3), np.uint8), Detail.blank(grid)
    luma = grid.shrink(pixels_of(image), grid.new_picture())[0]
    detail.learn(grid, pixels_of(image), luma, np.zeros(grid.shape, np.uint8), 0)
    means = luma.repeat(3, 0).repeat(3, 1)
    assert_allclose(detail.relief, (image @ FROM_BGR[0] - means) / (means + PEDESTAL), atol=1e-4)
