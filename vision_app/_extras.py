"""Packages that only one feature needs. Each group is an extra in pyproject.toml."""

import os
import subprocess
import sys
from importlib import invalidate_caches
from importlib.util import find_spec

from vision_app._errors import SettingsError

# For each extra, the top-level modules that it provides, and the requirement behind each.
EXTRAS = {
    "cluster": {"distributed": "distributed>=2024.8"},
    "labels": {"timm": "timm>=1", "torch": "torch>=2.6", "transformers": "transformers>=5"},
    "mqtt": {"paho": "paho-mqtt>=2.1"},
}


def require_extra(extra: str, feature: str) -> None:
    """Call this before importing an extra's modules. Under run.py, it installs a missing one."""
    if _missing(extra) and (run_py := os.environ.get("VISION_APP_RUN_PY")):
        subprocess.call([sys.executable, run_py, "install", extra], stdin=subprocess.DEVNULL)
        invalidate_caches()
    if missing := _missing(extra):
        python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
        packages = " ".join(f'"{requirement}"' for requirement in missing)
        # A SettingsError gives exit status 2, which tells a service manager not to restart.
        raise SettingsError(
            f"{feature} needs the extra [{extra}]; install it with:"
            f" {python} -m pip install {packages}"
        )


def _missing(extra: str) -> list[str]:
    return [requirement for module, requirement in EXTRAS[extra].items() if not find_spec(module)]
