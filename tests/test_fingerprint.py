import shutil

import pytest

from vision_app import _fingerprint


@pytest.fixture(scope="module")
def package(tmp_path_factory):
    copy = tmp_path_factory.mktemp("copy") / "vision_app"
    return shutil.copytree(
        _fingerprint._PACKAGE, copy, ignore=shutil.ignore_patterns("__pycache__")
    )


@pytest.mark.parametrize(
    ("pattern", "decides"),
    [
        ("_model/**/*.json", True),
        ("grassmann/_update.py", True),
        ("_analysis/events.py", True),
        ("_sources/files/decoding.py", True),
        ("_gui/window.py", False),
    ],
)
def test_code_digest_follows_what_decides_results(package, monkeypatch, pattern, decides):
    monkeypatch.setattr(_fingerprint, "_PACKAGE", package)
    digest, path = _fingerprint.code_digest.__wrapped__, next(package.glob(pattern))
    before = digest()
    path.write_bytes(path.read_bytes().replace(b"\r", b"").replace(b"\n", b"\r\n"))
    assert digest() == before
    path.write_bytes(path.read_bytes() + b" ")
    assert (digest() != before) == decides
