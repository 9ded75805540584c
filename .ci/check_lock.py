"""Checks requirements.lock against each supported system. Needs the network."""

import os
import re
import runpy
import subprocess
import sys
import tomllib
from collections.abc import Iterator
from itertools import product
from pathlib import Path

from packaging.requirements import Requirement

ROOT = Path(__file__).resolve().parent.parent
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
LOCK = (ROOT / "requirements.lock").read_text("utf-8").splitlines()
PINS = {line.partition(" ;")[0] for line in LOCK}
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
KNOWN_TO_FAIL = {
    "av": ["18.1.0"],  # gives a stream without an end a size
    # A segfault while the kernels warm up. pyproject.toml also excludes the versions in between.
    "numba": ["0.62.1", "0.63.1", "0.65.1"],
}


def faults_in_files() -> Iterator[str]:
    for line in LOCK:
        if "://" in line or not re.fullmatch(r"[\w.-]+==[\w.]+( ; .+)?", line):
            yield f"the lock may hold only name==version, and no registry: {line}"
    ranges = {
        r.name: r.specifier for r in map(Requirement, PROJECT["dependencies"]) if not r.marker
    }
    for name, versions in KNOWN_TO_FAIL.items():
        for version in versions:
            if version in ranges[name] or f"{name}=={version}" in PINS:
                yield f"{name} {version} is known to fail, but is allowed or locked"
    hooks = (ROOT / ".pre-commit-config.yaml").read_text("utf-8")
    for pin in set(re.findall(r"ruff==[\d.]+", hooks)) - PINS:
        yield f".pre-commit-config.yaml has {pin}, and the lock another version"


def faults_on(system: str, python: str) -> Iterator[str]:
    """Everything must install from wheels alone, in a version that the lock names."""
    command = [sys.executable, "-m", "uv", "pip", "compile", "pyproject.toml"]
    extras = PROJECT["optional-dependencies"].keys() - (
        {"labels"} if system == INTEL_MAC else set()
    )
    command += [f"--extra={extra}" for extra in extras]  # torch has no wheels for Intel Macs
    command += ["--constraints", "requirements.lock", "--only-binary", ":all:"]
    command += ["--python-platform", system, "--python-version", python]
    command += ["--no-header", "--no-annotate"]
    env = os.environ | {"MACOSX_DEPLOYMENT_TARGET": "{}.{}".format(*LIMITS["OLDEST_MACOS"])}
    resolved = subprocess.run(command, cwd=ROOT, env=env, capture_output=True, text=True)
    if resolved.returncode:
        yield f"{system}, Python {python}: {resolved.stderr}"
    elif unlocked := set(resolved.stdout.split()) - PINS:
        yield f"{system}, Python {python}: the lock lacks {', '.join(sorted(unlocked))}"


def main() -> int:
    faults = list(faults_in_files())
    for system, version in product(SYSTEMS, PYTHONS):
        if system != INTEL_MAC or version <= LIMITS["NEWEST_PYTHON_ON_INTEL_MAC"]:
            faults += faults_on(system, "{}.{}".format(*version))
    print("\n".join(faults) or "The lock suits every supported system.")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
