"""Finds out whether Qt can start. When it cannot, Qt aborts the process instead of raising."""

import os
import re
import subprocess
import sys

_WITHOUT_WINDOW = "`vision-app process` works without a window"
_PATIENCE = 30  # seconds; an unreachable display can leave the trial waiting
_TRIAL = """
import os, sys
from PyQt6 import QtCore, QtWidgets

def log(kind, context, text):
    print(text, file=sys.stderr, flush=True)
    if kind == QtCore.QtMsgType.QtFatalMsg:
        os._exit(1)  # before Qt aborts, which would leave a crash report

QtCore.qInstallMessageHandler(log)
application = QtWidgets.QApplication(["vision-app"])
os._exit(0)
"""

# Debian's names, where they do not follow from the library's by the usual rule.
_PACKAGES = {
    "libglib-2.0.so.0": "libglib2.0-0",
    "libgthread-2.0.so.0": "libglib2.0-0",
    "libz.so.1": "zlib1g",
}
_MISSING = re.compile(r"(lib[\w.+-]+\.so\.\d+)(?:: cannot open shared object| => not found)")
_FAILED_PLUGIN = re.compile(r"Cannot load library (/.+?\.so):")


def obstacle() -> str | None:
    """Why no window can open here and what to do about it, or None if one can."""
    if sys.platform in ("win32", "darwin"):  # there, Qt's wheel brings all that it needs
        return None
    if not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))):
        return f"there is no display to open the window on; {_WITHOUT_WINDOW}"
    try:
        trial = subprocess.run(
            [sys.executable, "-P", "-c", _TRIAL],
            env={**os.environ, "QT_DEBUG_PLUGINS": "1"},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_PATIENCE,
        )
    except subprocess.TimeoutExpired:
        return f"the display does not answer; {_WITHOUT_WINDOW}"
    return f"{explain(trial.stderr)}; {_WITHOUT_WINDOW}" if trial.returncode else None


def explain(log: str) -> str:
    """The cause, from what Qt logged while it failed to start."""
    if libraries := _missing_libraries(log):
        packages = " ".join(sorted({_package(library) for library in libraries}))
        return (
            f"the window needs {', '.join(libraries)}: install that from your system's packages "
            f"(on Debian or Ubuntu, `sudo apt install {packages}`)"
        )
    if "No module named 'PyQt6" in log:
        return "the window needs PyQt6: `pip install pyqt6`"
    if unknown := re.search(r'Could not find the Qt platform plugin "(.*?)"', log):
        return f"Qt has no platform called {unknown[1]!r}: check QT_QPA_PLATFORM"
    if "could not connect to display" in log or "Failed to create wl_display" in log:
        display = os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY", "")
        return f"cannot connect to the display {display!r}"
    last_words = log.strip().rpartition("\n")[2]
    return f"Qt cannot start ({last_words or 'it gave no reason'})"


def _missing_libraries(log: str) -> list[str]:
    # The loader names only the first that is missing. ldd names all, which saves a second try.
    for plugin in set(_FAILED_PLUGIN.findall(log)):
        try:
            log += subprocess.run(["ldd", plugin], capture_output=True, text=True).stdout
        except OSError:
            break
    return sorted(set(_MISSING.findall(log)))


def _package(library: str) -> str:
    name, _, version = library.lower().partition(".so.")
    return _PACKAGES.get(library, f"{name}{'-' if name[-1].isdigit() else ''}{version}")
