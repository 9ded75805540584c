"""Picks the reader for a source. Readers are imported late, as PyAV and OpenCV load slowly."""

import os
import re
from pathlib import Path
from stat import S_ISDIR, S_ISREG
from threading import Event

from vision_app._errors import FrameError, SourceError
from vision_app._sources.expansion import images_in
from vision_app._sources.live.addresses import is_address
from vision_app._sources.source import Source
from vision_app._sources.specs import camera_number, is_live, is_tiff, source_label, source_name


def open_source(
    spec: str | Path,
    *,
    cancel: Event | None = None,
    fps: float | None = None,
    camera_size: tuple[int, int] | None = None,
    verify_tls: bool = False,
    sound: bool = False,
) -> Source:
    """Open a video file, a folder of images, a camera number, a stream address, or `-`.

    `fps` is the rate of footage without times. It and `camera_size` are also asked of a camera.
    With `sound`, an RTSP server is asked for that too, for excerpts.
    Raises SourceError, which names the source and the cause, also if `cancel` is set meanwhile.
    """
    spec = str(spec)
    label = source_label(spec)
    try:
        if is_address(spec):
            from vision_app._sources.live.feed import Feed
            from vision_app._sources.live.stream import Stream

            return Feed(
                Stream(spec, fps, verify_tls, sound).connect, source_name(spec), label, cancel
            )
        if is_live(spec):
            return _open_feed(spec, label, cancel, fps, camera_size)
        return _open_on_disk(spec, label, cancel, fps)
    except (SourceError, FrameError) as error:
        cause = str(error)
    except FileNotFoundError:
        cause = "nothing matches" if re.search(r"[*?]", spec) else "no such file or folder"
    except OSError as error:
        cause = (error.strerror or "cannot be read").lower()
    # Raised out here, since the original exception may quote a password.
    raise SourceError(f"{label}: {cause}")


def _open_on_disk(spec: str, label: str, cancel: Event | None, fps: float | None) -> Source:
    mode = os.stat(spec).st_mode  # noqa: PTH116 (Path("") would mean the working folder)
    if not (S_ISDIR(mode) or S_ISREG(mode)):
        raise SourceError("not a file, a folder or a camera")
    path, name = Path(spec).absolute(), source_name(spec)
    if S_ISDIR(mode) or is_tiff(path):
        from vision_app._sources.stills.sequence import ImageSequence

        return ImageSequence(images_in(path) if S_ISDIR(mode) else [path], name, label, cancel, fps)
    from vision_app._sources.files.video_file import VideoFile

    return VideoFile(path, name, label, cancel, fps)


def _open_feed(
    spec: str, label: str, cancel: Event | None, fps: float | None, size: tuple[int, int] | None
) -> Source:
    from vision_app._sources.live.feed import Feed

    name = source_name(spec)
    if (number := camera_number(spec)) is not None:
        from vision_app._sources.live.camera import CameraConnection

        return Feed(
            lambda stopped: CameraConnection(number, stopped, size, fps), name, label, cancel
        )
    from vision_app._sources.live.pipe import connect_to_pipe

    return Feed(lambda stopped: connect_to_pipe(spec, stopped, fps), name, label, cancel)
