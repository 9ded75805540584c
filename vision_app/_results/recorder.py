"""Records a stretch of a live source, whose frames, times and events then count from its start."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any

from vision_app._analysis.records import Findings
from vision_app._analysis.shifting import shifted
from vision_app._pipeline.pipeline import Pipeline
from vision_app._pipeline.result import Result
from vision_app._results.summary import Summary
from vision_app._results.writer import ResultWriter
from vision_app._sources import Frame, Source

if TYPE_CHECKING:
    from vision_app._model import BackgroundModel


class Recorder:
    """Make it just before the pipeline takes `first`, with nothing under way.

    `clock` is the time of day of that frame. Each method that takes findings returns them as they
    are recorded, also while no folder is open.
    """

    def __init__(
        self, source: Source, pipeline: Pipeline, first: Frame, clock: datetime | None
    ) -> None:
        self.clock = clock
        self.writer: ResultWriter | None = None
        self._source, self._pipeline = source, pipeline
        self._first_index, self._first_time = first.index, first.time
        self._events_before = pipeline.events
        self._damage_before = self._damage = source.damage
        pipeline.set_clock(clock and clock - timedelta(seconds=first.time))

    def open(
        self, folder: Path, save: Collection[str], names: dict[str, Any] | None = None,
        **options: Any,
    ) -> None:  # fmt: skip
        """`names` replace the source's own, and `options` are the writer's."""
        info = replace(self._source.info, clock=self.clock, duration=None, **names or {})
        self.writer = ResultWriter(folder, info, self._pipeline.settings, save, **options)

    def time_of(self, frame: Frame) -> float:
        return self._since_start(frame.time)

    def write(self, result: Result) -> Findings:
        findings = self._shifted(result.findings)
        if self.writer:
            index, time = result.frame.index - self._first_index, self.time_of(result.frame)
            frame = replace(result.frame, index=index, time=time)
            self.writer.write(result._replace(frame=frame, findings=findings))
        return findings

    def note(self, findings: Findings) -> Findings:
        """Take findings that came with no frame. The pipeline's `finish` gives the last."""
        findings, self._damage = self._shifted(findings), self._source.damage
        if self.writer:
            self.writer.note(findings)
        return findings

    def finish(self, model: BackgroundModel | None) -> Summary:
        """This waits for the disk. Another thread may call it while the source goes on."""
        assert self.writer
        return self.writer.finish(model, self._damage.since(self._damage_before))

    def _since_start(self, time: float) -> float:
        return max(round(time - self._first_time, 6), 0.0)  # a change may have begun earlier

    def _shifted(self, findings: Findings) -> Findings:
        return shifted(findings, self._since_start, self._first_index, self._events_before)
