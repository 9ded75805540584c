"""Finds the demo clip, which assets/make_demo.py draws."""

from pathlib import Path

from vision_app._errors import SourceError

_PACKAGE = Path(__file__).resolve().parent
_PLACES = _PACKAGE / "demo.mp4", _PACKAGE.parent / "assets" / "demo.mp4"

DEMO_LINE = {"name": "Road", "points": ((0.53, 0.56), (0.53, 0.94))}  # across the path and the road


def demo_clip() -> Path:
    """The clip: inside the package when installed from a wheel, in assets/ in a checkout."""
    for clip in _PLACES:
        if clip.is_file():
            return clip
    raise SourceError("the demo clip is missing from this installation; install vision-app again")


def is_demo(spec: str) -> bool:
    return Path(spec).absolute() in _PLACES
