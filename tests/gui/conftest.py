import re
import threading
from contextlib import closing
from dataclasses import dataclass
from math import inf

import psutil
import pytest
from PyQt6.QtCore import QEvent

from tests.footage import square_scene, write_video
from tests.gui.driver import Driver
from vision_app._gui import session
from vision_app._gui.application import prepare
from vision_app._gui.engine import folder
from vision_app._gui.remembered.preferences import PreferencesFile
from vision_app._gui.review import pool
from vision_app._model import warm_up
from vision_app._pipeline.scan.recipe import Recipe


@pytest.fixture(scope="session")
def application(qapp):
    warm_up()
    return prepare()


@pytest.fixture(autouse=True)
def private_scans(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))


@pytest.fixture
def new_window(application, qtbot, monkeypatch):
    """Opens windows. The test fails if closing them leaves a thread or a child process."""
    threads, children = set(threading.enumerate()), set(psutil.Process().children())
    drivers = []
    monkeypatch.setattr(session, "_REPORT_MILLISECONDS", 15)
    monkeypatch.setattr(pool, "_SETTLE_SECONDS", 0.01)
    monkeypatch.setattr(folder, "_SETTLE_SECONDS", 0.02)

    def new(settings=None):
        drivers.append(Driver(monkeypatch, settings))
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
def paused(app, clip):
    """A window on the first frame of the clip, which has been scanned."""
    app.open(clip, paused=True)
    app.settle()
    return app


@pytest.fixture
def scanning(monkeypatch):
    """Counts the frames that scans give to the model, and can hold a scan at some time."""
    watch, results = ScanWatch(), Recipe.detections

    def watched(recipe, source, model, after=-inf):
        with closing(results(recipe, source, model, after)) as each:
            for result in each:
                worker = threading.current_thread()
                if worker.name == "vision-app-inspector":  # it runs a model only to draw it
                    yield result
                    continue
                while result[0].time >= watch.held_at and not worker.cancel.wait(0.01):
                    pass
                watch.frames += 1
                yield result

    monkeypatch.setattr(Recipe, "detections", watched)
    return watch


@pytest.fixture
def preferences_path():
    path = PreferencesFile().path
    path.parent.mkdir(parents=True, exist_ok=True)
    return path


@pytest.fixture(scope="session")
def clip(tmp_path_factory):
    """Six seconds at 25 frames a second. A square crosses it from 2.4 s to 4 s."""
    path = tmp_path_factory.mktemp("clips") / "yard.mp4"
    return write_video(path, square_scene(150, leaves=100))


@pytest.fixture(scope="session")
def visits(tmp_path_factory):
    """Twelve seconds. A square crosses to the right at 2 to 3 s, 5.6 to 6.6 s and 9.2 to 10.2 s."""
    frames = square_scene(300, appears=999)
    for first, side in ((50, 24), (140, 12), (230, 24)):
        for step in range(26):
            frames[first + step][30 : 30 + side, 6 * step :][:, :side] = 245
    return write_video(tmp_path_factory.mktemp("clips") / "visits.mp4", frames)


@dataclass
class ScanWatch:
    frames: int = 0
    held_at: float = inf


def _new_threads(before):
    # The kernels' pool belongs to the process, and a request's thread to the test's server.
    not_the_windows = re.compile("vision-app-kernel_|process_request_thread")
    return [
        each
        for each in set(threading.enumerate()) - before
        if not not_the_windows.search(each.name)
    ]
