"""The cameras that are plugged in, by name."""

import sys
from dataclasses import dataclass


@dataclass(frozen=True)
class Camera:
    spec: str  # for open_source
    name: str


def list_cameras() -> list[Camera]:
    """Asks the system, and switches no camera on."""
    try:
        from cv2_enumerate_cameras import enumerate_cameras

        found = enumerate_cameras(native_backend())
    except (ImportError, OSError, NotImplementedError):
        return []
    return [
        Camera(str(camera.index), camera.name or f"Camera {camera.index}")
        for camera in sorted(found, key=lambda camera: camera.index)
    ]


def native_backend() -> int:
    """Each of OpenCV's back ends numbers cameras in its own way, so one lists and opens them."""
    import cv2

    backends = {"linux": cv2.CAP_V4L2, "win32": cv2.CAP_MSMF, "darwin": cv2.CAP_AVFOUNDATION}
    return backends.get(sys.platform, cv2.CAP_ANY)
