"""The running totals for summary.json."""

from vision_app._analysis.lines import directions_of
from vision_app._analysis.records import Findings, Unfollowed
from vision_app._analysis.regions import names_of
from vision_app._choices import format_time
from vision_app._settings import Settings

_MOST_NAMED = 20  # stretches in one warning


class Totals:
    def __init__(self, settings: Settings) -> None:
        self.events = self.tracks = self.changes = self.unsure = 0
        self.active = 0.0  # seconds inside events
        self.lines: dict[str, dict[str, int]] = {}
        self.zones: dict[str, dict[str, float]] = {}
        self._unfollowed: list[Unfollowed] = []  # the first ones
        self._more_unfollowed = 0
        self.include(settings)

    @property
    def warnings(self) -> list[str]:
        if not self._unfollowed:
            return []
        stretches = [" to ".join(map(format_time, stretch)) for stretch in self._unfollowed]
        more = [f"{self._more_unfollowed:,} more times"] if self._more_unfollowed else []
        return [
            f"the camera's motion could not be followed from {', '.join(stretches + more)}; "
            "nothing was counted then, and lines and regions hold only in views that were "
            "recognised afterwards"
        ]

    def include(self, settings: Settings) -> None:
        """Begin totals for lines and regions that are new. Those that are gone keep theirs."""
        for name, line in zip(names_of(settings.line), settings.line, strict=True):
            self.lines[name] = dict.fromkeys(directions_of(line), 0) | self.lines.get(name, {})
        for name in names_of(settings.watch):
            self.zones.setdefault(name, {"visits": 0, "seconds": 0.0})

    def add(self, findings: Findings) -> None:
        self.tracks += len(findings.tracks)
        self.unsure += len(findings.unsure)
        self.changes += len(findings.changes)
        for stretch in findings.unfollowed:
            if len(self._unfollowed) < _MOST_NAMED:
                self._unfollowed.append(stretch)
            else:
                self._more_unfollowed += 1
        for event in findings.events:
            self.events += 1
            self.active += event.duration
        for crossing in findings.crossings:
            self.lines[crossing.line][crossing.direction] += 1
        for visit in findings.visits:
            zone = self.zones[visit.region]
            zone["visits"] += 1
            zone["seconds"] = round(zone["seconds"] + visit.leave - visit.enter, 6)
