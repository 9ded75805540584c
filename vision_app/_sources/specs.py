"""What kind of source a path, an address or a number stands for, and what to call it."""

import os
import re
from collections.abc import Callable
from hashlib import pbkdf2_hmac
from pathlib import Path, PurePosixPath
from urllib.parse import unquote

from vision_app._sources.live.addresses import is_address, redact, without_passwords

STANDARD_INPUT = "-"

VIDEO_SUFFIXES = frozenset({
    ".264", ".265", ".3g2", ".3gp", ".asf", ".avi", ".dav", ".dv", ".f4v", ".flv", ".h264",
    ".h265", ".hevc", ".ivf", ".m2t", ".m2ts", ".m2v", ".m4v", ".mjpeg", ".mjpg", ".mkv", ".mov",
    ".mp4", ".mpeg", ".mpg", ".mts", ".mxf", ".nut", ".ogv", ".ts", ".vob", ".webm", ".wmv",
    ".y4m",
})  # fmt: skip
IMAGE_SUFFIXES = frozenset({
    ".bmp", ".jp2", ".jpe", ".jpeg", ".jpg", ".pgm", ".png", ".pnm", ".ppm", ".tif", ".tiff",
    ".webp",
})  # fmt: skip

_UNPRINTABLE = r"\x00-\x1f\x7f-\x9f\ud800-\udfff"  # control codes, and bytes that are not UTF-8
_NAME_BYTES = 200  # file systems allow 255, and a batch may add to a name
_RESERVED_ON_WINDOWS = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)


def camera_number(spec: str) -> int | None:
    """The camera that `spec` names, if any. A file or folder called `0` comes first."""
    if re.fullmatch(r"[0-9]{1,4}", spec):
        return None if Path(spec).exists() else int(spec)
    device = re.fullmatch(r"/dev/video([0-9]{1,4})", spec)
    if not device and spec.startswith("/dev/v4l/"):
        device = re.fullmatch(r"/dev/video([0-9]{1,4})", os.path.realpath(spec))
    return int(device[1]) if device else None


def is_pipe(spec: str) -> bool:
    try:
        return spec == STANDARD_INPUT or Path(spec).is_fifo()
    except OSError:
        return False


def is_tiff(path: str | Path) -> bool:
    return Path(path).suffix.lower() in (".tif", ".tiff")


def is_live(spec: str | Path) -> bool:
    """Whether `spec` is a camera, an address or a pipe: something that is not on disk."""
    spec = str(spec)
    return is_address(spec) or is_pipe(spec) or camera_number(spec) is not None


def source_label(spec: str, hide: Callable[[str], str] = redact) -> str:
    """One printable line that tells people which source is meant. It holds no secret."""
    if spec == STANDARD_INPUT:
        return "standard input"
    if (number := camera_number(spec)) is not None:
        return f"camera {number}"
    return re.sub(f"[{_UNPRINTABLE}]", "?", _without_secrets(spec, hide))


def source_identity(spec: str) -> str:
    """The label, with a checksum where its stars may hide what tells two sources apart.

    A new password does not change it.
    """
    label, fuller = source_label(spec), source_label(spec, without_passwords)
    if label == fuller:
        return label
    # Slow and short, so that it is of little use for guessing a secret.
    return f"{label} {pbkdf2_hmac('sha256', fuller.encode(), label.encode(), 100_000, 3).hex()}"


def source_name(spec: str | Path, hide: Callable[[str], str] = redact) -> str:
    """The source's name without its suffix, fit to be a folder's name on any system."""
    spec = str(spec)
    if spec == STANDARD_INPUT:
        return "stdin"
    if (number := camera_number(spec)) is not None:
        return f"camera-{number}"
    if is_address(spec):
        return safe_name(_address_name(hide(spec)))
    path = Path(os.path.abspath(spec))  # noqa: PTH100 (a link keeps its own name)
    if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises on some bad names)
        return safe_name(path.name)
    return safe_name(Path(_without_secrets(spec, hide)).stem)


def safe_name(text: str) -> str:
    name = re.sub(rf'[<>:"/\\|?*{_UNPRINTABLE}]', "_", text)
    name = name.encode()[:_NAME_BYTES].decode(errors="ignore").strip(". ")
    return f"_{name}" if _RESERVED_ON_WINDOWS.match(name) else name or "source"


def _without_secrets(spec: str, hide: Callable[[str], str]) -> str:
    if os.path.lexists(spec):
        return spec
    if re.match(r"\W*[\w+.-]+:/", spec):
        return hide(spec)
    # It may be an address that lacks only its scheme, or a glob such as `cam?.mp4`.
    hide = hide if re.search(r"\?.*=|@.*/", spec) else without_passwords
    return hide(f"any://{spec}").removeprefix("any://")


def _address_name(label: str) -> str:
    place = label.partition("://")[2].rpartition("@")[2].partition("?")[0]
    path = PurePosixPath(unquote(place))
    if len(path.parts) > 1 and path.suffix.lower() in VIDEO_SUFFIXES:
        return path.stem
    return re.sub(r"[^\w.]+", "-", str(path)).strip("-")
