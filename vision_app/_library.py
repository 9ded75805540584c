"""`analyze` and `process`: a source's answers from Python, frame by frame or as a folder."""

import warnings
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from datetime import datetime
from functools import cached_property
from numbers import Integral, Real
from os import PathLike, fspath
from pathlib import Path
from threading import Event as Signal
from typing import Any

from vision_app._analysis.labels import labeller_for
from vision_app._choices import (
    COUNT_INTERVAL,
    SKIM_INTERVAL,
    Grouping,
    Labels,
    Selection,
    parse_clock,
    parse_kinds,
    parse_save,
)
from vision_app._errors import SettingsError, SourceError, VisionAppError
from vision_app._pictures import Image
from vision_app._pipeline.pipeline import Pipeline
from vision_app._pipeline.result import Result
from vision_app._pipeline.skimming import Skimmer
from vision_app._results import Results
from vision_app._running import default_save, find_sources, run_batch
from vision_app._running.job import no_frames, open_selected
from vision_app._settings import Settings, settings_with
from vision_app._sources import source_label
from vision_app._sources.in_memory import Images

SourceName = str | PathLike[str] | int


class FrameResult:
    """What `analyze` says about one frame. It is the caller's to keep."""

    def __init__(self, result: Result) -> None:
        self._frame, detection, findings, _ = result
        self.frame = self._frame.index  # position in the source, from 0
        self.time = self._frame.time
        self.mask = detection.mask
        self.distance = detection.distance
        self.objects = findings.objects
        self.event = findings.current  # under way, if any
        self.events = findings.events  # this and the rest: those that this frame completes
        self.tracks = findings.tracks
        self.crossings = findings.crossings
        self.zones = findings.visits
        self.changes = findings.changes
        self.unsure = findings.unsure
        self.unfollowed = findings.unfollowed

    @cached_property
    def image(self) -> Image:
        """In BGR, made on first use. It is a copy, and may be drawn on."""
        return self._frame.bgr().copy()

    def __repr__(self) -> str:
        return f"<frame {self.frame} at {self.time:g} s, {len(self.objects)} objects>"


def analyze(
    source: SourceName | Iterable[Image],
    settings: Settings | None = None,
    *,
    start: float = 0.0,
    end: float | None = None,
    every: int = 1,
    fps: float | None = None,
    camera_size: tuple[int, int] | None = None,
    verify_tls: bool = True,
    skim: bool | float = False,
    clock: datetime | str | None = None,
    labels: Labels = False,
    **changes: Any,
) -> Generator[FrameResult, None, None]:
    """A result for each frame of a file, a folder of images, a camera number or a stream,
    or for each of an iterable of images that come `fps` to the second.

    Takes a `Settings`, any of its fields as keywords, or both. The source is opened for the
    first result, and closed after the last or when the generator is. `skim` leaves out a
    file's quiet stretches; a number is the longest time between two looks at them.
    `clock` is the time of day of the first frame. `labels` names the objects: it is True, a
    detector's name or folder, or a function of a BGR crop.
    """
    selection = _selection(start, end, every, fps, camera_size, verify_tls, skim, clock)
    if isinstance(source, str | bytes) or not isinstance(source, Iterable):
        source = _spec(source)
    return _analyze(source, settings_with(settings, changes), selection, Grouping(labels or False))


def process(
    source: SourceName,
    output: str | PathLike[str],
    settings: Settings | None = None,
    *,
    save: str | Iterable[str] | None = None,
    start: float = 0.0,
    end: float | None = None,
    every: int = 1,
    fps: float | None = None,
    camera_size: tuple[int, int] | None = None,
    verify_tls: bool = True,
    skim: bool | float = False,
    clock: datetime | str | None = None,
    labels: Labels = False,
    only: str | Iterable[str] = (),
    interval: float = COUNT_INTERVAL,
    overwrite: bool = False,
    **changes: Any,
) -> Results:
    """Write one source's results to a folder of its own in `output`, as the command does.

    Results that are there already, from the same source and settings, are returned at once.
    """
    spec, settings = _spec(source), settings_with(settings, changes)
    selection = _selection(start, end, every, fps, camera_size, verify_tls, skim, clock)
    grouping = Grouping(labels or False, parse_kinds(only or ()), interval)
    if save is not None:
        save = parse_save(save if isinstance(save, str) else ",".join(map(str, save)))
    if (count := len(find_sources([spec], Path(output)))) > 1:
        raise SourceError(f"{source_label(spec)}: holds {count} sources; process each in turn")
    cancel = Signal()
    (outcome,) = run_batch(
        [spec], Path(output), settings, save or default_save(settings, selection, grouping),
        selection, grouping=grouping, overwrite=overwrite, cancel=cancel,
    )  # fmt: skip
    if cancel.is_set():  # by Ctrl-C, which the batch held back to leave readable files
        raise KeyboardInterrupt
    if outcome.summary is None:
        raise (SourceError if outcome.unreadable else VisionAppError)(outcome.error)
    return Results(outcome.summary)


