"""What the tests need from the system and cannot get from pip."""

import os
import subprocess
import sys
from functools import cache

import pytest


def require(available, reason):
    """Skip the test if something is not installed. CI installs everything, so there it fails."""
    if available:
        return
    if os.environ.get("CI") == "true":
        pytest.fail(reason, pytrace=False)
    pytest.skip(reason)


@cache
def qt_fault():
    """Why Qt cannot start here, or "". Asked of a child, because Qt aborts when it cannot."""
    start = "from PyQt6 import QtTest, QtWidgets; QtWidgets.QApplication(['probe'])"
    child = subprocess.run([sys.executable, "-c", start], capture_output=True, text=True)
    if child.returncode == 0:
        return ""
    lines = child.stderr.strip().splitlines() or [f"exit status {child.returncode}"]
    return next((line for line in lines if "lib" in line and ".so" in line), lines[-1])
