import cv2
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from tests.made_up import detection, detection_of
from tests.random_jobs import regions
from vision_app import Region, Settings
from vision_app._analysis.cutting import RegionCutter

SIZE = (96, 64)


def cut(found, **settings):
    return RegionCutter(Settings(**settings), *SIZE).apply(found)


def test_object_on_a_border_keeps_the_pixels_that_count():
    left = Region(points=[(0, 0), (0.495, 0), (0.495, 1), (0, 1)])
    found = detection((4, 4, 8, 8), (40, 20, 20, 10), (80, 40, 8, 8))
    assert cut(found, watch=[left]).objects == ((4, 4, 8, 8, 64), (40, 20, 8, 10, 80))
    assert cut(found, ignore=[left]).objects == ((48, 20, 12, 10, 120), (80, 40, 8, 8, 64))


def test_small_object_is_wiped_and_its_neighbour_is_not():
    mask = np.zeros(SIZE[::-1], np.uint8)
    mask[10:40, 10:14] = mask[36:40, 10:50] = 255
    large = mask.copy()
    mask[12:16, 30:34] = 255  # inside the large one's box
    assert np.array_equal(cut(detection_of(mask), min_area=0.005).mask, large)


@given(st.integers(0, 999), regions, regions, st.sampled_from([0, 0.002, 0.02]))
def test_objects_account_for_just_the_foreground_that_is_left(seed, watch, ignore, least):
    noise = np.random.default_rng(seed).random((8, 12), np.float32)
    blotches = cv2.resize(noise, SIZE, interpolation=cv2.INTER_CUBIC) > 0.7
    whole = detection_of(255 * blotches.view(np.uint8))
    cutter = RegionCutter(Settings(watch=watch, ignore=ignore, min_area=least), *SIZE)
    found = cutter.apply(whole)
    assert np.array_equal(whole.mask > 0, blotches)
    assert not found.mask[~blotches].any()
    assert sum(box.area for box in found.objects) == np.count_nonzero(found.mask)
    assert found.foreground == np.count_nonzero(found.mask) / found.mask.size
    assert set(found.strips[:, 4]) == set(range(len(found.objects)))
    if not cutter.needs_mask(whole):
        assert cutter.apply(whole._replace(mask=whole.mask[:0, :0])).objects == found.objects
