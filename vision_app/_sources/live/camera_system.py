"""Asks the operating system which cameras are plugged in, and for permission to use them."""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from time import monotonic, sleep

from vision_app._errors import SourceError

ANSWER_TIMEOUT = 120.0  # seconds for the user to answer the system's question
_POLL = 0.1  # seconds
_NOT_ASKED, _ALLOWED = 0, 3  # AVAuthorizationStatus


@dataclass(frozen=True)
class Camera:
    spec: str  # for open_source
    name: str


def list_cameras() -> list[Camera]:
    """Asks the system, and switches no camera on."""
    try:
        from cv2_enumerate_cameras import enumerate_cameras

        found = sorted(enumerate_cameras(native_backend()), key=lambda camera: camera.index)
    except (ImportError, OSError, NotImplementedError):
        return []
    return [Camera(str(each.index), each.name or f"Camera {each.index}") for each in found]


def native_backend() -> int:
    """Each of OpenCV's back ends numbers cameras in its own way, so one lists and opens them."""
    import cv2

    backends = {"linux": cv2.CAP_V4L2, "win32": cv2.CAP_MSMF, "darwin": cv2.CAP_AVFOUNDATION}
    return backends.get(sys.platform, cv2.CAP_ANY)


def await_permission(stopped: Callable[[], bool]) -> None:
    """Ask macOS, from any thread. OpenCV would ask, and fail without waiting for the answer."""
    if sys.platform != "darwin":
        return
    from AVFoundation import AVCaptureDevice, AVMediaTypeVideo

    def status() -> int:
        return AVCaptureDevice.authorizationStatusForMediaType_(AVMediaTypeVideo)

    if status() == _NOT_ASKED:
        AVCaptureDevice.requestAccessForMediaType_completionHandler_(
            AVMediaTypeVideo, lambda _: None
        )
    give_up_at = monotonic() + ANSWER_TIMEOUT
    while status() == _NOT_ASKED and not stopped() and monotonic() < give_up_at:
        sleep(_POLL)
    if status() != _ALLOWED:
        raise SourceError(
            "macOS has not allowed its use; allow your terminal under "
            "System Settings > Privacy & Security > Camera"
        )
