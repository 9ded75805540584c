import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from vision_app._pipeline.scan.packing import pack_mask, pack_table, unpack_mask, unpack_table


@given(st.integers(0, 2**32), array_shapes(min_dims=2, max_dims=2, max_side=40), st.integers(1, 4))
def test_any_mask_comes_back_exactly(seed, shape, grain):
    random = np.random.default_rng(seed)
    cells = random.choice(np.uint8([0, 127, 255]), shape, p=random.dirichlet([0.7] * 3))
    mask = cells.repeat(grain, 0).repeat(grain, 1)
    assert np.array_equal(unpack_mask(*pack_mask(mask), *mask.shape[::-1]), mask)


@given(arrays(np.int64, (7, 3), elements=st.integers(-(2**29), 2**29)))
def test_any_table_comes_back_exactly(table):
    assert np.array_equal(unpack_table(pack_table(table), 3), table)
