"""Shared ways to look at what a source gives."""

import threading
import time

import pytest

from tests.footage import number_of
from vision_app._errors import SourceError
from vision_app._sources import open_source


def listing(frames):
    """(index, time, the number that the picture shows) of frames made by `numbered_frames`."""
    return [(frame.index, frame.time, number_of(frame.bgr())) for frame in frames]


def in_step(indices, rate=25):
    """The listing of a sound recording at a steady rate."""
    return [(index, pytest.approx(index / rate, abs=1e-3), index) for index in indices]


def read_whole(spec):
    with open_source(spec) as source:
        return list(source.frames()), source


def refusal(spec, **options):
    with pytest.raises(SourceError) as caught:
        open_source(spec, **options)
    message = str(caught.value)
    assert "\n" not in message
    return message


def no_reader_runs():
    readers = ("vision-app-feed", "vision-app-pace")
    return not any(thread.name.startswith(readers) for thread in threading.enumerate())


def wait_until(condition, limit=60):
    give_up_at = time.monotonic() + limit
    while not condition():
        assert time.monotonic() < give_up_at, "the condition never came true"
        time.sleep(0.01)
