"""Files, image folders, cameras and streams. Each yields timestamped, upright frames."""

from vision_app._sources.addresses import redact
from vision_app._sources.camera_list import Camera, list_cameras
from vision_app._sources.expansion import expand
from vision_app._sources.opening import open_source
from vision_app._sources.source import Damage, Frame, Source, SourceInfo
from vision_app._sources.specs import VIDEO_SUFFIXES, is_live, source_name

__all__ = [
    "VIDEO_SUFFIXES",
    "Camera",
    "Damage",
    "Frame",
    "Source",
    "SourceInfo",
    "expand",
    "is_live",
    "list_cameras",
    "open_source",
    "redact",
    "source_name",
]