def _analyze(
    given: str | Iterable[Image], settings: Settings, selection: Selection, grouping: Grouping
) -> Generator[FrameResult, None, None]:
    from vision_app._model import warm_up

    with (
        open_selected(given, selection) if isinstance(given, str) else Images(given, selection.fps)
    ) as source:
        if not isinstance(given, str):
            source.info = replace(source.info, clock=selection.clock)
        info, result = source.info, None
        for line in info.warnings:
            warnings.warn(f"{info.label}: {line}", stacklevel=2)
        if info.live:  # a camera does not wait for a kernel to load
            warm_up()
        on_fault = warnings.warn if info.live else None
        labeller = labeller_for(grouping.labels, info.live, on_fault)
        pipeline = Pipeline(settings, info.width, info.height, on_fault=on_fault, labeller=labeller)
        if selection.skim:
            results = Skimmer(source, pipeline, selection).results()
        else:
            results = pipeline.run(source, selection)
        with closing(results):
            for result in results if info.live else _with_ending(results, pipeline):
                yield FrameResult(result)
        if result is None:
            raise no_frames(info, selection, cancelled=False)


def _with_ending(results: Iterator[Result], pipeline: Pipeline) -> Iterator[Result]:
    """The last result also completes what is under way, so each is held until the next has come."""
    held = None
    try:
        for result in results:
            if held:
                yield held
            held = result
    except VisionAppError:
        if held:
            yield held
        raise
    if held:
        findings, ending = held.findings, pipeline.finish()
        completed: dict[str, Any] = {
            name: getattr(findings, name) + records
            for name, records in ending._asdict().items()
            if type(records) is tuple and name != "objects"
        }
        yield held._replace(findings=findings._replace(**completed))


def _spec(source: object) -> str:
    if isinstance(source, bool) or not isinstance(source, str | PathLike | int):
        kind = type(source).__name__
        raise SourceError(f"a source is a path, an address or a camera's number (got {kind})")
    return str(source) if isinstance(source, int) else fspath(source)


def _selection(
    start: float,
    end: float | None,
    every: int,
    fps: float | None,
    size: tuple[int, int] | None,
    verify_tls: bool,
    skim: bool | float,
    clock: datetime | str | None,
) -> Selection:
    for name, value in (("start", start), ("end", 0 if end is None else end)):
        if not isinstance(value, Real):
            raise SettingsError(f"{name}: must be a number of seconds (got {value!r:.60})")
    if not isinstance(every, Integral):
        raise SettingsError(f"every: must be a whole number (got {every!r:.60})")
    if fps is not None and not isinstance(fps, Real):
        raise SettingsError(f"fps: must be a number (got {fps!r:.60})")
    if not isinstance(skim, Real):
        raise SettingsError(f"skim: must be True, False or a number of seconds (got {skim!r:.60})")
    interval = None if skim is False else SKIM_INTERVAL if skim is True else float(skim)
    match size:
        case None:
            pass
        case [Integral() as width, Integral() as height]:
            size = int(width), int(height)
        case _:
            raise SettingsError(f"camera_size: must be like (1280, 720) (got {size!r:.60})")
    end, fps = (None if value is None else float(value) for value in (end, fps))
    verify_tls = verify_tls is None or bool(verify_tls)
    clock = None if clock is None else parse_clock(str(clock))
    return Selection(float(start), end, int(every), fps, size, verify_tls, interval, clock)
