"""Picks the reader for a source. Readers are imported late, as PyAV and OpenCV load slowly."""

import os
import re
from pathlib import Path
from stat import S_ISDIR, S_ISREG
from threading import Event

from vision_app._errors import FrameError, SourceError
from vision_app._sources.addresses import is_address
from vision_app._sources.source import Source
from vision_app._sources.specs import camera_number, is_live, source_label, source_name


def open_source(spec: str | Path, *, cancel: Event | None = None) -> Source:
    """Open a video file, a folder of images, a camera number, a stream address, or `-`.

    Raises SourceError, which names the source and the cause, also if `cancel` is set meanwhile.
    """
    spec = str(spec)
    label = source_label(spec)
    try:
        reader = _open_feed if is_live(spec) else _open_on_disk
        return reader(spec, source_name(spec), label, cancel)
    except (SourceError, FrameError) as error:
        cause = str(error)
    except FileNotFoundError:
        cause = "nothing matches" if re.search(r"[*?]", spec) else "no such file or folder"
    except OSError as error:
        cause = (error.strerror or "cannot be read").lower()
    # Raised out here, since the original exception may quote a password.
    raise SourceError(f"{label}: {cause}")


def _open_on_disk(spec: str, name: str, label: str, cancel: Event | None) -> Source:
    mode = os.stat(spec).st_mode  # noqa: PTH116 (Path("") would mean the working folder)
    if S_ISDIR(mode):
        from vision_app._sources.image_folder import ImageFolder

        return ImageFolder(Path(spec), name, label, cancel)
    if not S_ISREG(mode):
        raise SourceError("not a file, a folder or a camera")
    from vision_app._sources.video_file import VideoFile

    return VideoFile(Path(spec), name, label, cancel)


def _open_feed(spec: str, name: str, label: str, cancel: Event | None) -> Source:
    from vision_app._sources.feed import Feed

    if (number := camera_number(spec)) is not None:
        from vision_app._sources.camera import CameraConnection

        return Feed(lambda stopped: CameraConnection(number), name, label, cancel)
    if is_address(spec):
        from vision_app._sources.stream import connect_to_address

        return Feed(lambda stopped: connect_to_address(spec, stopped), name, label, cancel)
    from vision_app._sources.pipe import connect_to_pipe

    return Feed(lambda stopped: connect_to_pipe(spec, stopped), name, label, cancel)
