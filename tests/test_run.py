"""run.py on systems that are simulated."""

import runpy
import subprocess
from pathlib import Path
from types import SimpleNamespace

import pytest


@pytest.fixture
def script(tmp_path):
    names = runpy.run_path(str(Path(__file__).parent.parent / "run.py"))["main"].__globals__
    names |= {"VENV": tmp_path, "PYTHON": tmp_path / "python"}
    return names


@pytest.mark.parametrize(
    ("system", "version", "machine", "python", "complaint"),
    [
        ("darwin", "14.0", "arm64", 14, None),
        ("darwin", "26", "x86_64", 13, None),
        ("darwin", "13.6.1", "arm64", 12, "macOS 13.6.1 is too old; 14 or newer"),
        ("darwin", "15.1", "x86_64", 14, "an Intel Mac needs Python 3.13 or older"),
        ("linux", "2.36", "aarch64", 11, None),
        ("linux", "2.31", "x86_64", 11, "has glibc 2.31"),
        ("linux", "2.36", "armv7l", 11, "64-bit"),
    ],
)
def test_a_system_without_wheels_is_told_so(script, system, version, machine, python, complaint):
    bits = 32 if machine == "armv7l" else 64
    script["sys"] = SimpleNamespace(
        platform=system, maxsize=2 ** (bits - 1) - 1, version_info=(3, python)
    )
    script["platform"] = SimpleNamespace(
        mac_ver=lambda: (version,), libc_ver=lambda: ("glibc", version), machine=lambda: machine
    )
    reason = script["why_unsupported"]()
    assert complaint in reason if complaint else reason is None


@pytest.fixture
def pip(script, monkeypatch):
    """Notes each `pip install` in `installs`, and gives it the exit status `status`."""

    def call(words, **_):
        script["PYTHON"].touch()
        if "install" not in words:
            return 0
        pip.installs.append(" ".join(words))
        return pip.status

    pip = SimpleNamespace(installs=[], status=0)
    monkeypatch.setattr(subprocess, "call", call)
    return pip


def test_nothing_is_compiled(script, pip):
    script["set_up"]([])
    assert "--only-binary :all:" in pip.installs[0]


def test_extras_are_installed_once_and_follow_a_new_lock(script, pip, tmp_path):
    for extras in ([], ["mqtt"], [], ["mqtt"], ["cluster"]):
        script["main"](["install", *extras])
    script["LOCK"] = tmp_path / "new.lock"
    script["LOCK"].touch()
    script["set_up"]([])
    targets = [install.split()[-1] for install in pip.installs]
    assert targets == [".", ".[mqtt]", ".[cluster,mqtt]", ".[cluster,mqtt]"]


def test_an_extra_that_cannot_be_installed_costs_nothing_else(script, pip):
    script["set_up"]([])
    pip.status = 1
    with pytest.raises(SystemExit, match="installation failed"):
        script["set_up"](["mqtt"])
    with pytest.raises(SystemExit, match="no extra 'mqqt'"):
        script["set_up"](["mqqt"])
    script["set_up"]([])
    assert len(pip.installs) == 2
