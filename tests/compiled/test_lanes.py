"""The compiled functions of lanes against their NumPy bodies, and on plainer processors."""

import os
import platform
import subprocess
import sys

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from llvmlite.binding import get_host_cpu_features
from numpy.testing import assert_allclose, assert_array_equal

from tests.model.planes import floats, seeds
from vision_app._compiled.vector import lanes
from vision_app._compiled.vector.lanes import LANES, load, store

places = st.integers(-40, 60)


@numba.njit
def copy(source, y, x, target, to_y, to_x):
    lanes.fetch(source, y, x << 40)  # a hint cannot fault, however wild
    store(load(source, y, x), target, to_y, to_x)


@numba.njit
def in_doubles(source, x, target):
    entries = lanes.load_doubles(source, x)
    changed = (lanes.zero_doubles() - entries) * 0.1 + entries
    store(changed, target, x)
    return lanes.total(changed)


@numba.njit
def colours(rows, x, out):
    for k, colour in enumerate(lanes.load_pixels(rows, 0, x, 3) + lanes.load_pixels(rows, 1, x, 4)):
        store(colour, out, k, 0)


@numba.njit
def resampled(rows, x, out):
    store(lanes.load_blocks(rows, 1, x, 4), out, 0, 0)
    store(lanes.load_blocks(rows, 1, x, 8), out, 1, 0)
    store(lanes.load_doubled(rows, 0, x), out, 2, 0)


@numba.njit
def through_bits(values, target, x):
    bits = lanes.lane_bits(load(values, 0) > 0)
    lanes.store_marked(bits, 255, target, 0, x)
    wide = bits << 20 | 1 << 30
    return bits, lanes.count_bits(wide), lanes.first_bit(wide), lanes.last_bit(wide)


@numba.njit
def calculate(values, out):
    a, b = load(values, 0, 0), load(values, 1, 0)
    results = (
        (a + b) * 2 - 1 / (abs(b) + 1),
        -a * b / 3 + lanes.splat(4) - lanes.lane_numbers(),
        lanes.where((a < b) & (a > -5) | (lanes.floor(a) == 2), a, 7),
        lanes.minimum(a, b) + lanes.maximum(a, 0) * lanes.clip(b, -3, lanes.sqrt(abs(a))),
        lanes.pick(a, b) + lanes.gather(values[0], b),
    )
    for k, result in enumerate(results):
        store(result, out, k, 0)
    rare = a > 35
    return lanes.total(a), lanes.any_lane(rare), lanes.first_lane(rare)


@pytest.mark.parametrize("dtype", [np.uint8, np.int16, np.float32])
@given(seeds, st.integers(1, 40), st.integers(-2, 4), places, st.integers(-2, 4), places)
def test_loads_and_stores_stay_inside_their_array(dtype, rng, width, y, x, to_y, to_x):
    source = rng.integers(0 if dtype is np.uint8 else -200, 256, (3, 80)).astype(dtype)
    compiled, plain = np.ones((2, 5, 80), dtype)
    inner = np.s_[1:4, 20 : 20 + width]
    copy(source[inner], y, x, compiled[inner], to_y, to_x)
    copy.py_func(source[inner], y, x, plain[inner], to_y, to_x)
    assert_array_equal(compiled, plain)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@given(seeds, st.integers(1, 40), places | st.sampled_from([-(1 << 32), 1 << 32]))
def test_doubles_keep_their_digits_and_are_zero_outside(dtype, rng, width, x):
    source, (compiled, plain) = rng.uniform(1, 2, 80).astype(dtype), np.ones((2, 80), dtype)
    inner = np.s_[20 : 20 + width]
    found = in_doubles(source[inner], x, compiled[inner])
    assert_allclose(found, in_doubles.py_func(source[inner], x, plain[inner]), rtol=1e-14)
    assert_allclose(compiled, plain, rtol=2 * np.finfo(dtype).eps)


@pytest.mark.parametrize("odd", [np.nan, np.inf])
def test_doubles_pass_on_what_is_not_finite(odd):
    assert np.isnan(in_doubles(np.array([1, odd, 2]), 0, np.empty(3)))


@given(seeds, st.integers(1, 150), st.integers(0, 40))
def test_interleaved_pixels_are_split_by_colour(rng, width, x):
    rows, (compiled, plain) = rng.integers(0, 256, (2, width), np.uint8), floats(rng, 2, 6, LANES)
    colours(rows, x, compiled)
    colours.py_func(rows, x, plain)
    assert_array_equal(compiled, plain)


@given(seeds, st.integers(1, 20), st.integers(1, 400), places)
def test_bytes_are_summed_in_blocks_or_doubled(rng, height, width, x):
    rows = rng.choice(np.uint8([0, 3, 77, 255, 255]), (height, width))
    compiled, plain = floats(rng, 2, 3, LANES)
    resampled(rows, x, compiled)
    resampled.py_func(rows, x, plain)
    assert_array_equal(compiled, plain)


@given(seeds, st.integers(1, 40), places)
def test_lanes_turn_into_bits_and_back(rng, width, x):
    values, (compiled, plain) = floats(rng, LANES), np.full((2, 1, 80), 7, np.uint8)
    inner = np.s_[:, 20 : 20 + width]
    answers = through_bits(values, compiled[inner], x)
    assert answers == through_bits.py_func(values, plain[inner], x)
    assert_array_equal(compiled, plain)


@given(seeds)
def test_arithmetic_is_numpys(rng):
    values, (compiled, plain) = 40 * floats(rng, 2, LANES), floats(rng, 2, 5, LANES)
    assert_allclose(calculate(values, compiled), calculate.py_func(values, plain), atol=1e-3)
    assert_allclose(compiled, plain, rtol=1e-5, atol=1e-4)


@pytest.mark.parametrize(("processor", "features"), [("haswell", "+avx2,+fma"), ("generic", "")])
def test_the_same_holds_without_wide_registers(processor, features):
    if features and (platform.machine() != "x86_64" or not get_host_cpu_features()["avx2"]):
        pytest.skip("this processor cannot run AVX2")
    chosen = {"NUMBA_CPU_NAME": processor, "NUMBA_CPU_FEATURES": features}
    words = [sys.executable, "-m", "pytest", "-q", __file__, "-k", "not wide_registers"]
    run = subprocess.run(words, env=os.environ | chosen, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout
