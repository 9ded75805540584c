import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fitting import __main__ as command
from fitting import alterations
from fitting.cases import make_cases
from fitting.clips import Clip
from fitting.generated import scenery
from fitting.gradients import gradients
from fitting.trials import UNIT, Example
from tests.model.planes import floats, seeds
from tests.model.scenes import Stage
from vision_app._model.foreground import plain
from vision_app._model.parameters import FITTED, Classifier, Tuning


def loss(classifier, example):
    features = example.features.transpose(1, 0, 2) / UNIT
    chance = 1 / (1 + np.exp(-plain.smooth(plain.classify(features, classifier))))
    return -4 * (example.moving * chance**0.25 + example.still * (1 - chance) ** 0.25).sum()


@settings(max_examples=20)
@given(seeds, st.integers(2, 14), st.integers(2, 14))
def test_gradient_is_that_of_the_loss_through_the_models_own_stages(rng, rows, columns):
    layers = [floats(rng, *shape) / 4 for shape in ((25, 3), (28, 6), (7, 3))]
    classifier = Classifier(layers[0], np.array([0, 1, 3]), *layers[1:])
    moving = rng.integers(0, 2, (rows, columns)).astype(np.float16)
    example = Example(
        (UNIT * floats(rng, 24, rows, columns) * rng.integers(2, size=(rows, 1))).astype("i2"),
        moving,
        1 - moving,
        1.0,
    )
    for name, found in zip(
        ("context", "hidden", "output"), gradients(classifier, example), strict=True
    ):
        way = 1e-7 * rng.normal(size=found.shape)
        up, down = (
            loss(classifier._replace(**{name: getattr(classifier, name) + step}), example)
            for step in (way, -way)
        )
        assert (found * way).sum() == pytest.approx((up - down) / 2, rel=0.01, abs=1e-10)


@pytest.mark.parametrize("alteration", [*alterations.BEHIND_OBJECTS, *alterations.OVER_OBJECTS])
def test_alterations_change_the_frames_and_label_no_object(alteration):
    rng = np.random.default_rng(1)
    clip = scenery(rng, 60)
    before = clip.frames.copy()
    alteration(clip, rng)
    assert (clip.frames != before).any()
    assert not clip.labels.any()


@pytest.fixture
def dataset(tmp_path):
    for seed in range(3):
        stage, folder = Stage((96, 64), seed), tmp_path / "set" / "boxes" / f"clip{seed}"
        for name in ("input", "groundtruth"):
            (folder / name).mkdir(parents=True)
        for number in range(1, 81):
            picture, truth = stage.with_box(2 * number - 100, 20, 16, 20)
            frame = stage.film(picture if number > 50 else stage.background)
            cv2.imwrite(str(folder / f"input/in{number:06}.png"), frame)
            if number > 50:
                cv2.imwrite(str(folder / f"groundtruth/gt{number:06}.png"), np.uint8(255) * truth)
    return tmp_path / "set"


def test_all_that_is_made_from_a_sequence_is_left_out_with_it(dataset, tmp_path, monkeypatch):
    monkeypatch.setattr("fitting.cases._GENERATED", {})
    cases = make_cases(
        [dataset], [(str(dataset / "boxes/clip2/input"), 0, 1.9)], 1, tmp_path / "store"
    )
    folds = {
        name: {case.fold for case in cases if case.name == name}
        for name in ("clip0", "clip2", "empty-0")
    }
    assert folds == {"clip0": {0}, "clip2": {2}, "empty-0": {2}}
    assert all(len(Clip.load(case.folder).scored()) for case in cases)


def test_store_is_not_reused_for_other_footage(dataset, tmp_path, monkeypatch):
    monkeypatch.setattr("fitting.cases._GENERATED", {})
    monkeypatch.setattr("fitting.cases._draw", lambda *_: None)
    for clip in "clip0", "clip1":
        source, store = dataset / "boxes" / clip / "input", tmp_path / "store"
        cases = make_cases([dataset], [(str(source), 0, 0.2)], 0, store)
        kept = Clip.load(cases[0].folder.parent.parent / "empty-0")
        assert np.array_equal(kept.frames[0], cv2.imread(str(source / "in000001.png")))


def test_command_gives_the_same_weights_again_and_they_find_objects(dataset, tmp_path, capsys):
    outputs = tmp_path / "first.json", tmp_path / "second.json"
    for output in outputs:
        words = ["--copies", "0", "--steps", "150", "--jobs", "1"]
        command.main([str(dataset), "--output", str(output), *words])
    left_out = next(line for line in capsys.readouterr().out.splitlines() if "clip0" in line)
    assert float(left_out.split("|")[2]) > 0.9
    assert outputs[0].read_bytes() == outputs[1].read_bytes()
    assert Tuning.read(output).classifier.hidden.shape == FITTED.classifier.hidden.shape
