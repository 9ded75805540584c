#!/usr/bin/env python3
"""Runs vision-app from a checkout. The first run sets up .venv with the locked versions.

    python run.py [ARGUMENTS]            as `vision-app`: the window, demo, process, evaluate
    python run.py test [ARGUMENTS]       the tests; the arguments go to pytest
    python run.py benchmark [ARGUMENTS]  the benchmarks

This file needs only the standard library, and old Pythons must be able to read it and say so.
"""

import hashlib
import os
import signal
import subprocess
import sys
from pathlib import Path

OLDEST_PYTHON = (3, 11)

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
LOCK = ROOT / "requirements.lock"
TOOLS = {"test": "pytest", "benchmark": "benchmarks"}  # these need the `dev` extra


def main(arguments):
    if sys.version_info < OLDEST_PYTHON:
        fail("Python {}.{} or newer is needed; this is {}".format(*OLDEST_PYTHON, sys.version))
    tool = TOOLS.get(arguments[0]) if arguments else None
    set_up(with_tools=tool is not None)
    if tool == "pytest":
        os.chdir(ROOT)
    module = [tool, *arguments[1:]] if tool else ["vision_app", *arguments]
    hand_over([str(PYTHON), "-P", "-m", *module])  # -P: the user's folder holds no modules of ours


def set_up(*, with_tools):
    """Install what is missing. A stamp, written last, says what was installed from what."""
    recipe = b"".join([LOCK.read_bytes(), (ROOT / "pyproject.toml").read_bytes(), bytes(ROOT)])
    digest, stamp = hashlib.sha256(recipe).hexdigest(), VENV / "installed"
    wanted = digest + (" dev" if with_tools else "")
    if PYTHON.exists() and stamp.exists() and stamp.read_text().startswith(wanted):
        return
    print(f"Setting up {VENV}. This takes a minute or two, once.", file=sys.stderr)
    stamp.unlink(missing_ok=True)
    has_pip = PYTHON.exists() and succeeds(PYTHON, "-c", "import pip")
    if not has_pip and not succeeds(sys.executable, "-m", "venv", "--clear", VENV):
        fail(f"{VENV} could not be made; Debian and Ubuntu need the package python3-venv for it")
    pip = [PYTHON, "-m", "pip", "install", "-qq", "--disable-pip-version-check"]
    if not succeeds(*pip, "--constraint", LOCK.name, "--editable", ".[dev]" if with_tools else "."):
        fail("the installation failed, for the reason above; run this again to carry on")
    stamp.write_text(wanted)


def succeeds(*command):
    # Standard input may be a video, and standard output a table: both are kept for the app.
    words = [str(word) for word in command]
    return subprocess.call(words, cwd=ROOT, stdin=subprocess.DEVNULL, stdout=sys.stderr) == 0


def hand_over(command):
    """Become the command, so that Ctrl-C and the exit status are its own."""
    if os.name != "nt":
        os.execv(command[0], command)
    child = subprocess.Popen(command)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.exit(child.wait())


def fail(reason):
    sys.exit("run.py: " + reason.splitlines()[0])


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except OSError as error:
        fail(str(error))
    except KeyboardInterrupt:
        sys.exit(130)
