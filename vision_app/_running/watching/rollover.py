"""A camera's frames from one roll-over to the next: about an hour, in one results folder."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from math import inf
from pathlib import Path

from vision_app._analysis.records import Findings
from vision_app._errors import OutputError
from vision_app._pipeline.result import Result
from vision_app._results import folder as results
from vision_app._results.recorder import Recorder
from vision_app._running.watching.archive import Archive, Hour
from vision_app._running.watching.plan import Camera
from vision_app._sources import Frame

# In seconds.
_DRIFT = 60.0  # if frame times and the clock differ by more, one has jumped: start a new folder
_RETRY = 30.0  # before a folder that could not be made is tried again
_PATIENCE = 60.0  # a roll-over waits this long for unconfirmed objects, which rain never lacks
_LONGEST_DELAY = 86_400.0  # and this long for an event, as --keep cannot remove an open folder
_LAST_PACKETS = 1.0  # an excerpt stays open this long after its padding


class HourlyRecording:
    """Gives a recorder its folder, if one can be made, and says when it is time for the next."""

    def __init__(
        self, camera: Camera, archive: Archive, recorder: Recorder, warn: Callable[[str], None]
    ) -> None:
        assert recorder.clock
        self.recorder, self.clock = recorder, recorder.clock
        self._camera, self._archive = camera, archive
        self._time, self._due_since, self._busy_until = 0.0, inf, -inf
        self._findings = Findings()
        self.hour = self._open_folder(warn)

    @property
    def folder(self) -> Path | None:
        return self.hour and self.hour.folder

    def write(self, result: Result) -> Findings:
        self._time = self.recorder.time_of(result.frame)
        self._findings = findings = self.recorder.write(result)
        for event in filter(None, [*findings.events, findings.current]):
            self._busy_until = event.end + result.settings.event_after + _LAST_PACKETS
        return findings

    def note(self, findings: Findings) -> Findings:
        """Take the findings of a source that is lost or has ended, so nothing is under way."""
        self._findings, self._busy_until = Findings(settled=inf), -inf
        return self.recorder.note(findings)

    def is_outdated(self, now: datetime) -> bool:
        """Whether the clock shows another hour, or the folder has had its share of `--keep`."""
        is_large = self._archive.open_size > self._archive.largest_hour
        return is_large or f"{now:%F %H %z}" != f"{self.clock:%F %H %z}"

    def ends_before(self, frame: Frame, now: datetime, is_live: bool) -> bool:
        """Whether it is time to roll over, and that would split no event and no excerpt."""
        time = self.recorder.time_of(frame)
        drift = abs((now - self.clock).total_seconds() - time) if is_live else 0
        if self.is_outdated(now) or drift > _DRIFT or (not self.hour and time > _RETRY):
            self._due_since = min(self._due_since, time)
        delay, findings = time - self._due_since, self._findings
        if findings.current or time <= self._busy_until:
            return delay > _LONGEST_DELAY
        is_empty = not findings.objects and findings.settled >= self._time
        return delay >= (0 if is_empty else _PATIENCE)

    def _open_folder(self, warn: Callable[[str], None]) -> Hour | None:
        camera, archive, hour = self._camera, self._archive, None
        try:
            with results.reporting_failure(archive.folder):
                hour = archive.new_hour(self.clock)
            self.recorder.open(
                hour.folder, camera.save, {"name": camera.name, "label": camera.label},
                every=camera.selection.every, run=hour.mark, on_fault=warn,
                has_room=lambda: archive.has_room, grouping=camera.grouping,
            )  # fmt: skip
        except OutputError as error:
            cause = str(error).replace(str(hour and hour.folder), str(archive.folder))
            warn(f"{cause}; events are announced, but not recorded")
            if hour:
                with suppress(OSError):
                    results.remove(hour.folder)
                archive.open_hours.discard(hour)
            return None
        return hour
