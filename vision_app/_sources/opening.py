"""Picks the reader for a source. Readers are imported late, as PyAV and OpenCV load slowly."""

import os
import re
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path
from stat import S_ISDIR, S_ISREG
from threading import Event
from urllib.parse import unquote

from vision_app._errors import CertificateError, FrameError, SourceError
from vision_app._sources.expansion import images_in
from vision_app._sources.live.addresses import is_address
from vision_app._sources.live.feed import Connect, Feed
from vision_app._sources.name_clock import read_name
from vision_app._sources.source import Source, SourceInfo
from vision_app._sources.specs import camera_number, is_live, is_tiff, source_label, source_name


def open_source(
    spec: str | Path,
    *,
    cancel: Event | None = None,
    fps: float | None = None,
    camera_size: tuple[int, int] | None = None,
    verify_tls: bool = True,
    sound: bool = False,
    clock: datetime | None = None,
) -> Source:
    """Open a video file, a folder of images, a camera number, a stream address, or `-`.

    `fps` is the rate of footage without times. It and `camera_size` are also asked of a camera.
    With `sound`, an RTSP server is asked for that too, for excerpts.
    `clock` is the time of day of a recording's first frame, whatever the recording says.
    Raises SourceError, which names the source and the cause, also if `cancel` is set meanwhile.
    """
    spec = str(spec)
    name, label, kind = source_name(spec), source_label(spec), SourceError
    try:
        source: Source
        if is_live(spec):
            source = Feed(_connect(spec, fps, camera_size, verify_tls, sound), name, label, cancel)
        else:
            source = _open_on_disk(spec, name, label, cancel, fps)
        if not source.info.live:
            source.info = _dated(source, spec, clock)
        elif clock:
            source.close()
            raise SourceError("a live source is timed by this computer's clock; leave out --clock")
        return source
    except (SourceError, FrameError) as error:
        cause, kind = str(error), CertificateError if isinstance(error, CertificateError) else kind
    except FileNotFoundError:
        cause = "nothing matches" if re.search(r"[*?]", spec) else "no such file or folder"
    except OSError as error:
        cause = (error.strerror or "cannot be read").lower()
    # Raised out here, since the original exception may quote a password.
    raise kind(f"{label}: {cause}")


def _dated(source: Source, spec: str, given: datetime | None) -> SourceInfo:
    """A video's name comes before its tag, which often tells when it ended or was exported."""
    info = source.info
    if given:
        return replace(info, clock=given, clock_changes=(), warnings=())
    if (info.clock or info.warnings) and not (source.video_path or isinstance(source, Feed)):
        return info  # stills have their own times and names
    named, doubt = read_name(unquote(info.label.partition("?")[0]) if is_address(spec) else spec)
    clock = named or info.clock
    return replace(info, clock=clock, warnings=() if clock or not doubt else (doubt,))


def _open_on_disk(
    spec: str, name: str, label: str, cancel: Event | None, fps: float | None
) -> Source:
    mode = os.stat(spec).st_mode  # noqa: PTH116 (Path("") would mean the working folder)
    if not (S_ISDIR(mode) or S_ISREG(mode)):
        raise SourceError("not a file, a folder or a camera")
    path = Path(spec).absolute()
    if S_ISDIR(mode) or is_tiff(path):
        from vision_app._sources.stills.sequence import ImageSequence

        return ImageSequence(images_in(path) if S_ISDIR(mode) else [path], name, label, cancel, fps)
    from vision_app._sources.files.video_file import VideoFile

    return VideoFile(path, name, label, cancel, fps)


def _connect(
    spec: str, fps: float | None, size: tuple[int, int] | None, verify_tls: bool, sound: bool
) -> Connect:
    if is_address(spec):
        from vision_app._sources.live.stream import Stream

        return Stream(spec, fps, verify_tls, sound).connect
    if (number := camera_number(spec)) is not None:
        from vision_app._sources.live.camera import CameraConnection

        return partial(CameraConnection, number, size, fps)
    from vision_app._sources.live.pipe import connect_to_pipe

    return partial(connect_to_pipe, spec, fps)
