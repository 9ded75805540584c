"""Turns a camera's findings into notices. Each notice is one JSON object."""

from collections.abc import Callable
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from vision_app._analysis.records import Event, Findings
from vision_app._choices import is_shown

VERSION = 1

Notice = dict[str, Any]


class Announcer:
    """Every `event_start` gets its `event_end`, even if the event is withdrawn.

    With `only`, an event begins once it holds an object of one of those kinds.
    """

    def __init__(
        self, camera: str, send: Callable[[Notice], None], only: tuple[str, ...] = ()
    ) -> None:
        self._camera, self._send, self._only = camera, send, only
        self.hidden = 0  # events that were not announced
        self._begun: Event | None = None

    def follow(self, findings: Findings, clock: datetime, folder: Path | None) -> None:
        """`clock` is the time of day of time 0, and `folder` where the findings are written."""
        for change in findings.changes:
            moment = clock + timedelta(seconds=change.time)
            lasted = {} if change.end is None else {"duration": round(change.end - change.time, 3)}
            self.change(change.kind, moment, folder, round(change.distance, 6), **lasted)
        for event in findings.events:
            self._begin(event, folder)
            self.end(event, folder)
        if findings.current:
            self._begin(findings.current, folder)
        else:
            self.break_off("withdrawn", folder)
        for crossing in findings.crossings:
            if not is_shown(crossing.label, self._only):
                continue
            facts = crossing._asdict()
            moment = clock + timedelta(seconds=facts.pop("time"))
            del facts["clock"]
            self._tell("crossing", moment, folder, **facts)

    def change(
        self, kind: str, moment: datetime, folder: Path | None = None, distance: float = 0.0,
        **more: float,
    ) -> None:  # fmt: skip
        self._tell("change", moment, folder, kind=kind, distance=distance, **more)

    def end(self, event: Event, folder: Path | None, status: str = "complete") -> None:
        assert event.clock
        if not (self._begun or is_shown(event.label, self._only)):
            self.hidden += 1
            return
        self._begun = None
        self._tell(
            "event_end", event.clock + timedelta(seconds=event.duration), folder,
            **_facts(event), duration=round(event.duration, 3), peak=round(event.peak, 6),
            status=status,
        )  # fmt: skip

    def break_off(self, status: str, folder: Path | None) -> None:
        if self._begun:
            self.end(self._begun, folder, status)

    def _begin(self, event: Event, folder: Path | None) -> None:
        assert event.clock
        if not self._begun:
            if not is_shown(event.label, self._only):
                return
            self._tell("event_start", event.clock, folder, **_facts(event))
        self._begun = event

    def _tell(self, type: str, moment: datetime, folder: Path | None, **facts: Any) -> None:
        clock = moment.isoformat(timespec="milliseconds")
        head = {"camera": self._camera, "type": type, "clock": clock}
        self._send(head | facts | {"folder": folder and str(folder), "version": VERSION})


def _facts(event: Event) -> Notice:
    facts = {"event": event.number, "objects": event.objects, "region": event.region}
    return facts | {"label": event.label, "label_score": event.label_score}
