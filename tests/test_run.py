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


def test_nothing_is_compiled(script, monkeypatch):
    commands = []
    monkeypatch.setattr(
        subprocess, "call", lambda words, **_: commands.append(" ".join(words)) or 0
    )
    script["set_up"](with_tools=False)
    assert "pip install" in commands[-1] and "--only-binary :all:" in commands[-1]
