"""A camera's frames from one roll-over to the next: about an hour, in one results folder."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from math import inf
from pathlib import Path
from typing import TYPE_CHECKING

from vision_app._analysis.analyser import Analyser
from vision_app._analysis.records import Findings
from vision_app._errors import OutputError, VisionAppError
from vision_app._pipeline.reading import Result
from vision_app._results import ResultWriter
from vision_app._results import folder as results
from vision_app._running.watching.archive import Archive, Hour
from vision_app._running.watching.plan import Camera
from vision_app._sources import Damage, Frame, Source

if TYPE_CHECKING:
    from vision_app._model import BackgroundModel

# In seconds.
_DRIFT = 60.0  # between the frames' times and the clock, from which one of them has jumped
_RETRY = 30.0  # before a folder that could not be made is tried again
_PATIENCE = 60.0  # with what may yet prove to be an event: in rain there is always something
_LONGEST_DELAY = 86_400.0  # for an event; --keep cannot remove a folder that is never closed
_LAST_PACKETS = 1.0  # after an excerpt's padding


class Recording:
    """Frames count from 0 again in each. If no folder can be made, it finds events all the same."""

    def __init__(
        self,
        camera: Camera,
        archive: Archive,
        source: Source,
        first: Frame,
        clock: datetime,
        warn: Callable[[str], None],
    ) -> None:
        self.clock = clock
        self.hour: Hour | None = None
        self._camera, self._archive, self._source, self._warn = camera, archive, source, warn
        self._first_index, self._first_time = first.index, first.time
        self._damage_before = source.damage
        self._time, self._due_since, self._busy_until = 0.0, inf, -inf
        self._findings = Findings()
        self._writer = self._open_writer()
        size = source.info.width, source.info.height
        self.analyser = (
            self._writer.analyser if self._writer else Analyser(camera.settings, *size, clock)
        )

    @property
    def folder(self) -> Path | None:
        return self.hour and self.hour.folder

    def add(self, result: Result) -> Findings:
        index, self._time = result.frame.index - self._first_index, self._time_of(result.frame)
        frame = replace(result.frame, index=index, time=self._time)
        if self._writer:
            findings = self._writer.write(Result(frame, result.detection))
        else:
            findings = self.analyser.add(index, frame.time, result.detection, frame.after_gap)
        for event in filter(None, [*findings.events, findings.current]):
            self._busy_until = event.end + self._camera.settings.event_after + _LAST_PACKETS
        self._findings = findings
        return findings

    def lose(self) -> Findings:
        self._findings, self._busy_until = Findings(settled=inf), -inf
        return self._writer.lose() if self._writer else self.analyser.lose()

    def is_outdated(self, now: datetime) -> bool:
        """Whether the clock shows another hour, or the folder has had its share of `--keep`."""
        is_large = self._archive.open_size > self._archive.largest_hour
        return is_large or f"{now:%F %H %z}" != f"{self.clock:%F %H %z}"

    def ends_before(self, frame: Frame, now: datetime) -> bool:
        """Whether it is time to roll over, and that would split no event and no excerpt."""
        time = self._time_of(frame)
        drift = abs((now - self.clock).total_seconds() - time) if self._source.info.live else 0
        if self.is_outdated(now) or drift > _DRIFT or (not self._writer and time > _RETRY):
            self._due_since = min(self._due_since, time)
        delay, findings = time - self._due_since, self._findings
        if findings.current or time <= self._busy_until:
            return delay > _LONGEST_DELAY
        is_empty = not findings.objects and findings.settled >= self._time
        return delay >= (0 if is_empty else _PATIENCE)

    def end(self) -> tuple[Findings, Damage]:
        """End what is under way. Only `finish` may follow."""
        findings = self._writer.end() if self._writer else self.analyser.finish()
        return findings, self._source.damage.since(self._damage_before)

    def finish(self, model: Callable[[], BackgroundModel], damage: Damage) -> None:
        """This waits for the disk, so it is for another thread than the camera's."""
        if self._writer:
            try:
                self._writer.finish(model() if self._writer.needs_model else None, damage)
            except VisionAppError as error:  # its checkpoint stays, to be completed later
                self._warn(str(error))

    def _time_of(self, frame: Frame) -> float:
        return round(frame.time - self._first_time, 6)

    def _open_writer(self) -> ResultWriter | None:
        camera, archive, hour = self._camera, self._archive, None
        info = replace(self._source.info, name=camera.name, label=camera.label, clock=self.clock)
        try:
            with results.reporting_failure(archive.folder):
                hour = archive.new_hour(self.clock)
            writer = ResultWriter(
                hour.folder, replace(info, duration=None), camera.settings, camera.save,
                every=camera.selection.every, run=hour.mark, on_fault=self._warn,
                has_room=lambda: archive.has_room,
            )  # fmt: skip
        except OutputError as error:
            cause = str(error).replace(str(hour and hour.folder), str(archive.folder))
            self._warn(f"{cause}; events are announced, but not recorded")
            if hour:
                with suppress(OSError):
                    results.remove(hour.folder)
                archive.open_hours.discard(hour)
            return None
        self.hour = hour
        return writer
