import copy
import os
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.linalg import subspace_angles

from tests.model.scenes import Stage, overlap, share
from vision_app import BackgroundSubtractor, Settings, VisionAppError
from vision_app._compiled import threads
from vision_app._model import warm_up


def true_distance(first, second):
    return np.linalg.norm(subspace_angles(first.astype(float), second.astype(float)))


def orthonormality_error(basis):
    return np.abs(basis.T.astype(float) @ basis - np.eye(basis.shape[1])).max()


def test_masks_are_empty_while_the_model_starts():
    stage = Stage()
    for step in range(40):
        mask = stage.show(stage.with_box(5 * step, 80)[0])
        assert (mask.shape, mask.dtype, mask.any()) == ((240, 320), np.uint8, False)


def test_distance_is_the_true_distance_through_start_learning_repair_and_restart():
    stage = Stage((160, 120))
    pictures = [stage.with_box(50, 30)[0]] * 50 + [stage.background] * 30
    pictures += [stage.new_background()] * 50
    stage.show(pictures[0])
    moves = 0
    for picture in pictures:
        before = stage.subtractor.basis
        stage.show(picture)
        expected = true_distance(before, stage.subtractor.basis)
        assert stage.subtractor.distance == pytest.approx(expected, rel=1e-3, abs=2e-6)
        moves += stage.subtractor.distance > 0
    assert moves > 50


def test_basis_is_read_only_and_orthonormal():
    basis = Stage(rank=5, detail=80).settle().subtractor.basis
    assert (basis.shape, basis.flags.writeable) == ((3 * 80 * 60, 5), False)
    assert orthonormality_error(basis) < 1e-5


@pytest.mark.parametrize("rank", [1, 64])
@pytest.mark.parametrize("shape", [(8, 8), (9, 301, 3), (181, 321, 4), (33, 17, 1)])
def test_any_size_and_rank_gives_a_mask_and_a_background_to_match(shape, rank):
    subtractor, rng = BackgroundSubtractor(rank=rank), np.random.default_rng(0)
    scene = rng.integers(50, 200, shape, np.uint8)
    for step in range(50):
        frame = scene.copy()
        frame[:6, step % 3 : 6] = 255 if step > 45 else scene[:6, step % 3 : 6]
        assert subtractor.apply(frame).shape == shape[:2]
    assert subtractor.getBackgroundImage().shape == np.squeeze(scene).shape
    assert orthonormality_error(subtractor.basis) < 1e-5


def test_background_image_is_sharp_and_lacks_the_object():
    stage = Stage().settle()
    stage.hold(stage.with_box(100, 80)[0], 10)
    assert np.abs(stage.subtractor.getBackgroundImage() - stage.background).mean() < 1.5


@pytest.mark.parametrize("freeze", ["rate", "step"])
def test_frozen_model_learns_nothing(freeze):
    stage = Stage(absorb_after=0.5).settle()
    subtractor = stage.subtractor
    basis, background = subtractor.basis, subtractor.getBackgroundImage()
    options = {"learningRate": 0} if freeze == "rate" else subtractor.configure(step=0) or {}
    visited, truth = stage.with_box(100, 80)
    for picture in [stage.new_background()] * 40 + [visited] * 40:
        mask = stage.show(picture, **options)
        assert subtractor.distance == 0
    assert overlap(mask, truth) > 0.9
    assert np.array_equal(subtractor.basis, basis)
    assert np.array_equal(subtractor.getBackgroundImage(), background)


def test_learning_rate_of_one_starts_again():
    stage = Stage().settle()
    visited, _ = stage.with_box(100, 80)
    assert stage.show(visited).any()
    assert not stage.show(visited, learningRate=1).any()
    assert not stage.hold(visited, 50).any()


def test_larger_step_adapts_faster():
    errors = []
    for step in (0.002, 0.1):
        stage = Stage((160, 120), rank=1, step=step)
        stage.hold(stage.background, 300)
        tinted = stage.background + stage.new_background() / 8 - 15
        stage.hold(tinted, 30)
        errors.append(np.abs(stage.subtractor.getBackgroundImage() - tinted).mean())
    assert errors[1] < errors[0] / 2


def test_step_of_one_stays_sound():
    stage = Stage(step=1)
    stage.hold(stage.background, 200)
    assert orthonormality_error(stage.subtractor.basis) < 1e-4
    assert stage.finds_a_walker()


def test_mask_is_written_to_a_given_array():
    stage, target = Stage().settle(), np.full((240, 320), 9, np.uint8)
    picture, truth = stage.with_box(100, 80)
    assert stage.subtractor.apply(stage.film(picture), target, -1) is target
    assert overlap(target, truth) > 0.9


@pytest.mark.parametrize(
    "change", [{"rank": 1}, {"rank": 30}, {"step": 0.1}, {"detail": "full"}, {"detail": 70}]
)
def test_change_of_setting_keeps_the_model_without_a_flash(change):
    stage = Stage().settle()
    picture, truth = stage.with_box(100, 80)
    stage.show(picture)
    stage.subtractor.configure(**change)
    for _ in range(10):
        assert overlap(stage.show(picture), truth) > 0.8
    assert share(stage.hold(stage.background, 10)) == 0
    assert stage.subtractor.basis.shape[1] == stage.subtractor.settings.rank
    assert orthonormality_error(stage.subtractor.basis) < 1e-5


def test_frames_may_change_size():
    stage = Stage().settle()
    picture, truth = stage.with_box(100, 80)
    for frame in [stage.background] * 3 + [picture]:
        mask = stage.subtractor.apply(stage.film(frame).repeat(2, 0).repeat(2, 1))
    assert overlap(mask, truth.repeat(2, 0).repeat(2, 1)) > 0.9


def test_keywords_override_settings():
    assert BackgroundSubtractor(Settings(rank=3, step=0.1), rank=4).settings == Settings(
        rank=4, step=0.1
    )


@pytest.mark.parametrize(
    ("frame", "options", "cause"),
    [
        (None, {}, "None"),
        (np.zeros((20, 20), np.float32), {}, "uint8"),
        (np.zeros((20, 20, 2), np.uint8), {}, "grey, BGR or BGRA"),
        (np.zeros((0, 20), np.uint8), {}, "grey, BGR or BGRA"),
        (np.zeros((4, 400), np.uint8), {}, "least size"),
        (np.broadcast_to(np.uint8(0), (10**6, 10**6)), {}, "above the limit"),
        (np.zeros((20, 20), np.uint8), {"timestamp": np.nan}, "timestamp"),
        (np.zeros((20, 20), np.uint8), {"learningRate": np.nan}, "learningRate"),
    ],
)
def test_bad_call_names_its_cause_and_harms_nothing(frame, options, cause):
    stage = Stage().settle()
    with pytest.raises(VisionAppError, match=cause):
        stage.subtractor.apply(frame, **options)
    assert stage.finds_a_walker()


def test_refused_frame_does_not_start_the_model_again():
    stage = Stage().settle()
    before = pickle.dumps(stage.subtractor)
    with pytest.raises(VisionAppError, match="least size"):
        stage.subtractor.apply(np.zeros((4, 400), np.uint8), learningRate=1)
    assert np.array_equal(pickle.loads(before).basis, stage.subtractor.basis)
    assert stage.finds_a_walker()


def test_too_large_a_model_is_refused_before_it_is_made():
    with pytest.raises(ValueError, match="lower the rank or the detail"):
        BackgroundSubtractor(rank=64, detail="full").apply(np.zeros((2160, 3840), np.uint8))


def masks_of_a_walk(stage):
    return [stage.show(stage.with_box(4 * step, 80)[0]) for step in range(30)]


def test_results_do_not_depend_on_threads(monkeypatch):
    stage = Stage(detail="full").settle()
    twins = [copy.deepcopy(stage) for _ in range(2)]
    with threads.thread_limit(1):
        expected = masks_of_a_walk(stage)
    monkeypatch.setattr(threads, "thread_count", lambda: 3)
    monkeypatch.setattr(threads, "_BYTES_PER_THREAD", 1024)
    with ThreadPoolExecutor(2) as pool:
        for twin, masks in zip(twins, pool.map(masks_of_a_walk, twins), strict=True):
            assert np.array_equal(masks, expected)
            assert np.array_equal(twin.subtractor.basis, stage.subtractor.basis)


_COUNT_KERNELS = """
import sys
import numpy as np
from numba.core.dispatcher import Dispatcher
from vision_app import Settings
from vision_app import BackgroundSubtractor, Region
from vision_app._model import BackgroundModel
from vision_app._pictures import Planes
BackgroundSubtractor().apply(np.zeros((8, 8), np.uint8))
from tests.model.scenes import Stage
def count():
    modules = [module for name, module in sys.modules.items() if name.startswith("vision_app._")]
    values = [value for module in modules for value in vars(module).values()]
    kernels = [value for value in values if isinstance(value, Dispatcher)]
    return {f"{k.py_func.__name__}{types}" for k in kernels for types in k.signatures}
before = count()
for detail in ("auto", "full"):
    stage = Stage(detail=detail, absorb_after=1, ignore=[Region(points=[(0, 0), (0, 1), (0.1, 0)])])
    stage.hold(stage.with_box(50, 50)[0], 41)
    stage.hold(stage.background, 20)
    stage.hold(np.roll(stage.background, 5, 1), 3)
    stage.subtractor.getBackgroundImage(), stage.subtractor.basis
    stage.hold(stage.with_box(100, 80)[0], 40)
    stage.hold(stage.background * 2, 10)
    stage.hold(stage.new_background(), 50)
    stage.subtractor.configure(rank=12, detail=99)
    stage.subtractor.apply(stage.film(stage.background)[..., 0])
    stage.subtractor.configure(rank=1)
    stage.show(stage.background)
plane = np.zeros((1080, 1920), np.uint8)
BackgroundModel(Settings()).track(Planes(plane, plane, plane, 1920, 1080), None)
print(*count() - before, sep="\\n", end="")
"""


def test_first_frame_leaves_no_kernel_to_compile_later():
    run = subprocess.run([sys.executable, "-c", _COUNT_KERNELS], capture_output=True, text=True)
    assert (run.returncode, run.stdout) == (0, ""), run.stderr


def test_only_a_full_cache_counts_as_compiled(tmp_path):
    def answer(**environment):
        code = "from vision_app._model import is_compiled; print(is_compiled(), is_compiled())"
        words = [sys.executable, "-c", code]
        return subprocess.check_output(words, env=os.environ | environment, text=True).split()

    warm_up()
    assert answer() == ["True", "True"]
    assert answer(NUMBA_CACHE_DIR=str(tmp_path)) == ["False", "False"]
