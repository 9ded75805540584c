#!/usr/bin/env python3
"""Runs vision-app from a checkout. The first run sets up .venv with the locked versions.

    python run.py [ARGUMENTS]            as `vision-app`: the window, demo, process, watch, evaluate
    python run.py test [ARGUMENTS]       the tests, on all cores; the arguments go to pytest
    python run.py benchmark [ARGUMENTS]  the benchmarks
    python run.py install [EXTRA...]     only sets up .venv, with these extras of pyproject.toml

This file needs only the standard library, and old Pythons must be able to read it and say so.
"""

import hashlib
import os
import platform
import signal
import subprocess
import sys
import sysconfig
from pathlib import Path

OLDEST_PYTHON = (3, 11)
# The oldest systems for which all of the lock has wheels. .ci/check_lock.py holds it to these.
OLDEST_MACOS = (14, 0)
OLDEST_GLIBC = (2, 34)
NEWEST_PYTHON_ON_INTEL_MAC = (3, 13)

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
LOCK = ROOT / "requirements.lock"
# These need the `dev` extra.
TOOLS = {"test": ["pytest", "-n", "logical", "--dist", "worksteal"], "benchmark": ["benchmarks"]}


def main(arguments):
    if sys.version_info < OLDEST_PYTHON:
        fail("Python {}.{} or newer is needed; this is {}".format(*OLDEST_PYTHON, sys.version))
    command = arguments[0] if arguments else None
    if command == "install":
        set_up(arguments[1:])
        return
    set_up(["dev"] if command in TOOLS else [])
    if command in TOOLS:
        module = [*TOOLS[command], *arguments[1:]]
    else:
        module = ["vision_app", *arguments]
        # The app runs `install` through this when a feature first needs an extra: see _extras.py.
        os.environ["VISION_APP_RUN_PY"] = str(ROOT / "run.py")
    if command == "test":
        os.chdir(ROOT)
    hand_over([str(PYTHON), "-P", "-m", *module])  # -P: the user's folder holds no modules of ours


def set_up(extras):
    """Install what is missing. A stamp, written last, says what was installed from what."""
    project = (ROOT / "pyproject.toml").read_bytes()
    digest = hashlib.sha256(LOCK.read_bytes() + project + bytes(ROOT)).hexdigest()
    stamp = VENV / "installed"
    old_digest, *installed = (stamp.read_text() if stamp.exists() else "").split(" ")
    if PYTHON.exists() and old_digest == digest and set(extras) <= set(installed):
        return
    import tomllib  # not at the top, where it would stop an old Python

    offered = tomllib.loads(project.decode())["project"]["optional-dependencies"].keys()
    for extra in set(extras) - offered:
        fail(f"there is no extra {extra!r}; the extras are {', '.join(offered)}")
    extras = sorted(offered & {*installed, *extras})  # earlier ones follow the lock too
    target = f".[{','.join(extras)}]" if extras else "."
    if reason := why_unsupported():
        fail(reason)
    print(f"Installing {target} in {VENV}. This takes a minute or two, once.", file=sys.stderr)
    has_pip = PYTHON.exists() and succeeds(PYTHON, "-c", "import pip")
    if not has_pip and not succeeds(sys.executable, "-m", "venv", "--clear", VENV):
        fail(f"{VENV} could not be made; Debian and Ubuntu need the package python3-venv for it")
    pip = [PYTHON, "-m", "pip", "install", "-qq", "--disable-pip-version-check"]
    pip += ["--only-binary", ":all:"]  # compiling OpenCV or LLVM would take hours, and then fail
    if old_digest != digest:  # else a failure costs only the new extra, and all else runs offline
        stamp.write_text(" ".join(["unfinished", *installed]))
    if not succeeds(*pip, "--constraint", LOCK.name, "--editable", target):
        fail(
            "the installation failed, for the reason above. If no version of a package was found, "
            "there is no network, or no build of it for this system and Python: see README.md"
        )
    stamp.write_text(" ".join([digest, *extras]))


def why_unsupported():
    """Said here, since pip would only report that it finds no version of some package."""
    if sys.maxsize < 2**32:
        return "a 64-bit system and Python are needed; this Python is 32-bit"
    if sys.platform == "darwin":
        version = platform.mac_ver()[0]
        # A Python that was built for older systems is told 10.16 by all newer ones.
        if version != "10.16" and is_older(version, OLDEST_MACOS):
            return f"macOS {version} is too old; {OLDEST_MACOS[0]} or newer is needed"
        if platform.machine() == "x86_64" and sys.version_info[:2] > NEWEST_PYTHON_ON_INTEL_MAC:
            return "an Intel Mac needs Python {}.{} or older".format(*NEWEST_PYTHON_ON_INTEL_MAC)
    if sys.platform == "linux":
        library, version = platform.libc_ver()
        if library != "glibc" or is_older(version, OLDEST_GLIBC):
            found = f"glibc {version}" if library == "glibc" else "another C library"
            needed = "glibc {}.{} or newer".format(*OLDEST_GLIBC)
            return f"this Linux has {found}; {needed} is needed, as in Debian 12 or Ubuntu 22.04"
    if sysconfig.get_platform() == "win-arm64":
        return "on Windows for ARM, install the x64 build of Python and run this with it"
    return None


def is_older(version, oldest):
    return (*map(int, version.split(".")), 0)[:2] < oldest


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
