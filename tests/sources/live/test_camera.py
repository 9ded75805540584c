"""Against a stand-in for OpenCV's capture device."""

import sys
import threading
from itertools import islice, pairwise
from types import SimpleNamespace

import cv2
import pytest

from tests.camera import StandInCamera
from tests.footage import number_of, numbered_frames
from tests.sources.reading import refusal, wait_until
from vision_app import _backoff
from vision_app._sources import Camera, list_cameras, open_source
from vision_app._sources.live import camera_system, feed


@pytest.fixture
def camera(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    camera = StandInCamera(monkeypatch, numbered_frames(4000), rate=200)
    yield camera
    wait_until(lambda: camera.open_handles == 0)


def test_cameras_are_listed_by_name_without_being_opened(camera):
    assert list_cameras() == [Camera("0", "Stand-in camera")]
    assert camera.sent == 0


@pytest.mark.parametrize("spec", ["0", "/dev/video0"])
def test_a_camera_gives_frames_and_is_released(camera, spec):
    with open_source(spec) as source:
        frames = list(islice(source.frames(), 5))
    info = source.info
    assert (info.name, info.label, info.width, info.rate) == ("camera-0", "camera 0", 96, 200)
    assert info.live and not info.seekable
    assert (frames[0].index, frames[0].time) == (0, 0)
    assert all(a.time < b.time for a, b in pairwise(frames))


def test_absent_and_busy_cameras_are_told_apart(camera):
    assert refusal("77") == "camera 77: no such camera; connected are 0 (Stand-in camera)"
    camera.busy = True
    assert "busy" in refusal("0")
    camera.plugged_in = False
    assert refusal("77") == "camera 77: no camera is connected"


def test_a_slow_consumer_gets_the_newest_frame_and_the_rest_are_counted(camera):
    with open_source("0") as source:
        reading = source.frames()
        first = number_of(next(reading).bgr())
        wait_until(lambda: camera.sent > first + 30)
        camera.plugged_in = False
        wait_until(lambda: source.status)
        newest = next(reading)
        assert number_of(newest.bgr()) == camera.sent - 1 == first + newest.index
        assert source.damage.dropped == newest.index - 1


def test_an_unplugged_camera_is_named_and_comes_back(camera):
    with open_source("0") as source:
        reading = source.frames()
        first = next(reading)
        camera.plugged_in = False
        wait_until(lambda: "unplugged" in source.status or "no camera" in source.status)
        assert camera.open_handles == 0
        camera.frames, camera.plugged_in = numbered_frames(10, (192, 128)), True
        frames = [first, *islice(reading, 4)]
        assert (source.status, source.damage.reconnects) == ("", 1)
    assert all(a.time < b.time and a.index < b.index for a, b in pairwise(frames))
    assert frames[-1].picture.shape == (64, 96, 3)


def test_the_wait_between_attempts_doubles_up_to_a_limit(camera, monkeypatch):
    pauses = []
    monkeypatch.setattr(_backoff, "FIRST_RETRY", 0.5)
    monkeypatch.setattr(feed.Feed, "_pause", lambda self, seconds: pauses.append(seconds))
    with open_source("0"):
        camera.plugged_in = False
        wait_until(lambda: len(pauses) >= 7)
    assert pauses[:7] == [0.5, 1, 2, 4, 8, 10, 10]


def test_waiting_for_a_camera_that_is_gone_ends_at_the_time_that_was_set(camera):
    with open_source("0") as source:
        reading = source.frames()
        next(reading)
        source.give_up_at, camera.plugged_in = 0.2, False
        list(reading)
        assert source.damage.ends_early


@pytest.mark.parametrize("how", ["cancel", "close"])
def test_stopping_ends_a_wait_for_a_camera_that_is_gone(camera, how):
    cancel = threading.Event()
    with open_source("0", cancel=cancel) as source:
        camera.plugged_in = False
        wait_until(lambda: source.status)
        threading.Timer(0.1, cancel.set if how == "cancel" else source.close).start()
        assert len(list(source.frames())) <= 1


def test_a_size_and_rate_are_asked_for_and_again_after_an_outage(camera):
    with open_source("0", camera_size=(192, 108), fps=15) as source:
        reading = source.frames()
        assert next(reading).picture.shape == (108, 192, 3)
        camera.plugged_in = False
        wait_until(lambda: source.status)
        camera.asked_for, camera.plugged_in = {}, True
        wait_until(lambda: camera.asked_for.get(cv2.CAP_PROP_FPS) == 15)
        assert any(frame.after_gap for frame in islice(reading, 3))


@pytest.mark.parametrize("allowed", [True, False])
def test_on_macos_the_user_s_answer_is_awaited(camera, monkeypatch, allowed):
    status, camera.busy = [0], True

    def answer():
        camera.busy = not allowed
        status.append(3 if allowed else 2)

    device = SimpleNamespace(
        authorizationStatusForMediaType_=lambda kind: status[-1],
        requestAccessForMediaType_completionHandler_=lambda *_: threading.Timer(
            0.2, answer
        ).start(),
    )
    framework = SimpleNamespace(AVCaptureDevice=device, AVMediaTypeVideo="vide")
    monkeypatch.setitem(sys.modules, "AVFoundation", framework)
    monkeypatch.setattr(camera_system, "sys", SimpleNamespace(platform="darwin"))
    if allowed:
        with open_source("0") as source:
            assert source.info.width == 96
    else:
        assert "Privacy & Security" in refusal("0")
