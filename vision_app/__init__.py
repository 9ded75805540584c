"""Background subtraction for fixed cameras, by geodesic subspace tracking.

The names in `__all__` are the whole public interface.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from vision_app import grassmann
    from vision_app._analysis.records import (
        Change,
        Crossing,
        Event,
        TrackedObject,
        TrackSummary,
        Unfollowed,
        Unsure,
        Visit,
    )
    from vision_app._errors import VisionAppError
    from vision_app._library import FrameResult, analyze, process
    from vision_app._mog2 import createBackgroundSubtractor
    from vision_app._results import Results
    from vision_app._settings import Line, Region, Settings
    from vision_app._subtractor import BackgroundSubtractor

__all__ = [
    "BackgroundSubtractor",
    "Change",
    "Crossing",
    "Event",
    "FrameResult",
    "Line",
    "Region",
    "Results",
    "Settings",
    "TrackSummary",
    "TrackedObject",
    "Unfollowed",
    "Unsure",
    "VisionAppError",
    "Visit",
    "analyze",
    "createBackgroundSubtractor",
    "grassmann",
    "process",
]
__version__ = "0.2.0"

_HOMES = {
    "FrameResult": "_library",
    "Change": "_analysis.records",
    "Crossing": "_analysis.records",
    "Event": "_analysis.records",
    "TrackedObject": "_analysis.records",
    "TrackSummary": "_analysis.records",
    "Unfollowed": "_analysis.records",
    "Unsure": "_analysis.records",
    "Visit": "_analysis.records",
    "BackgroundSubtractor": "_subtractor",
    "Line": "_settings",
    "Region": "_settings",
    "Results": "_results",
    "Settings": "_settings",
    "VisionAppError": "_errors",
    "analyze": "_library",
    "createBackgroundSubtractor": "_mog2",
    "process": "_library",
}


def __getattr__(name: str) -> Any:
    # Numba takes half a second to import, which `--help` should not pay.
    if name == "grassmann":
        return import_module("vision_app.grassmann")
    if name in _HOMES:
        return getattr(import_module(f"vision_app.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'vision_app' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
