"""The kernels between pixels and cells, each against a plain NumPy or SciPy statement."""

import av
import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

from tests.model.planes import (
    SQUARE,
    blotches,
    enlarged,
    floats,
    seeds,
    shifted,
    sides,
    some_parameters,
    whole,
)
from vision_app import Settings
from vision_app._compiled.vector.lanes import LANES
from vision_app._model import runs
from vision_app._model.background.detail import PEDESTAL, Detail
from vision_app._model.foreground import bitmask, mask, outline
from vision_app._model.frames import downsampling
from vision_app._model.frames.grid import Grid
from vision_app._model.frames.pixels import FROM_BGR, pixels_of
from vision_app._pictures import Planes

cell_sizes = st.sampled_from([1, 1.5, 2, 2.6, 8, 19])


def grid_of(rows, columns, cell):
    return Grid(int(columns * cell), int(rows * cell), columns, rows)


def cell_means(image, grid):
    sums = np.add.reduceat(np.add.reduceat(image * 1.0, grid.tops[:-1]), grid.lefts[:-1], axis=1)
    return sums / np.outer(np.diff(grid.tops), np.diff(grid.lefts))[..., None]


@given(seeds, sides, sides, st.sampled_from([1, 1.5, 2, 3.3, 4]), st.sampled_from([1, 3, 4]))
def test_shrinking_takes_each_cells_mean_colour(rng, columns, rows, cell, channels):
    grid = Grid(int(columns * cell), int(rows * cell), columns, rows)
    image = rng.integers(0, 256, (grid.height, grid.width, channels), np.uint8)
    expected = cell_means(image[..., [0, 0, 0] if channels == 1 else [0, 1, 2]], grid) @ FROM_BGR.T
    shrunk = grid.shrink(pixels_of(image))
    rounding = 0.5 if (cell, channels) == (2, 3) else 0
    assert_allclose(shrunk, expected.transpose(2, 0, 1), atol=rounding + 1e-3)


