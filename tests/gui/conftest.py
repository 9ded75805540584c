import re
import threading

import psutil
import pytest
from PyQt6.QtCore import QEvent

from tests.footage import square_scene, write_video
from tests.gui.driver import Driver
from vision_app._gui.application import prepare
from vision_app._gui.memory import MemoryFile
from vision_app._model import warm_up


@pytest.fixture(scope="session")
def application(qapp):
    warm_up()
    return prepare()


@pytest.fixture
def new_window(application, qtbot, monkeypatch):
    """Opens windows. The test fails if closing them leaves a thread or a child process."""
    threads, children = set(threading.enumerate()), set(psutil.Process().children())
    drivers = []

    def new(settings=None):
        drivers.append(Driver(qtbot, monkeypatch, settings))
        return drivers[-1]

    yield new
    for driver in drivers:
        driver.window.close()
        driver.window.deleteLater()
    application.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    assert not _new_threads(threads)
    assert set(psutil.Process().children()) <= children


@pytest.fixture
def app(new_window):
    return new_window()


@pytest.fixture
def memory_path():
    path = MemoryFile().path
    path.parent.mkdir(parents=True, exist_ok=True)
    return path


@pytest.fixture(scope="session")
def clip(tmp_path_factory):
    """Six seconds at 25 frames a second. A square crosses it from 2.4 s to 4 s."""
    path = tmp_path_factory.mktemp("clips") / "yard.mp4"
    return write_video(path, square_scene(150, leaves=100))


def _new_threads(before):
    # The kernels' pool belongs to the process, and a request's thread to the test's server.
    not_the_windows = re.compile("vision-app-kernel_|process_request_thread")
    return [
        each
        for each in set(threading.enumerate()) - before
        if not not_the_windows.search(each.name)
    ]
