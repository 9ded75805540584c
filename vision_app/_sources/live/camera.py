"""A camera on this machine, through OpenCV."""

import os
from collections.abc import Callable, Iterator
from itertools import count
from pathlib import Path
from time import perf_counter, sleep
from typing import cast

import cv2

from vision_app._errors import SourceError
from vision_app._pictures import Image
from vision_app._sources.libraries import opencv_silenced
from vision_app._sources.live.camera_system import await_permission, list_cameras, native_backend
from vision_app._sources.source import ASSUMED_RATE, Damage, Frame, SourceInfo

_TRIES, _RETRY_AFTER = 5, 0.05  # reads, and seconds: a camera that is waking up fails a few
_LEAST_STEP = 0.001  # seconds; frames that a driver had buffered come all at once


class CameraConnection:
    endless = timed_by_arrival = True
    damage = Damage()

    def __init__(
        self,
        number: int,
        size: tuple[int, int] | None,
        rate: float | None,
        stopped: Callable[[], bool],
    ) -> None:
        await_permission(stopped)
        with opencv_silenced():
            self._device = cv2.VideoCapture(number, native_backend())
            self._ask_for(size, rate)
            first = self._read() if self._device.isOpened() else None
        if first is None:
            self.close()
            raise SourceError(_why_unavailable(number))
        self._first = first
        rate = self._device.get(cv2.CAP_PROP_FPS)
        rate = rate if 0 < rate < 1000 else ASSUMED_RATE
        self.info = SourceInfo("", "", first.shape[1], first.shape[0], rate, live=True)

    def frames(self, size: tuple[int, int]) -> Iterator[Frame]:
        image: Image | None = self._first
        began, time = perf_counter(), 0.0
        for index in count():
            if image is None:
                raise SourceError("the camera was unplugged, or stopped sending")
            if image.ndim == 2:
                image = cast(Image, cv2.cvtColor(image, cv2.COLOR_GRAY2BGR))
            if (image.shape[1], image.shape[0]) != size:
                image = cast(Image, cv2.resize(image, size, interpolation=cv2.INTER_AREA))
            yield Frame(index, time, image)
            image = self._read()
            time = max(perf_counter() - began, time + _LEAST_STEP)

    def close(self) -> None:
        self._device.release()

    def _ask_for(self, size: tuple[int, int] | None, rate: float | None) -> None:
        """The driver picks the nearest mode that it has."""
        if size and native_backend() == cv2.CAP_V4L2:
            # Uncompressed, USB carries only a few large frames a second.
            self._device.set(cv2.CAP_PROP_FOURCC, cv2.VideoWriter.fourcc(*"MJPG"))
        if size:
            self._device.set(cv2.CAP_PROP_FRAME_WIDTH, size[0])
            self._device.set(cv2.CAP_PROP_FRAME_HEIGHT, size[1])
        if rate:
            self._device.set(cv2.CAP_PROP_FPS, rate)

    def _read(self) -> Image | None:
        give_up_at = perf_counter() + 1  # a read that took this long has timed out already
        for _ in range(_TRIES):
            try:
                succeeded, image = self._device.read()
            except cv2.error:
                succeeded = False
            if succeeded:
                return cast(Image, image)
            if perf_counter() > give_up_at:
                break
            sleep(_RETRY_AFTER)
        return None


def _why_unavailable(number: int) -> str:
    device = Path(f"/dev/video{number}")
    if device.exists() and not os.access(device, os.R_OK | os.W_OK):
        return f"no permission to use {device}; join the group that owns it (usually `video`)"
    cameras = list_cameras()
    if any(camera.spec == str(number) for camera in cameras):
        return "the camera is busy in another program, or this one is not allowed to use it"
    if not cameras:
        return "no camera is connected"
    others = ", ".join(f"{camera.spec} ({camera.name})" for camera in cameras)
    return f"no such camera; connected are {others}"