@given(seeds, sides, sides, st.sampled_from([2, 4, 6, 8]), st.sampled_from([2, 4, 8]))
def test_planes_shrink_to_the_means_of_evenly_spread_rows(rng, columns, rows, width, height):
    grid = Grid(columns * width, rows * height, columns, rows)
    luma = rng.choice(np.uint8([0, 77, 255, 255]), (grid.height, grid.width))
    blue, red = rng.integers(0, 256, (2, grid.height // 2, grid.width // 2), np.uint8)
    pixels = pixels_of(Planes(luma, blue, red, grid.width, grid.height, full_range=True))
    read = np.s_[1::2] if height == 8 else np.s_[:]
    means = [
        plane[read].reshape(rows, -1, columns, plane.shape[1] // columns).mean(axis=(1, 3))
        for plane in (luma, blue - 128.0, red - 128.0)
    ]
    assert_allclose(grid.shrink(pixels), means, atol=1e-3)


@given(seeds, sides, sides, st.integers(0, 9), st.booleans())
def test_cells_of_eight_shrink_as_any_others_whatever_the_padding(rng, columns, rows, pad, bt709):
    grid = Grid(8 * columns, 8 * rows, columns, rows)
    luma = rng.choice(np.uint8([0, 77, 255, 255]), (grid.height, grid.width + pad))
    blue, red = rng.integers(0, 256, (2, 4 * rows, 4 * columns + pad), np.uint8)
    pixels = pixels_of(Planes(luma, blue, red, grid.width, grid.height, bt709=bt709))
    expected = np.empty((3, rows, columns), np.float32)
    downsampling._shrink(0, rows, *pixels.buffers, grid.tops, grid.lefts, expected)
    assert_allclose(grid.shrink(pixels), expected, atol=1e-3)


@pytest.mark.parametrize("detail", ["full", 80, 40, 20, 47])
def test_decoders_planes_shrink_to_the_colours_of_their_bgr(detail):
    smooth = np.random.default_rng(0).integers(40, 220, (3, 4, 3), np.uint8)
    image = cv2.resize(smooth, (160, 128))
    frame = av.VideoFrame.from_ndarray(image, format="bgr24").reformat(format="yuv420p")
    planes = [np.frombuffer(plane, np.uint8).reshape(-1, plane.line_size) for plane in frame.planes]
    grid = Grid.choose(160, 128, Settings(detail=detail))
    pictures = Planes(*planes, 160, 128), image
    assert_allclose(*(grid.shrink(pixels_of(p)) for p in pictures), atol=4)


@given(seeds, sides, sides)
def test_detail_is_each_pixels_luma_relative_to_its_cell(rng, rows, columns):
    grid = Grid(3 * columns, 3 * rows, columns, rows)
    image, detail = rng.integers(0, 256, (grid.height, grid.width, 3), np.uint8), Detail.blank(grid)
    luma = grid.shrink(pixels_of(image))[0]
    detail.learn(grid, pixels_of(image), luma, np.zeros(grid.shape, np.uint8), 0)
    means = luma.repeat(3, 0).repeat(3, 1)
    assert_allclose(detail.relief, (image @ FROM_BGR[0] - means) / (means + PEDESTAL), atol=1e-4)


def test_new_detail_is_learned_at_every_turn_and_old_detail_at_every_fourth():
    grid, rng = Grid(32, 32, 8, 8), np.random.default_rng(0)
    detail, uncovered, changed = Detail.blank(grid), np.zeros(grid.shape, np.uint8), []
    for turn in range(48 * 12):
        pixels, before = random_picture(rng, grid, planar=False)[0], detail.relief[4].copy()
        detail.learn(grid, pixels, grid.shrink(pixels)[0], uncovered, turn)
        changed += [turn] * bool((detail.relief[4] != before).any())
    assert changed == [0, 1, 49, 97, 145, 337, 529]


def bitmask_of(image):
    bits = bitmask.blank_bitmask(*image.shape)
    after = 32 * (len(bits) - 1) - image.shape[1]
    packed = np.packbits(np.pad(image, ((1, 1), (32, after))), axis=1, bitorder="little")
    bits[:] = packed.view("<u4").T
    return bits


def unpacked(bits, height, width):
    """A bitmask's pixels. Its margins must be blank."""
    as_bytes = np.ascontiguousarray(bits.T, "<u4").view(np.uint8)
    padded = np.unpackbits(as_bytes, axis=1, bitorder="little")
    pixels = padded[1 : 1 + height, 32 : 32 + width]
    assert pixels.sum() == padded.sum()
    return pixels


@given(seeds, st.integers(1, 20), st.integers(1, 130))
def test_bitmask_has_a_bit_for_each_pixel(rng, height, width):
    image = rng.choice(np.uint8([0, 0, 2, 255]), (height, width))
    assert_array_equal(unpacked(bitmask_of(image), height, width), image > 0)


@given(seeds, sides, sides, cell_sizes)
def test_cells_are_cut_enlarged(rng, rows, columns, cell):
    grid, objects = grid_of(rows, columns, cell), blotches(rng, rows, columns)
    bits = bitmask.blank_bitmask(grid.height, grid.width)
    bitmask.cut_cells(runs.find_runs(whole(rows, columns), objects), grid.tops, grid.lefts, bits)
    assert_array_equal(unpacked(bits, grid.height, grid.width), enlarged(objects, grid))


@given(seeds, sides, sides, cell_sizes)
def test_shadows_are_opened_and_drawn_enlarged(rng, rows, columns, cell):
    grid, darkened = grid_of(rows, columns, cell), np.pad(blotches(rng, rows - 2, columns - 2), 1)
    drawn = grid.new_mask()
    mask._draw_shadows(whole(rows, columns), darkened, grid.tops, grid.lefts, drawn)
    assert_array_equal(drawn, 127 * enlarged(ndimage.binary_opening(darkened, SQUARE), grid))


@given(seeds, sides, sides, cell_sizes, st.integers(1, 300))
def test_blobs_are_measured_in_pixels_and_small_ones_wiped(rng, rows, columns, cell, least):
    grid, rois = grid_of(rows, columns, cell), whole(rows, columns)
    labels, count = ndimage.label(blotches(rng, rows, columns), SQUARE)
    labels[
        ndimage.maximum_filter(labels, 5)
        != ndimage.minimum_filter(np.where(labels, labels, count), 5)
    ] = 0
    owners = enlarged(labels if grid.is_full else ndimage.maximum_filter(labels, 3), grid)
    found = (rng.random(owners.shape) < rng.choice([0.01, 0.3, 1])) & (owners > 0)
    drawn = np.full(owners.shape, 127, np.uint8)
    expected, blobs = drawn.copy(), (rois, runs.find_runs(rois, labels))
    given = *blobs, float(least), grid.tops, grid.lefts, bitmask_of(found)
    extents = mask._draw_objects(*given, drawn)
    assert_array_equal(extents, mask._draw_objects(*given, mask.NO_MASK))
    for blob in range(1, len(extents)):
        ys, xs = np.nonzero(found & (owners == blob))
        assert extents[blob, 4] == len(ys)
        if len(ys):
            assert extents[blob, :4].tolist() == [xs.min(), ys.min(), xs.max(), ys.max()]
        if len(ys) >= least:
            expected[ys, xs] = 255
        elif len(ys):
            expected[owners == blob] = 0
    assert_array_equal(drawn, expected)


def around(planes):
    return 9 * ndimage.uniform_filter(planes * 1.0, 3, mode="nearest")


def cover_of_pixels(objects, grid):
    """The share of objects at the cells' corners, interpolated between them."""
    corners = ndimage.uniform_filter(np.pad(objects * 1.0, 1, "edge"), 2)[1:, 1:]
    down = np.interp(np.arange(grid.height) + 0.5, grid.tops, np.arange(grid.rows + 1))
    return ndimage.map_coordinates(corners, np.meshgrid(down, grid.places, indexing="ij"), order=1)


def random_picture(rng, grid, planar):
    """Its pixels, and their colours in the model."""
    image = rng.integers(0, 256, (grid.height, grid.width, 3), np.uint8)
    if not planar:
        return pixels_of(image), (image @ FROM_BGR.T).transpose(2, 0, 1)
    luma, chroma = image[..., 0], image[::2, ::2, 1:].transpose(2, 0, 1)
    pixels = pixels_of(Planes(luma, *chroma, grid.width, grid.height, bt709=True))
    doubled = chroma.repeat(2, 1).repeat(2, 2)[:, : grid.height, : grid.width]
    return pixels, np.tensordot(pixels.to_model, [luma, *doubled, np.ones(luma.shape)], 1)


@given(seeds, sides, sides, st.sampled_from([1.5, 2, 2.6, 8]), st.booleans())
def test_outline_pixels_match_their_formula(rng, rows, columns, cell, planar):
    grid, objects = grid_of(rows, columns, cell), blotches(rng, rows, columns)
    pixels, colours = random_picture(rng, grid, planar)
    frame = grid.shrink(pixels)
    fit, variance = frame + 60 * floats(rng, *frame.shape), floats(rng, *frame.shape, low=4, high=9)
    relief = 0.1 * floats(rng, grid.height, grid.width)
    bits, stretches = bitmask_of(enlarged(objects, grid)), np.empty((relief.size, 2), int)
    layout = grid.tops, grid.lefts, grid.places
    cells = whole(rows, columns), objects, frame, fit, variance, (tuned := some_parameters(rng))
    outline._cut_rims(*cells, *layout, *pixels.buffers, relief, bits, stretches)
    drawn = unpacked(bits, grid.height, grid.width)

    inside, known = around(objects).round(), fit.copy()
    shade = around((frame - fit)[0] * (1 - objects)) / (9 - inside).clip(min=1)
    known[0] += shade
    square = 0
    for step in np.argwhere(SQUARE) - 1:
        luma, blue, red = shifted(frame - fit, *step)
        square += shifted(objects, *step) * ((luma - shade) ** 2 + blue**2 + red**2)
    contrast = np.sqrt(square / inside.clip(min=1))
    trace = np.abs(frame - known).sum(axis=0) > tuned.outline_trace * contrast
    rim = enlarged((inside > 0) & (inside < 9) & (trace | objects), grid)
    sway = enlarged(
        tuned.outline_sway * contrast + tuned.outline_noise * np.sqrt(variance[0]), grid
    )
    needed = tuned.outline_share * enlarged(contrast, grid) + sway * (
        0.5 - cover_of_pixels(objects, grid)
    )
    known = enlarged(known, grid)
    known[0] += relief * (known[0] + PEDESTAL)
    square = np.square(colours - known).sum(axis=0)
    expected = np.where(rim, square + 1 > needed * abs(needed), enlarged(objects, grid))
    assert np.count_nonzero(drawn != expected) <= 1 + drawn.size // 10_000  # ties, by rounding


@given(seeds, sides, st.integers(1, 130))
def test_smoothing_is_a_median_of_its_stretch(rng, height, width):
    pixels = rng.integers(0, 2, (height, width), np.uint8)
    tops, x = np.sort(rng.choice(height + 1, 2, replace=False)), rng.integers(width)
    bits, stretch = bitmask_of(pixels), np.s_[tops[0] : tops[1], x : x + LANES]
    pixels[stretch] = ndimage.median_filter(pixels, 3, mode="constant")[stretch]
    outline._smooth(np.array([[0, x]]), tops, bits)
    assert_array_equal(unpacked(bits, height, width), pixels)
