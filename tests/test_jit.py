"""Cached kernels must not outlive an upgrade of the code that they were compiled from."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import vision_app

_CALLER = """
from vision_app._jit import lean_kernel
from vision_app.middle import AMOUNT

@lean_kernel
def amount():
    return AMOUNT
"""
_ASK = "from vision_app.caller import amount; print(amount(), len(amount.stats.cache_hits))"


def test_kernel_is_compiled_again_when_a_module_that_it_draws_on_changes(tmp_path):
    package = tmp_path / "vision_app"
    package.mkdir()
    shutil.copy(Path(vision_app.__file__).with_name("_jit.py"), package)
    (package / "__init__.py").touch()
    (package / "caller.py").write_text(_CALLER)
    (package / "middle.py").write_text("from vision_app.source import AMOUNT\n")

    def answer(amount):
        (package / "source.py").write_text(f"AMOUNT = {amount}\n")
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        words = [sys.executable, "-B", "-c", _ASK]
        return subprocess.check_output(words, cwd=tmp_path, env=environment, text=True).split()

    assert [answer(1), answer(1), answer(2)] == [["1", "0"], ["1", "1"], ["2", "0"]]
