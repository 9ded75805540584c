"""`--keep`: how old, and how large in all, results may get."""

import re
from math import inf
from typing import NamedTuple

from vision_app._errors import SettingsError

_SECONDS = {"s": 1, "min": 60, "h": 3600, "d": 86_400, "w": 604_800}
_BYTES = {f"{p}b": 1000**n for n, p in enumerate("kmgt", 1)}
_BYTES |= {f"{p}ib": 1024**n for n, p in enumerate("kmgt", 1)}
_AMOUNT = re.compile(r"([0-9]{1,15}(?:\.[0-9]{1,9})?) *([a-z]+)")


class Keep(NamedTuple):
    seconds: float = inf
    size: float = inf  # bytes


def parse_keep(text: str) -> Keep:
    """From `7d`, `50GB` or `7d,50GB`. A bare `m` is refused: minutes, months or megabytes?"""
    limits: dict[str, float] = {}
    for part in text.lower().split(","):
        found = _AMOUNT.fullmatch(part.strip())
        number, unit = (float(found[1]), found[2]) if found else (0.0, "")
        field, units = ("seconds", _SECONDS) if unit in _SECONDS else ("size", _BYTES)
        if unit not in units or not number or field in limits:
            raise SettingsError(
                f"{text!r:.60} is not a limit; write an age in min, h, d or w,"
                " a size in MB, GB or TB, or both, like 7d,50GB"
            )
        limits[field] = number * units[unit]
    return Keep(**limits)
