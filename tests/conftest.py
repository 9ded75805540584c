"""Makes every run repeatable, and keeps it off the user's screen and out of the user's files."""

import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.system import qt_fault

os.environ["QT_QPA_PLATFORM"] = "offscreen"
# BLAS threads spin while they wait for each other, which is slow when every core runs tests.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# A first call compiles kernels, so neither a deadline nor a speed check means anything.
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

_WINDOW_TESTS = Path(__file__).parent / "gui"


def pytest_addoption(pluginmanager):
    # The earliest hook: pytest-qt would stop the whole run where Qt's libraries are missing.
    if qt_fault():
        pluginmanager.set_blocked("pytest-qt")


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_setupnodes():
    """Fill the kernel cache before the workers start, or each would compile all of it."""
    from vision_app._model import warm_up

    warm_up()


def pytest_ignore_collect(collection_path):
    """Leave out what cannot even be imported. test_system.py reports that, and why."""
    return True if collection_path == _WINDOW_TESTS and qt_fault() else None


@pytest.fixture(autouse=True)
def private_user_folders(tmp_path_factory, monkeypatch):
    """Each test starts with no remembered layout or recent files, and leaves none."""
    home = tmp_path_factory.mktemp("user")
    for variable in ("XDG_CONFIG_HOME", "XDG_DATA_HOME", "XDG_STATE_HOME"):
        monkeypatch.setenv(variable, str(home / variable.lower()))
    for variable in ("WIN_PD_OVERRIDE_APPDATA", "WIN_PD_OVERRIDE_LOCAL_APPDATA"):
        monkeypatch.setenv(variable, str(home / variable.lower()))
