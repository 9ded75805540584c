"""The totals of some findings, as numbers and in words."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from math import inf
from typing import Any

from vision_app._analysis.corrections import span_of
from vision_app._analysis.lines import directions_of
from vision_app._analysis.records import Findings
from vision_app._analysis.regions import names_of
from vision_app._settings import Settings

Counted = tuple[str, ...]  # ("crossings", line, direction), ("visits", region), ("events",) …

ARROWS = {"left": "←", "right": "→", "up": "↑", "down": "↓"}


def keys_of(name: str, records: Iterable[Any]) -> list[Counted]:
    """What each record of that list in `Findings` counts towards."""
    if name == "crossings":
        return [(name, each.line, each.direction) for each in records]
    return [(name, each.region) if name == "visits" else (name,) for each in records]


class Counts:
    def __init__(self, findings: Findings, forgotten: Mapping[Counted, int]) -> None:
        self._forgotten = Counter(forgotten)
        self.totals = self._forgotten.copy()
        self.totals.update(
            {(n,): len(getattr(findings, n)) for n in ("events", "tracks", "unsure")}
        )
        self._times: dict[Counted, list[float]] = defaultdict(list)
        for name in ("crossings", "visits"):
            records = getattr(findings, name)
            for key, record in zip(keys_of(name, records), records, strict=True):
                self._times[key].append(span_of(record)[0])
        for key, times in self._times.items():
            times.sort()
            self.totals[key] += len(times)

    def by(self, time: float, key: Counted) -> int:
        return self._forgotten[key] + bisect_right(self._times.get(key, ()), time)

    def on_shapes(
        self, settings: Settings, inside: Mapping[str, int], is_live: bool, time: float = inf
    ) -> dict[tuple[str, str], str]:
        """What to write on each line and watched region, by its kind and name."""
        words = {}
        for name, ways in ways_of(settings).items():
            counts = (f"{ARROWS[way]} {self.by(time, ('crossings', name, way))}" for way in ways)
            words["line", name] = "  ".join(counts)
        for name in names_of(settings.watch):
            visits = self.by(time, ("visits", name))
            visits += inside[name] * is_live  # a visit is reported only once it is over
            words["watch", name] = f"{inside[name]} inside, {visits} so far"
        return words


def ways_of(settings: Settings) -> dict[str, list[str]]:
    """The directions that each line counts, by its name."""
    ways: dict[str, dict[str, None]] = defaultdict(dict)
    for name, line in zip(names_of(settings.line), settings.line, strict=True):
        ways[name] |= dict.fromkeys(directions_of(line))
    return {name: list(each) for name, each in ways.items()}


def plural(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
