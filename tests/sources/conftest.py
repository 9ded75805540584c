import pytest

from tests.sources.reading import no_reader_runs, wait_until
from vision_app import _backoff


@pytest.fixture(autouse=True)
def no_reader_is_left(monkeypatch):
    monkeypatch.setattr(_backoff, "FIRST_RETRY", 0.05)
    yield
    wait_until(no_reader_runs)
