"""From the command to the first frame: the checks before Qt starts, and the first compile."""

import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

import vision_app._model
from tests.system import require
from vision_app._gui import preflight
from vision_app._gui.engine import kernels

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="elsewhere Qt always can start")

COMMAND = [sys.executable, "-m", "vision_app"]


def desktop(**variables):
    unset = "DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM", "XDG_SESSION_TYPE"
    return {name: value for name, value in os.environ.items() if name not in unset} | variables


def refusal(environment):
    done = subprocess.run(COMMAND, env=environment, capture_output=True, text=True, timeout=120)
    (line,) = done.stderr.splitlines()
    assert done.returncode == 1
    assert "vision-app process" in line
    return line


def wait_for(condition):
    deadline = time.monotonic() + 240
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


@pytest.fixture
def x_display():
    require(shutil.which("Xvfb"), "Xvfb is not installed")
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1280x720x24", "-nolisten", "tcp"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        yield f":{int(server.stdout.readline())}"
        server.terminate()


@pytest.fixture
def empty_cache(monkeypatch, tmp_path):
    """As on the first run. The compile lasts until the file that this returns is made."""
    compiled = tmp_path / "compiled"
    waiting = f"import os, time\nwhile not os.path.exists({str(compiled)!r}): time.sleep(0.05)"

    def is_compiled():
        assert threading.current_thread() is not threading.main_thread()
        return compiled.exists()

    monkeypatch.setattr(vision_app._model, "is_compiled", is_compiled)
    monkeypatch.setattr(kernels, "COMPILE", [sys.executable, "-c", waiting])
    return compiled


@linux_only
def test_no_display_points_to_process():
    assert "no display" in refusal(desktop())


@linux_only
def test_unknown_platform_is_named():
    assert "'nonsense'" in refusal(desktop(QT_QPA_PLATFORM="nonsense"))


@linux_only
def test_missing_library_is_named_with_its_package(tmp_path):
    """A copy of Qt's real X library is made to ask for a library that does not exist."""
    from PyQt6.QtCore import QLibraryInfo

    libraries = Path(QLibraryInfo.path(QLibraryInfo.LibraryPath.LibrariesPath))
    name = "libQt6XcbQpa.so.6"
    original = (libraries / name).read_bytes()
    (tmp_path / name).write_bytes(original.replace(b"cursor.so.0", b"cursor.so.9"))
    environment = desktop(QT_QPA_PLATFORM="xcb", LD_LIBRARY_PATH=f"{tmp_path}:{libraries}")
    assert "libxcb-cursor9" in refusal(environment).partition("apt install")[2]


@pytest.mark.parametrize(
    ("log", "advice"),
    [
        ("ImportError: libEGL.so.1: cannot open shared object file", "apt install libegl1`"),
        ("libxkbcommon-x11.so.0: cannot open shared object file", "libxkbcommon-x11-0`"),
        ("libglib-2.0.so.0: cannot open shared object file", "libglib2.0-0`"),
        ("qt.qpa.xcb: could not connect to display :7\nlibxcb-cursor0 is needed", "cannot connect"),
    ],
)
def test_qts_log_is_turned_into_advice(log, advice):
    assert advice in preflight.explain(log)


def test_window_opens_without_waiting_for_numba():
    script = "import sys, vision_app._gui.application; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_window_says_that_it_is_compiling_and_plays_meanwhile(empty_cache, app, clip):
    app.until(lambda: "Compiling" in app.window.status.waiting.text())
    app.drop(clip)
    app.until(lambda: app.session.info and "Compiling" in app.workspace.grid.waiting.text())
    app.until(lambda: (app.frame or 0) > 2)
    app.type_into(app.fields["rank"].box, "4")
    app.press("5")
    empty_cache.touch()
    app.until(lambda: len(app.panes["basis"].pictures) == 4)


def test_closing_in_mid_compile_ends_the_compiler(empty_cache, app, clip):
    app.drop(clip)
    app.until(lambda: "Compiling" in app.session.status.waiting and psutil.Process().children())
    children = psutil.Process().children()
    app.window.close()
    assert not all(child.is_running() for child in children)


@linux_only
def test_real_first_run_in_an_x_window_can_be_interrupted(
    x_display, clip, tmp_path, preferences_path
):
    def compilers():
        with suppress(psutil.Error):
            return [each for each in app.children() if "warm_up" in " ".join(each.cmdline())]

    environment = desktop(DISPLAY=x_display, NUMBA_CACHE_DIR=str(tmp_path))
    with psutil.Popen([*COMMAND, "gui", str(clip)], env=environment) as app:
        try:
            wait_for(lambda: app.poll() is not None or compilers())
            (compiler,) = compilers()
            app.send_signal(signal.SIGINT)
            assert app.wait(120) == 130
        finally:
            with suppress(psutil.Error):
                app.kill()
    assert not compiler.is_running()
    assert preferences_path.exists()
