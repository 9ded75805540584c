"""Cached kernels load lightly, and do not outlive the code that they were compiled from."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import vision_app

_CALLER = """
from vision_app._compiled.jit import lean_kernel
from vision_app.middle import AMOUNT

@lean_kernel
def amount():
    return AMOUNT
"""
_CALLEE_AND_CALLER = """
import numpy as np
from vision_app._compiled.jit import formula, kernel

@formula
def twice(x):
    return 2 * x

@kernel
def evens(count):
    out = np.empty(count)
    for k in range(count):
        out[k] = twice(k)
    return out

@kernel
def last_even(count):
    return evens(count)[-1]
"""


@pytest.fixture
def package(tmp_path):
    package = tmp_path / "vision_app"
    shutil.copytree(Path(vision_app.__file__).with_name("_compiled"), package / "_compiled")
    (package / "__init__.py").touch()
    return package


def printed_by(package, code):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(package.parent / "cache")}
    words = [sys.executable, "-B", "-c", code]
    return subprocess.check_output(words, cwd=package.parent, env=environment, text=True).split()


def test_kernel_is_compiled_again_when_a_module_that_it_draws_on_changes(package):
    (package / "caller.py").write_text(_CALLER)
    (package / "middle.py").write_text("from vision_app.source import AMOUNT\n")

    def answer(amount):
        (package / "source.py").write_text(f"AMOUNT = {amount}\n")
        ask = "from vision_app.caller import amount; print(amount(), len(amount.stats.cache_hits))"
        return printed_by(package, ask)

    assert [answer(1), answer(1), answer(2)] == [["1", "0"], ["1", "1"], ["2", "0"]]


DAMAGE = {
    "empty": lambda data: b"",
    "cut off": lambda data: data[: len(data) // 2],
    "overwritten": lambda data: data[: len(data) // 2] + bytes(64) + data[len(data) // 2 + 64 :],
}


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_damaged_cache_file_is_compiled_again_and_mended(package, suffix, damage):
    (package / "caller.py").write_text(_CALLER)
    (package / "middle.py").write_text("AMOUNT = 7\n")
    ask = "from vision_app.caller import amount; print(amount(), len(amount.stats.cache_hits))"
    printed_by(package, ask)
    (file,) = package.parent.rglob(f"cache/*/*.{suffix}")
    file.write_bytes(DAMAGE[damage](file.read_bytes()))
    assert [printed_by(package, ask) for _ in range(2)] == [["7", "0"], ["7", "1"]]


def test_cached_kernel_runs_without_the_compiler_and_can_still_be_linked(package):
    (package / "evens.py").write_text(_CALLEE_AND_CALLER)
    ask = (
        "import sys; from vision_app.evens import *\n"
        "print(evens(3).sum(), 'numba.np.arrayobj' in sys.modules)\n"
    )
    assert printed_by(package, ask) == ["6.0", "True"]
    ask += "print(last_even(5), len(last_even.stats.cache_hits))"
    assert printed_by(package, ask) == ["6.0", "False", "8.0", "0"]
    assert printed_by(package, ask) == ["6.0", "False", "8.0", "1"]
