"""What macOS and Windows need before OpenCV can open a camera."""

import os
import sys
from collections.abc import Callable
from time import monotonic, sleep

from vision_app._errors import SourceError

ANSWER_TIMEOUT = 120.0  # seconds for the user to answer the system's question
_POLL = 0.1  # seconds
_NOT_ASKED, _ALLOWED = 0, 3  # AVAuthorizationStatus


def avoid_slow_camera_start() -> None:
    """With its hardware transforms, Windows can take minutes to open a camera.

    OpenCV's copy of the environment is made when it is loaded, so call this before that.
    """
    if sys.platform == "win32":
        os.environ.setdefault("OPENCV_VIDEOIO_MSMF_ENABLE_HW_TRANSFORMS", "0")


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
