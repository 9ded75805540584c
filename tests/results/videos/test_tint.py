import cv2
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from tests.made_up import detection
from vision_app._results import TINT, tinted

corner, side = st.integers(0, 19), st.integers(1, 12)


@given(st.lists(st.tuples(corner, corner, side, side), max_size=30))
def test_foreground_is_tinted_once_and_boxed_however_boxes_overlap(boxes):
    image = np.random.default_rng(0).integers(0, 256, (32, 32, 3), np.uint8)
    untouched = image.copy()
    found = detection(*boxes, size=(32, 32))
    found.mask[::3, ::2] //= 2  # shadow, which is not tinted

    expected = image.astype(float)
    expected[found.mask == 255] += 0.45 * (TINT[::-1] - expected[found.mask == 255])
    for box in boxes:
        cv2.rectangle(expected, box, TINT[::-1])
    assert np.abs(tinted(image, found) - expected).max() <= 0.51
    assert np.array_equal(image, untouched)
