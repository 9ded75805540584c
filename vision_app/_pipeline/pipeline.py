"""The one path from a frame to its answers: the model, the regions, and then the analysis."""

from __future__ import annotations

from collections.abc import Callable, Generator
from contextlib import closing, suppress
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from vision_app._analysis.analyser import Analyser
from vision_app._analysis.cutting import RegionCutter
from vision_app._analysis.ground import GroundMeter
from vision_app._analysis.records import Findings
from vision_app._choices import Selection
from vision_app._detection import Detection, State
from vision_app._errors import VisionAppError
from vision_app._pipeline.reading import Frames, detections
from vision_app._pipeline.result import Result
from vision_app._settings import Settings
from vision_app._sources.source import ClockChanges, time_of_day

if TYPE_CHECKING:
    from vision_app._analysis.labels import Labeller
    from vision_app._model import BackgroundModel
    from vision_app._sources import Frame, Source

_ALL_FRAMES = Selection()


def load_model(settings: Settings, saved: Path | None = None) -> BackgroundModel:
    """A new model, or the saved one with these settings."""
    # Numba is imported only now, so that the other core can decode meanwhile.
    from vision_app._model import BackgroundModel

    if saved is None:
        return BackgroundModel(settings)
    model = BackgroundModel.load(saved)
    model.configure(settings)
    return model


class Pipeline:
    """Takes one source's frames in order of time. One thread uses it at a time.

    With `on_fault`, as a live source needs, an unforeseen error is told to that and not raised.
    The part that failed starts over, and the frame still gets a result.
    """

    def __init__(
        self, settings: Settings, width: int, height: int, *,
        model: BackgroundModel | None = None, clock: datetime | None = None,
        on_fault: Callable[[str], object] | None = None, labeller: Labeller | None = None,
    ) -> None:  # fmt: skip
        self.settings, self._size = settings, (width, height)
        self.regions = RegionCutter(settings, width, height)
        self._model, self._on_fault = model, on_fault
        self._analyser = Analyser(settings, width, height)
        self._ground, self.labeller = GroundMeter(settings, width, height), labeller
        self.set_clock(clock)
        self.events = 0  # finished so far
        self._findings = Findings()  # the latest
        self._faults: set[type] = set()

    @property
    def model(self) -> BackgroundModel:
        """Made on first use. A pipeline that only replays has none."""
        self._model = self._model or load_model(self.settings)
        return self._model

    @model.setter
    def model(self, model: BackgroundModel) -> None:
        self._model = model
        self.configure(model.settings)

    def configure(self, settings: Settings) -> None:
        """Change settings between two frames. If the model refuses them, nothing changes."""
        if self._model:
            self._model.configure(settings)
        self._analyser.configure(settings)
        self._ground.configure(settings)
        self.settings, self.regions = settings, RegionCutter(settings, *self._size)

    def set_clock(self, clock: datetime | None, changes: ClockChanges = ()) -> None:
        """The time of day of time 0."""
        self._clock = clock, changes

    def step(self, frame: Frame) -> Result:
        return self.analyse(frame, self.detect(frame))

    def replay(self, frame: Frame, stored: Detection) -> Result:
        """As `step`, from what a model said earlier. See `regions.needs_mask`."""
        return self.analyse(frame, self.regions.apply(stored))

    def run(
        self, source: Source, selection: Selection = _ALL_FRAMES, *, masks: bool = True,
        first_pass: Frames | None = None,
    ) -> Generator[Result, None, None]:  # fmt: skip
        """`step` for each selected frame. The arguments are those of `detect_all`."""
        with closing(self.detect_all(source, selection, masks=masks, first_pass=first_pass)) as all:
            for frame, detection in all:
                info = source.info  # a live source knows its clock only from its first frame
                self.set_clock(info.clock, info.clock_changes)
                yield self.analyse(frame, detection)

    def detect_all(
        self, source: Source, selection: Selection = _ALL_FRAMES, *, masks: bool = True,
        first_pass: Frames | None = None, look_ahead: bool = True,
    ) -> Generator[tuple[Frame, Detection], None, None]:  # fmt: skip
        """`detect` for each selected frame. Without `masks`, it runs some frames ahead."""
        return detections(
            source, self.model, lambda frame: self.detect(frame, masks), selection,
            for_tables=not masks, first_pass=first_pass, look_ahead=look_ahead,
        )  # fmt: skip

    def detect(self, frame: Frame, masks: bool = True) -> Detection:
        """The first half of a step. Without `masks`, the mask may have no pixels."""
        masks |= self.regions.is_active
        try:
            return self.regions.apply(self.model.track(frame.picture, frame.time, masks=masks))
        except Exception as error:
            self._survive(error, "the background is learned anew")
            frozen, self._model = self.model.frozen, None
            self.model.frozen = frozen
            return Detection(np.zeros(self._size[::-1], np.uint8), 0.0, 0.0, (), State.STARTING)

    def analyse(self, frame: Frame, detection: Detection) -> Result:
        """The second half of a step."""

        def find() -> Findings:
            found = self._analyser.add(frame.index, frame.time, detection, frame.after_gap)
            return self._ground.add(found, frame.time, detection.pose)

        return Result(frame, detection, self._ask(find, frame), self.settings)

    def lose(self) -> Findings:
        """The source has gone silent: end what is under way. The next frame restores it."""
        return self._ask(lambda: self._ground.add(self._analyser.lose()))

    def begin_lost(self) -> None:
        """The source was lost before this pipeline took over, so the first frame restores it."""
        self._analyser.begin_lost()

    def finish(self) -> Findings:
        """End what is under way. More frames may follow, and their events and ids count on."""
        return self._ask(lambda: self._ground.add(self._analyser.finish()))

    def _ask(self, question: Callable[[], Findings], frame: Frame | None = None) -> Findings:
        try:
            self._findings = question()
        except Exception as error:
            self._survive(error, "objects are followed anew, so counts may be short")
            event, settled = self._findings.current, self._findings.settled
            self._findings = Findings(settled=settled, events=(event,) if event else ())
            with suppress(Exception):  # it may still be able to end its tracks
                self._findings = self._analyser.finish()
            self._analyser.start_over()
        findings = self._dated(self._labelled(self._findings, frame))
        self.events += len(findings.events)
        return findings

    def _labelled(self, findings: Findings, frame: Frame | None = None) -> Findings:
        return self.labeller.add(findings, frame) if self.labeller else findings

    def _dated(self, findings: Findings) -> Findings:
        def dated(record: Any, time: float) -> Any:
            return record._replace(clock=time_of_day(time, *self._clock))

        if self._clock[0] is None:
            return findings
        return findings._replace(
            current=findings.current and dated(findings.current, findings.current.start),
            events=tuple(dated(event, event.start) for event in findings.events),
            crossings=tuple(dated(crossing, crossing.time) for crossing in findings.crossings),
        )

    def _survive(self, error: Exception, consequence: str) -> None:
        if self._on_fault is None or isinstance(error, VisionAppError):
            raise error
        if type(error) not in self._faults:  # it may come back with every frame
            self._faults.add(type(error))
            self._on_fault(f"unexpected {type(error).__name__}: {error}; {consequence}")
