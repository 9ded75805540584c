"""Imports point one way, and each front end loads only what it needs."""

import ast
import os
import re
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest

import vision_app
from tests.footage import square_scene, write_video
from vision_app._extras import EXTRAS
from vision_app._model import warm_up

PACKAGE = Path(vision_app.__file__).parent
QT = {"PyQt6", "pyqtgraph"}

# A module may import from the layers above its own line, and from nothing else of ours.
LAYERS = [
    "_backoff _errors _files _ground _json _compiled",
    "_choices _demo _extras _fingerprint _pictures _settings",
    "grassmann _detection _sources",
    "_model _settings_file",
    "_analysis",
    "_pipeline",
    "_subtractor",
    "_evaluation _mog2 _results",
    "_running",
    "_gui _library",
    "_cli",
    "__init__ __main__",
]
LAYER_OF = {name: level for level, names in enumerate(LAYERS) for name in names.split()}


def imports():
    """(our top-level module, the dotted name that it imports), wherever the statement stands."""
    for path in PACKAGE.rglob("*.py"):
        importer = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                yield from ((importer, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{path} has a relative import"
                yield from ((importer, f"{node.module}.{alias.name}") for alias in node.names)


IMPORTS = {(importer, tuple(name.split(".")[:2])) for importer, name in imports()}
INTERNAL = {
    (importer, name[-1])
    for importer, name in IMPORTS
    if name[0] == "vision_app" and name[-1] not in (importer, "vision_app", "__version__")
}


def loaded_by(*arguments):
    """The modules that a command has imported when it ends."""
    script = (
        "import atexit, sys; atexit.register(lambda: print('\\n', *sys.modules))\n"
        "from vision_app._cli import main; sys.exit(main())"
    )
    words = [sys.executable, "-c", script, *arguments]
    output = subprocess.run(words, check=True, capture_output=True, text=True).stdout
    return set(output.splitlines()[-1].split())


def test_every_module_has_a_layer():
    assert {importer for importer, _ in IMPORTS} <= LAYER_OF.keys()


def test_imports_point_one_way():
    assert {pair for pair in INTERNAL if LAYER_OF[pair[0]] <= LAYER_OF[pair[1]]} == set()


@pytest.mark.parametrize(
    ("module", "strangers"),
    [
        ("grassmann", {"_pictures", "_settings", "cv2", "av"}),
        ("_model", {"_sources", "av"}),
        ("_subtractor", {"av"}),
        ("_mog2", {"av"}),
    ],
)
def test_mathematics_knows_no_images_and_the_model_no_video(module, strangers):
    known = {part for importer, name in IMPORTS if importer == module for part in name}
    assert "numpy" in known
    assert not known & strangers


def test_only_the_window_imports_qt():
    assert {importer for importer, name in IMPORTS if name[0] in QT} == {"_gui"}


def test_what_is_imported_is_what_is_declared():
    project = tomllib.loads((PACKAGE.parent / "pyproject.toml").read_text("utf-8"))["project"]
    extras = project["optional-dependencies"]
    del extras["dev"]
    assert extras == {extra: [*modules.values()] for extra, modules in EXTRAS.items()}
    requirements = sum(extras.values(), project["dependencies"])
    foreign = {name[0] for _, name in IMPORTS} - sys.stdlib_module_names - {"vision_app"}
    providers = {"AVFoundation": ["pyobjc-framework-avfoundation"], **packages_distributions()}
    providers |= {name: [name] for name in EXTRAS["labels"]}  # the tests do not install these
    used = {min(providers[name], key=len).lower().replace("_", "-") for name in foreign}
    used |= {"imagecodecs", "timm"}  # tifffile and transformers import them
    assert used == {re.split("[<>=;]", requirement)[0] for requirement in requirements}


@pytest.mark.parametrize("command", [[], ["gui"], ["demo"], ["process"], ["watch"], ["evaluate"]])
def test_help_loads_nothing_heavy(command):
    loaded = loaded_by(*command, "--help")
    assert "vision_app" in loaded
    assert ("pydantic" in loaded) == bool(command)  # only for the flags of the settings
    assert not loaded & {"numpy", "numba", "cv2", "av", "matplotlib", "rich", *QT}


def test_warm_process_loads_neither_qt_nor_scipys_algebra(tmp_path):
    warm_up()
    clip = write_video(tmp_path / "clip.mp4", square_scene(10))
    loaded = loaded_by("process", clip, "-o", tmp_path / "results")
    assert "av" in loaded
    assert not loaded & {"scipy.linalg", "numba.np.arrayobj", *QT}


def test_finished_result_is_skipped_without_numba(tmp_path):
    clip = write_video(tmp_path / "clip.mp4", square_scene(10))
    command = "process", clip, "-o", tmp_path / "results", "--save", "csv"
    assert ["numba" in loaded_by(*command) for _ in range(2)] == [True, False]


@pytest.mark.parametrize("setting", [{}, {"NUMBA_NUM_THREADS": "1"}, {"NUMBA_NUM_THREADS": "7"}])
def test_thread_count_is_the_same_before_and_after_importing_numba(setting):
    script = (
        "from vision_app._compiled.threads import thread_count\n"
        "before = thread_count(); import numba; assert thread_count() == before"
    )
    assert subprocess.run([sys.executable, "-c", script], env=os.environ | setting).returncode == 0
