import pickle

import cv2
import numpy as np
import pytest

from tests.footage import square_at, square_scene
from vision_app import BackgroundSubtractor, VisionAppError, createBackgroundSubtractor
from vision_app._mog2.parameters import DEFAULTS

SQUARE = np.s_[32:52, 12:32]  # inside the square where it appears


@pytest.fixture(scope="module")
def still():
    """Empty for 60 frames, and then with a square that does not move."""
    return square_scene(260, speed=0)


@pytest.mark.parametrize("arguments", [(), (200, 25, False), (0, -1, True), (None, None, None)])
def test_getters_and_setters_answer_as_opencvs_do(arguments):
    ours = createBackgroundSubtractor(*arguments)
    theirs = cv2.createBackgroundSubtractorMOG2(*arguments)
    assert {name[3:] for name in dir(theirs) if name.startswith("set")} == DEFAULTS.keys()
    for name, default in DEFAULTS.items():
        for _ in range(2):
            mine, its = getattr(ours, f"get{name}")(), getattr(theirs, f"get{name}")()
            assert (type(mine), mine) == (type(its), pytest.approx(its))
            for subtractor in (ours, theirs):
                getattr(subtractor, f"set{name}")(type(default)(default / 2))


FORMS = {
    "uint8": lambda frame: frame,
    "grey": lambda frame: frame[..., 1],
    "float32": lambda frame: frame.astype(np.float32),
    "uint16": lambda frame: frame.astype(np.uint16) * 257,
    "thermal": lambda frame: frame[..., 1].astype(np.uint16) * 2 + 29000,
    "UMat": cv2.UMat,
}


@pytest.mark.parametrize("form", FORMS)
def test_one_clean_plate_finds_an_object_at_once_and_for_good(still, form):
    subtractor, convert = createBackgroundSubtractor(), FORMS[form]
    subtractor.apply(convert(still[70]))
    subtractor.apply(convert(still[0]), learningRate=1)
    for frame in still[60:]:
        mask = subtractor.apply(convert(frame), None, 0)
        assert isinstance(mask, cv2.UMat) == (form == "UMat")
        mask = mask.get() if form == "UMat" else mask
        assert mask[SQUARE].min() == 255
        assert np.count_nonzero(mask) < 28 * 28
    np.testing.assert_allclose(subtractor.objects[0][1:5], square_at(60), atol=2)
    plate = still[0] if form == "UMat" else convert(still[0])
    background = subtractor.getBackgroundImage()
    assert (background.shape, background.dtype) == (plate.shape, plate.dtype)
    assert np.abs(background - plate.astype(float)).mean() < 0.05 * np.ptp(plate)


def frames_to_absorb(subtractor, frames, rate):
    marked = [(subtractor.apply(f, None, rate)[SQUARE] == 255).mean() > 0.5 for f in frames]
    assert marked[60]
    return sum(marked[60:])


def test_still_object_is_absorbed_about_when_mog2_absorbs_it(still):
    rates = 0.001, 0.003, 0.02
    ours = [frames_to_absorb(createBackgroundSubtractor(), still, rate) for rate in rates]
    theirs = [frames_to_absorb(cv2.createBackgroundSubtractorMOG2(), still, rate) for rate in rates]
    assert ours == sorted(ours, reverse=True)
    assert ours == pytest.approx(theirs, rel=0.3, abs=12)
    assert frames_to_absorb(createBackgroundSubtractor(history=1000), still, -1) == pytest.approx(
        ours[0], abs=5
    )
    assert frames_to_absorb(createBackgroundSubtractor(absorb_after=90), still, 0.02) == 200


def test_what_the_first_frame_held_is_soon_forgotten():
    subtractor = createBackgroundSubtractor(history=100_000)
    masks = [subtractor.apply(frame) for frame in square_scene(45, appears=0, leaves=3)]
    assert not masks[-1].any()


def test_clear_and_a_new_size_start_again(still):
    subtractor = createBackgroundSubtractor()
    subtractor.apply(still[0])
    assert subtractor.getBackgroundImage().shape == still[0].shape
    subtractor.clear()
    assert subtractor.getBackgroundImage() is None
    assert not subtractor.apply(still[60], None, 0).any()
    assert not subtractor.apply(still[0][:100], None, 0).any()


def test_threshold_and_shadow_parameters_take_effect(still):
    def levels(frame, **parameters):
        subtractor = createBackgroundSubtractor()
        for name, value in parameters.items():
            getattr(subtractor, f"set{name}")(value)
        for empty in still[:50]:
            subtractor.apply(empty)
        target = np.ones(frame.shape[:2], np.uint8)
        assert subtractor.apply(frame, target) is target
        return int(np.median(target[45:75, 65:95]))

    shaded, faint = still[50].copy(), still[50].copy()
    shaded[40:80, 60:100] = shaded[40:80, 60:100] * 0.7
    faint[40:80, 60:100] = np.add(faint[60, 80], (0, 0, 40))
    assert [levels(shaded), levels(shaded, ShadowValue=50)] == [127, 50]
    assert levels(shaded, DetectShadows=False) != 127
    assert [levels(faint), levels(faint, VarThreshold=1600)] == [255, 0]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda s: s.apply(None), "the video has ended"),
        (lambda s: s.apply(np.full((20, 20), np.nan, np.float32)), "NaN"),
        (lambda s: s.apply(np.zeros((20, 20, 2), np.uint8)), "grey, BGR or BGRA"),
        (lambda s: s.apply(np.zeros((20, 20), np.uint8), None, "fast"), "learningRate"),
        (lambda s: s.setShadowValue(300), "ShadowValue"),
    ],
)
def test_bad_input_is_named_and_leaves_the_background(still, call, cause):
    subtractor = createBackgroundSubtractor()
    subtractor.apply(still[0])
    with pytest.raises(VisionAppError, match=cause):
        call(subtractor)
    assert subtractor.apply(still[60], None, 0)[SQUARE].min() == 255


@pytest.mark.parametrize("rate", [0, 0.002, 0.02])
def test_learning_rate_means_the_same_to_both_subtractors(still, rate):
    both = createBackgroundSubtractor(), BackgroundSubtractor()
    for number, frame in enumerate(still[50:130]):
        assert np.array_equal(*(each.apply(frame, None, rate if number else 1) for each in both))
    assert both[1].settings == BackgroundSubtractor().settings


@pytest.mark.parametrize("seen", [0, 20, 65])
def test_saved_stand_in_goes_on_as_the_original_does(still, tmp_path, seen):
    original, frames = createBackgroundSubtractor(100, rank=3), map(FORMS["thermal"], still[:90])
    original.setShadowValue(50)
    for _, frame in zip(range(seen), frames, strict=False):
        original.apply(frame)
    original.save(tmp_path / "model.npz")
    loaded = createBackgroundSubtractor().load(tmp_path / "model.npz")
    copies = loaded, pickle.loads(pickle.dumps(original))
    for frame in frames:
        mask = original.apply(frame)
        assert all(np.array_equal(each.apply(frame), mask) for each in copies)
    assert (loaded.getHistory(), loaded.getShadowValue(), loaded.settings.rank) == (100, 50, 3)
    assert BackgroundSubtractor.load(tmp_path / "model.npz").settings == original.settings
