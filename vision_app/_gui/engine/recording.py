"""The Record button: records a live source from when the user says until the user says."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta

from vision_app._analysis.corrections import Corrections
from vision_app._analysis.records import Findings
from vision_app._errors import VisionAppError
from vision_app._files import free_path
from vision_app._gui.engine.export import report_of
from vision_app._gui.engine.messages import Notice, Record
from vision_app._pipeline.pipeline import Pipeline
from vision_app._pipeline.result import Result
from vision_app._results.folder import reporting_failure
from vision_app._results.recorder import Recorder
from vision_app._results.tables.corrections import write_corrections
from vision_app._sources import Frame, Source


class Recording:
    """A failure to write ends the recording and is reported. The source plays on."""

    def __init__(self, source: Source, pipeline: Pipeline, tell: Callable[[Notice], None]) -> None:
        self._source, self._pipeline, self._tell = source, pipeline, tell
        self.wanted: Record | None = None  # it begins with the next frame
        self._recorder: Recorder | None = None
        self._start = 0.0  # on the source's clock

    @property
    def active(self) -> bool:
        return bool(self.wanted or self._recorder)

    def begin(self, first: Frame) -> None:
        """Call it once `wanted` is set and the pipeline has been finished."""
        assert self.wanted
        order, self.wanted, info = self.wanted, None, self._source.info
        self._start = first.time
        clock = info.clock and info.clock + timedelta(seconds=first.time)
        self._recorder = Recorder(self._source, self._pipeline, first, clock)
        with self._stopping_on_failure():
            folder = free_path(order.parent, f"{info.name}-{datetime.now():%Y%m%d-%H%M%S}")
            self._recorder.open(folder, order.save)

    def write(self, result: Result) -> None:
        if self._recorder:
            with self._stopping_on_failure():
                self._recorder.write(result)

    def note(self, findings: Findings) -> None:
        if self._recorder:
            with self._stopping_on_failure():
                self._recorder.note(findings)

    def warn(self, line: str) -> None:
        if self._recorder and self._recorder.writer:
            self._recorder.writer.warn(line)

    def stop(self, corrections: Corrections) -> None:
        """Call it once the pipeline has been finished."""
        if self.wanted:
            self._tell(Notice("Nothing was recorded, as no frame came", "warning"))
        recorder, self._recorder, self.wanted = self._recorder, None, None
        if recorder is None:
            return
        try:
            summary = recorder.finish(self._pipeline.model)
            if shifted := tuple(
                each._replace(start=max(each.start - self._start, 0), end=each.end - self._start)
                for each in corrections
                if each.end >= self._start
            ):
                with reporting_failure(summary.folder):
                    write_corrections(summary.folder, shifted)
            text = f"Recorded {summary.frames:,} frames to {summary.folder}"
            self._tell(Notice(text, "success", summary.folder, report=report_of(summary)))
        except VisionAppError as error:
            self._tell(Notice(f"The recording could not be finished: {error}", "error"))

    @contextmanager
    def _stopping_on_failure(self) -> Iterator[None]:
        try:
            yield
        except VisionAppError as error:
            self._tell(Notice(f"The recording stopped: {error}", "error"))
            recorder, self._recorder = self._recorder, None
            if recorder and recorder.writer:
                recorder.writer.close()
