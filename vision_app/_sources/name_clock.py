"""When a recording began, by its file's name. A name that can be read in two ways gives no time."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone
from pathlib import Path
from typing import NamedTuple

from vision_app._sources.specs import IMAGE_SUFFIXES, VIDEO_SUFFIXES

_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]*"
_DATE = (
    rf"\d{{1,4}}(?P<dash>[-_. ])(?:\d\d?|{_MONTH})(?P=dash)\d{{1,4}}|\d{{4}}年\d\d?月\d\d?日"
    rf"|\d\d?{_MONTH}\d{{4}}|{_MONTH}[-_ ]\d\d?[-_, ]+\d{{4}}|\d{{4}}_?\d{{4}}|\d{{6}}"
)
_TIME = (
    r"(?<!\d)\d\d?(?:(?P<colon>[-_.: ])\d\d(?:(?P=colon)\d\d)?|[h时時]\d\d(?:[m分]\d\d)?[ms秒]?)"
    r"|\d{6}(?:\d{3}){,2}|\d{4}"
)
_STAMP = re.compile(
    rf"(?<!\d)(?=(?P<date>{_DATE})(?P<link>,? at |[-_ .,T@]{{,3}})(?P<time>{_TIME})(?!\d)"
    r"(?P<fraction>\.\d{3,6}(?!\d))?(?:[-_\s]?(?P<half>[ap])\.?m(?![a-z]))?"
    r"(?P<utc>[-_ ]?(?:utc|gmt)|z(?![a-z]))?"
    r"(?:(?P<sign>[-+])(?P<hours>1[0-4]|0?\d)[:_]?(?P<minutes>00|30|45)?(?![.:]?\d))?)",
    re.IGNORECASE,
)
_UNIX_TIME = re.compile(r"(?<![^\W_])(1[3-9]\d{8})\.?(\d{3}|\d{6})?(?![^\W_])")
_DATED_FOLDER = re.compile(r".*(?<!\d)(20\d\d)[-_/]?(\d\d)[-_/]?(\d\d)(?:/[^/]*){1,4}")
_UNCLEAR = "no time of day is taken from the name, as {}; give it with --clock"


class _Reading(NamedTuple):
    moment: datetime
    span: tuple[int, int]  # in the name
    has_seconds: bool
    doubt: str  # why it may not be what it seems


def clock_in_name(path: str | Path) -> datetime | None:
    return read_name(path)[0]


def read_name(path: str | Path) -> tuple[datetime | None, str]:
    """The time that a name states. If it states one unclearly, None and a warning."""
    name = _with_date(Path(path).absolute())
    readings = [reading for stamp in _STAMP.finditer(name) for reading in _readings(stamp)]
    if not readings:
        return _unix_time(name), ""
    # A camera's number or a counter next to the time makes further readings, which are poorer.
    best = max((not each.doubt, each.has_seconds) for each in readings)
    first, *others = (each for each in readings if (not each.doubt, each.has_seconds) == best)
    if first.doubt:
        return None, _UNCLEAR.format(first.doubt)
    start = first.moment.replace(tzinfo=None)
    rivals = [each.moment for each in others if each.span[0] < first.span[1]]
    later = [each.moment for each in others if each.span[0] >= first.span[1]]
    # A second time in the name must be that of the recording's end.
    if not any(0 <= (end.replace(tzinfo=None) - start).days <= 1 for end in later):
        rivals += later
    if rival := next((moment for moment in rivals if moment != first.moment), None):
        return None, _UNCLEAR.format(f"it may mean {first.moment} or {rival}")
    is_utc = name.startswith("PXL_")  # Google's phones do not say so
    return first.moment.replace(tzinfo=UTC) if is_utc else first.moment, ""


def _with_date(path: Path) -> str:
    """The name without its suffix. Some recorders put only the time there, in a dated folder."""
    name = path.stem if path.suffix.lower() in VIDEO_SUFFIXES | IMAGE_SUFFIXES else path.name
    is_time = re.match(r"\d\d([-_.:])\d\d\1\d\d(?!\d|[_ T]\d\d\D?\d\d)", name)
    if is_time and (folder := _DATED_FOLDER.fullmatch(path.as_posix())):
        return f"{''.join(folder.groups())} {name}"
    return name


def _readings(stamp: re.Match[str]) -> Iterator[_Reading]:
    digits = re.findall(r"\d+", stamp["time"])
    is_packed, doubt = len(digits) == 1, ""
    fraction = float(stamp["fraction"] or f"0.{digits[0][6:]}")
    hour, minute, *second = map(int, re.findall("..", digits[0][:6]) if is_packed else digits)
    looks_like_time = re.fullmatch(r"\d\d[-.]\d\d|\d+[^-_. \d].*", stamp["time"])
    if not (second or looks_like_time or stamp["half"] or stamp["link"] == "T"):
        doubt = f"{stamp['time']} may be a time or a counter"
    if stamp["half"] and hour <= 12:
        hour = hour % 12 + 12 * (stamp["half"].lower() == "p")
    for year, month, day in _dates(stamp["date"].lower()):
        own_doubt = f"{stamp['date']} does not say which is the year" if len(year) == 2 else doubt
        year = f"20{year}" if len(year) == 2 else year
        if "1981" <= year < "2100" and len(year) == 4:
            with suppress(ValueError):
                number = _MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month)
                moment = datetime(int(year), number, int(day), hour, minute, sum(second))
                moment = moment.replace(tzinfo=_zone(stamp)) + timedelta(seconds=fraction)
                yield _Reading(moment, (stamp.start(), stamp.end("time")), bool(second), own_doubt)


def _dates(text: str) -> list[tuple[str, str, str]]:
    """Year, month and day, in each order that is in use."""
    fields = re.findall(r"\d+|[a-z]+", text)
    if len(fields) == 3:
        return [(*fields,), (fields[2], fields[1], fields[0]), (fields[2], fields[0], fields[1])]
    text = "".join(fields)
    year_first = text[:-4], text[-4:-2], text[-2:]
    return [year_first, (text[4:], text[2:4], text[:2]), (text[4:], text[:2], text[2:4])]


def _zone(stamp: re.Match[str]) -> timezone | None:
    # Outside ISO 8601, what follows a hyphen is a counter.
    is_iso = stamp["link"] == "T" and stamp["minutes"]
    if stamp["sign"] == "+" or (stamp["sign"] and (stamp["utc"] or is_iso)):
        offset = timedelta(hours=int(stamp["hours"]), minutes=int(stamp["minutes"] or 0))
        return timezone(offset if stamp["sign"] == "+" else -offset)
    return UTC if stamp["utc"] else None


def _unix_time(name: str) -> datetime | None:
    """Seconds since 1970. A number that would lie in the future is a serial number."""
    if not (found := _UNIX_TIME.search(name)):
        return None
    moment = datetime.fromtimestamp(float(f"{found[1]}.{found[2] or 0}"), UTC)
    return moment if moment < datetime.now(UTC) + timedelta(days=1) else None
