"""A stand-in for OpenCV's capture device, as test machines have no camera."""

import time
from types import SimpleNamespace

import cv2
import cv2_enumerate_cameras

from tests.footage import square_scene


class StandInCamera:
    """Camera 0 for the length of a test. Set `busy` or `plugged_in` at any moment."""

    def __init__(self, monkeypatch, frames=None, *, name="Stand-in camera", rate=50):
        self.frames = frames or square_scene()
        self.name, self.rate = name, rate
        self.plugged_in, self.busy = True, False
        self.open_handles = 0
        self.sent = 0
        self.asked_for = {}
        monkeypatch.setattr(cv2, "VideoCapture", lambda number, *_: _Handle(self, number))
        monkeypatch.setattr(cv2_enumerate_cameras, "enumerate_cameras", self._listing)

    def _listing(self, backend):
        return [SimpleNamespace(index=0, name=self.name)] if self.plugged_in else []


class _Handle:
    def __init__(self, camera, number):
        self._camera = camera
        self._open = number == 0 and camera.plugged_in and not camera.busy
        self._working = self._open
        camera.open_handles += self._open

    def isOpened(self):
        return self._open

    def get(self, key):
        return self._camera.rate if key == cv2.CAP_PROP_FPS else 0

    def set(self, key, value):
        self._camera.asked_for[key] = value

    def read(self):
        camera = self._camera
        time.sleep(1 / camera.rate)
        self._working &= camera.plugged_in  # plugging it back in does not revive a handle
        if not self._working:
            return False, None
        camera.sent += 1
        image = camera.frames[(camera.sent - 1) % len(camera.frames)].copy()
        size = [
            camera.asked_for.get(key)
            for key in (cv2.CAP_PROP_FRAME_WIDTH, cv2.CAP_PROP_FRAME_HEIGHT)
        ]
        return True, cv2.resize(image, size) if all(size) else image

    def release(self):
        self._camera.open_handles -= self._open
        self._open = self._working = False
