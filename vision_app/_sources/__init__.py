"""Files, image folders, cameras and streams. Each yields timestamped, upright frames."""

from vision_app._sources.expansion import expand, is_single_image
from vision_app._sources.libraries import prepare_libraries
from vision_app._sources.live.addresses import is_address, redact
from vision_app._sources.live.camera_system import Camera, list_cameras
from vision_app._sources.name_clock import clock_in_name
from vision_app._sources.opening import open_source
from vision_app._sources.source import Damage, Frame, Source, SourceInfo
from vision_app._sources.specs import (
    IMAGE_SUFFIXES,
    STANDARD_INPUT,
    VIDEO_SUFFIXES,
    is_live,
    safe_name,
    source_identity,
    source_label,
    source_name,
)

__all__ = [
    "IMAGE_SUFFIXES",
    "STANDARD_INPUT",
    "VIDEO_SUFFIXES",
    "Camera",
    "Damage",
    "Frame",
    "Source",
    "SourceInfo",
    "clock_in_name",
    "expand",
    "is_address",
    "is_live",
    "is_single_image",
    "list_cameras",
    "open_source",
    "redact",
    "safe_name",
    "source_identity",
    "source_label",
    "source_name",
]

prepare_libraries()
