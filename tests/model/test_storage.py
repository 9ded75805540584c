import io
import json
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pytest

from tests.model.planes import some_parameters
from tests.model.scenes import Stage, overlap
from vision_app import BackgroundSubtractor, Region, VisionAppError
from vision_app._model import BackgroundModel
from vision_app._model.method import Method
from vision_app._model.parameters import FITTED

# Made by `saved_stage`. Every later release must open them; a new format gets a new file.
VERSIONS = [Path(__file__).with_name(f"model_version_{n}.npz") for n in range(1, 7)]
VERSION_1 = VERSIONS[0]


def saved_stage():
    return Stage((64, 48), rank=3, detail=32, absorb_after=7).settle()


def story(stage):
    """A start with an object in it, a ghost, a walker, a bump and a cut."""
    pictures = [stage.with_box(50, 30)[0]] * 45 + [stage.background] * 15
    pictures += [stage.with_box(4 * step, 40)[0] for step in range(20)]
    pictures += [np.roll(stage.background, 8, axis=1)] * 60
    return [stage.film(picture) for picture in pictures + [stage.new_background()] * 50]


def through_file(subtractor, folder):
    subtractor.save(folder / "mödel.npz")
    return BackgroundSubtractor.load(str(folder / "mödel.npz"))


def through_pickle(subtractor, folder):
    return pickle.loads(pickle.dumps(subtractor))


@pytest.mark.parametrize("copy", [through_file, through_pickle])
@pytest.mark.parametrize("moment", [0, 20, 47, 70, 90, 144, 160])
def test_loaded_model_goes_on_exactly_as_the_original(copy, moment, tmp_path):
    corner = Region(name="é", points=[(0, 0), (0.2, 0), (0, 0.2)])
    stage = Stage((160, 120), detail=80, ignore=[corner])
    frames, original = story(stage), stage.subtractor
    for frame in frames[:moment]:
        original.apply(frame)
    loaded = copy(original, tmp_path)
    assert loaded.settings == original.settings
    for frame in frames[moment:]:
        assert np.array_equal(loaded.apply(frame), original.apply(frame))
        assert loaded.distance == original.distance


@pytest.mark.parametrize("path", VERSIONS, ids=lambda path: path.stem)
def test_every_format_still_opens(path):
    stage = saved_stage()
    stage.subtractor = BackgroundSubtractor.load(path)
    assert (stage.subtractor.settings.rank, stage.subtractor.settings.absorb_after) == (3, 7)
    picture, truth = stage.with_box(10, 10, 16, 20)
    assert overlap(stage.show(picture), truth) > 0.9


@pytest.mark.parametrize("path", VERSIONS, ids=lambda path: path.stem)
def test_every_format_keeps_its_basis_background_and_settings(path, tmp_path):
    loaded = through_file(BackgroundSubtractor.load(path), tmp_path)
    with np.load(path) as old:
        settings = json.loads(old["header.json"])["settings"]
        basis = old["subspace.vectors"].T @ old["subspace.mixing"]
    assert loaded.settings.model_dump(mode="json").items() >= settings.items()
    assert np.allclose(loaded.basis, basis, atol=1e-6)
    assert np.abs(loaded.getBackgroundImage() - saved_stage().background).mean() < 2


def test_model_with_a_custom_method_goes_on_with_that_method_alone(tmp_path):
    stage = saved_stage()
    method = Method(FITTED._replace(parameters=some_parameters(np.random.default_rng(0))))
    model = BackgroundModel(stage.subtractor.settings, method)
    for _ in range(60):
        model.track(stage.film(stage.background), None)
    model.save(tmp_path / "other.npz")
    with pytest.raises(VisionAppError, match="custom method"):
        BackgroundModel.load(tmp_path / "other.npz")
    frame = stage.film(stage.with_box(10, 10, 16, 20)[0])
    loaded = BackgroundModel.load(tmp_path / "other.npz", method)
    assert loaded.track(frame, None).distance == model.track(frame, None).distance


def rewritten(member, change, path=VERSION_1):
    out = io.BytesIO()
    with zipfile.ZipFile(path) as source, zipfile.ZipFile(out, "w") as target:
        for name in source.namelist():
            data = source.read(name)
            target.writestr(name, change(data) if name == member else data)
    return out.getvalue()


def with_header(**changes):
    return rewritten("header.json", lambda data: json.dumps(json.loads(data) | changes))


def with_array(name, array, path=VERSIONS[4]):
    file = io.BytesIO()
    np.save(file, array)
    return rewritten(f"{name}.npy", lambda _: file.getvalue(), path)


BAD_FILES = {
    "empty": (lambda: b"", "not a vision-app model"),
    "pickle": (lambda: pickle.dumps([1]), "not a vision-app model"),
    "cut off": (lambda: VERSION_1.read_bytes()[:-900], "damaged"),
    "newer": (lambda: with_header(version=99), "newer vision-app"),
    "huge": (lambda: with_header(grid=[10**6] * 4), "above the limit"),
    "other grid": (lambda: with_header(grid=[64, 48, 16, 12]), "wrong shape"),
    "objects": (lambda: with_array("subspace.weights", np.array([{}] * 3)), "wrong shape or type"),
    "nan": (lambda: with_array("subspace.weights", np.full(3, np.nan)), "not finite"),
    "no noise": (lambda: with_array("noise.variance", np.zeros((3, 24, 32), "f4")), "out of range"),
    "no gain": (lambda: with_array("contrast.gain", np.array(0.0), VERSIONS[3]), "out of range"),
    "negative count": (lambda: with_array("frames", np.array(-1), VERSION_1), "out of range"),
    "skew basis": (lambda: with_array("subspace.mixing", np.ones((3, 3))), "not orthonormal"),
    "flat view": (lambda: with_array("camera.warp", np.ones((3, 3)), VERSIONS[5]), "no inverse"),
    "negative moment": (lambda: with_array("subspace.moment", -1e9 * np.eye(3)), "moments"),
}


@pytest.mark.parametrize("kind", BAD_FILES)
def test_bad_file_is_refused_with_its_cause(kind, tmp_path):
    make, cause = BAD_FILES[kind]
    (tmp_path / "bad.npz").write_bytes(make())
    with pytest.raises(VisionAppError, match=rf"bad\.npz.*{cause}"):
        BackgroundSubtractor.load(tmp_path / "bad.npz")


def test_missing_file_and_missing_folder_are_named(tmp_path):
    with pytest.raises(VisionAppError, match=r"absent\.npz"):
        BackgroundSubtractor.load(tmp_path / "absent.npz")
    with pytest.raises(VisionAppError, match="nowhere"):
        BackgroundSubtractor().save(tmp_path / "nowhere" / "model.npz")
