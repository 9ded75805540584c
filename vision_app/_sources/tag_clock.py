"""When a video or a still was taken, by its own tags."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime
from typing import Any

from PIL.ExifTags import IFD, Base
from PIL.Image import Exif

_VIDEO_TAGS = ("com.apple.quicktime.creationdate", "creation_time", "date")  # the best first
_EXIF_TAGS = (
    (Base.DateTimeOriginal, Base.SubsecTimeOriginal, Base.OffsetTimeOriginal),
    (Base.DateTimeDigitized, Base.SubsecTimeDigitized, Base.OffsetTimeDigitized),
    (Base.DateTime, Base.SubsecTime, Base.OffsetTime),
)
_FIRST_YEAR = 1981  # a clock that was never set counts from 1904, 1970 or 1980
_MATROSKA_EPOCH = datetime(2001, 1, 1)


def video_clock(tags: Mapping[str, str]) -> datetime | None:
    tags = {name.lower(): value for name, value in tags.items()}
    return next(filter(None, (_parse(tags.get(name, "")) for name in _VIDEO_TAGS)), None)


def still_clock(exif: Exif) -> datetime | None:
    # A program that names itself puts the time of saving in DateTime, not that of the exposure.
    plain = None if Base.Software in exif else exif.get(Base.DateTime)
    tags = {**exif.get_ifd(IFD.Exif), Base.DateTime: plain}
    for names in _EXIF_TAGS:
        moment, fraction, zone = (_text(tags.get(name)) for name in names)
        moment = moment.replace(":", "-", 2) + (f".{fraction}" if fraction.isdigit() else "")
        if clock := _parse(moment + zone) or _parse(moment):
            return clock
    return None


def _text(value: Any) -> str:
    return value.strip("\0 ") if isinstance(value, str) else ""


def _parse(text: str) -> datetime | None:
    with suppress(ValueError):
        moment = datetime.fromisoformat(text.strip())
        is_set = moment.year >= _FIRST_YEAR and moment.replace(tzinfo=None) != _MATROSKA_EPOCH
        if is_set and ":" in text:  # a date alone does not tell the time of day
            return moment
    return None
