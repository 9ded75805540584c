"""Checks that the lock installs from wheels alone on each supported system. Needs the network."""

import os
import runpy
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
LIMITS = runpy.run_path(str(ROOT / "run.py"))
MANYLINUX = "manylinux_{}_{}".format(*LIMITS["OLDEST_GLIBC"])
INTEL_MAC = "x86_64-apple-darwin"
SYSTEMS = (
    f"x86_64-{MANYLINUX}",
    f"aarch64-{MANYLINUX}",
    "aarch64-apple-darwin",
    INTEL_MAC,
    "x86_64-pc-windows-msvc",
)
PYTHONS = ((3, 11), (3, 12), (3, 13), (3, 14))


def resolves(system: str, python: str) -> bool:
    command = [sys.executable, "-m", "uv", "pip", "compile", "--quiet", "pyproject.toml"]
    command += ["--all-extras", "--constraints", "requirements.lock", "--only-binary", ":all:"]
    command += ["--python-platform", system, "--python-version", python]
    macos = {"MACOSX_DEPLOYMENT_TARGET": "{}.{}".format(*LIMITS["OLDEST_MACOS"])}
    return not subprocess.call(command, cwd=ROOT, env=os.environ | macos, stdout=subprocess.DEVNULL)


def main() -> int:
    failures = 0
    for system in SYSTEMS:
        for version in PYTHONS:
            if system != INTEL_MAC or version <= LIMITS["NEWEST_PYTHON_ON_INTEL_MAC"]:
                python = "{}.{}".format(*version)
                succeeded = resolves(system, python)
                print(f"{system}, Python {python}: {'ok' if succeeded else 'FAILED'}", flush=True)
                failures += not succeeded
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
