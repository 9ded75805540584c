"""Something that is kept for each track, by whoever sees only the findings."""

from collections.abc import Callable, Iterator
from math import inf
from typing import Generic, TypeVar

from vision_app._analysis.records import Findings, TrackedObject

Kept = TypeVar("Kept")

_FORGET_AFTER = 30.0  # seconds out of sight; nobody tells of the end of an unconfirmed object


class PerTrack(Generic[Kept]):
    def __init__(self, make: Callable[[], Kept]) -> None:
        self.kept: dict[int, Kept] = {}
        self._make = make
        self._expiry: dict[int, float] = {}

    def follow(self, time: float, findings: Findings) -> Iterator[tuple[TrackedObject, Kept]]:
        for id in [id for id, expiry in self._expiry.items() if expiry < time]:
            del self.kept[id], self._expiry[id]
        for found in findings.objects:
            if found.id not in self.kept:
                self.kept[found.id] = self._make()
            self._expiry[found.id] = inf if found.confirmed else time + _FORGET_AFTER
            yield found, self.kept[found.id]

    def forget_ended(self, findings: Findings) -> None:
        ended = [each.id for each in findings.tracks] + [each.id for each in findings.unsure]
        for id in (*ended, *findings.withdrawn, *(passing for passing, _ in findings.renamed)):
            self.kept.pop(id, None)
            self._expiry.pop(id, None)
