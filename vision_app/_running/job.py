"""One source, from opening it to its finished results folder."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import asdict, dataclass, replace
from enum import StrEnum
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

from vision_app._analysis.labels import labeller_for
from vision_app._choices import (
    DEFAULT_SAVE,
    USUAL_DETECTOR,
    Grouping,
    Labels,
    Selection,
    format_time,
)
from vision_app._errors import OutputError, SourceError
from vision_app._fingerprint import code_digest, fingerprint
from vision_app._pipeline.pipeline import Pipeline, load_model
from vision_app._pipeline.reading import decoding_early, is_file
from vision_app._pipeline.skimming import Skimmer
from vision_app._results import Results, ResultWriter, Summary
from vision_app._results import folder as results
from vision_app._results.summary import VERSION, read_summary
from vision_app._results.tables.counts import write_counts
from vision_app._running.continuous import FilePipeline, Handover, Recording
from vision_app._running.parts import part_to_write
from vision_app._settings import Settings
from vision_app._sources import Source, SourceInfo, is_live, open_source

if TYPE_CHECKING:
    from vision_app._model import BackgroundModel

COMPILING = "compiling the model for this computer; this happens only once"

_PROGRESS_SECONDS = 0.2
WITHOUT_MASKS = frozenset(
    {"csv", "objects", "tracks", "excerpts", "crops", "reel", "thumbnail", "model"}
)


@dataclass(frozen=True)
class Job:
    source: str
    folder: Path  # this source's own
    settings: Settings
    save: frozenset[str] = DEFAULT_SAVE
    selection: Selection = Selection()
    overwrite: bool = False
    model: Path | None = None  # a saved model to start from
    follows: str = ""  # with --continuous, a digest of the footage that the model has seen
    run: str = ""  # names the batch, which may try the job more than once
    grouping: Grouping = Grouping()


@dataclass(frozen=True)
class Progress:
    frames: int
    total: int | None  # an estimate, where there is one
    time: float  # of the newest frame
    events: int
    status: str  # what the job is waiting for, if anything
    live: bool = False  # the source is a camera, so the job may never end


class Standing(StrEnum):
    NEW = "new"
    CUT_OFF = "cut off"  # to be done again
    FINISHED = "finished"  # with this job's source, settings and code
    CONFLICT = "conflict"  # holds some other result that must not be lost


class Cancelled(SourceError):
    """The job was cancelled before its first frame, so nothing was written."""


def asks_for_tracks(settings: Settings, grouping: Grouping) -> bool:
    """Whether something was set whose answers are in the output `tracks`."""
    return bool(settings.line or settings.ground or settings.animals or grouping.labels)


def standing(job: Job) -> Standing:
    """What the job's folder holds, whether or not the job may overwrite it."""
    with results.reporting_failure(job.folder):
        if not results.must_be_kept(job.folder):
            return Standing.CUT_OFF if results.is_begun(job.folder) else Standing.NEW
        return Standing.CONFLICT if _difference(job) else Standing.FINISHED


def run_job(
    job: Job,
    *,
    model: BackgroundModel | None = None,
    progress: Callable[[Progress], None] | None = None,
    cancel: threading.Event | None = None,
    recording: Recording | None = None,
) -> Summary:
    """Write the job's results, unless they are there already. It may be part of a `recording`.

    `progress` is called a few times a second, from any thread. Setting `cancel` leaves readable
    results that are marked incomplete, except for a live source, which has no other end.
    """
    cancel = cancel or threading.Event()
    home = job.folder
    if is_live(job.source):
        job = replace(job, folder=part_to_write(home, job.run, overwrite=job.overwrite))
        if job.run and results.run_of(job.folder) == job.run and (done := read_summary(job.folder)):
            return done  # its worker died before it could say so
    if finished := _earlier_result(job, of_any_release=recording is None):
        return finished
    origin = _origin(job)
    sound = "excerpts" in job.save
    with open_selected(job.source, job.selection, cancel, sound) as source, ExitStack() as cleanup:
        meter, first_pass = _Meter(source, job.selection, progress), None
        if is_file(source) and not (model or job.model or job.selection.skim):
            first_pass = cleanup.enter_context(decoding_early(source, job.selection))
        _compile_kernels(source, meter)
        info, masks = source.info, not set(job.save) <= WITHOUT_MASKS
        warnings: list[str] = []
        parts: dict[str, Any] = {
            "model": model or load_model(job.settings, job.model),
            "labeller": labeller_for(job.grouping.labels, info.live, warnings.append),
            "on_fault": warnings.append if info.live else None,
        }
        pipeline: Pipeline
        if recording and origin:
            pipeline = recording.pipeline_for(info, **parts)
            source.info, job = pipeline.info, replace(job, save=job.save | {"continuous"})
        else:
            pipeline = Pipeline(job.settings, info.width, info.height, **parts)
        warnings += source.info.warnings
        if job.selection.skim:
            meter.skimmer = Skimmer(source, pipeline, job.selection, masks=masks)
            analysed = meter.skimmer.results()
        else:
            analysed = pipeline.run(source, job.selection, masks=masks, first_pass=first_pass)
        with meter.ticking(), closing(analysed):
            first = next(analysed, None)
            if first is None:
                raise no_frames(source.info, job.selection, cancel.is_set())
            with ResultWriter(
                job.folder, source.info, job.settings, job.save,
                overwrite=job.overwrite, every=job.selection.every, origin=origin,
                video=source.video_path, run=job.run if is_live(job.source) else "",
                grouping=job.grouping,
            ) as writer:  # fmt: skip
                if isinstance(pipeline, FilePipeline):
                    writer.offset = pipeline.offset
                    writer.attach(lambda place: Handover(place, pipeline))
                meter.writer, writer.warnings = writer, warnings
                source.while_lost = lambda: writer.note(pipeline.lose())
                if job.folder != home:
                    writer.warn(
                        f"an earlier recording was cut off and is kept, so this is {job.folder}"
                    )
                try:
                    for result in chain([first], analysed):
                        writer.write(result)
                        if cancel.is_set():
                            break
                except SourceError:
                    if not cancel.is_set():
                        _finish(writer, pipeline, source, complete=False)
                        raise
                complete = source.info.live or not cancel.is_set()
                analysed.close()
                source.close()  # frees the decoder's frames, and a camera for others
                writer.skim = meter.skimmer.record if meter.skimmer else None
                return _finish(writer, pipeline, source, complete=complete)


def _finish(writer: ResultWriter, pipeline: Pipeline, source: Source, complete: bool) -> Summary:
    if source.damage.lost:
        writer.note(pipeline.lose())
    writer.note(pipeline.finish())
    return writer.finish(pipeline.model, source.damage, complete=complete)


def open_selected(
    spec: str, selection: Selection, cancel: threading.Event | None = None, sound: bool = False
) -> Source:
    return open_source(
        spec, cancel=cancel, fps=selection.fps, camera_size=selection.camera_size,
        verify_tls=selection.verify_tls, sound=sound, clock=selection.clock,
    )  # fmt: skip


def _earlier_result(job: Job, *, of_any_release: bool = False) -> Summary | None:
    """The finished result that makes this job needless. Refuses a job that would lose data.

    With `of_any_release`, an upgrade neither stops a rerun over an archive nor redoes it all.
    """
    source, folder = Path(os.path.realpath(job.source)), Path(os.path.realpath(job.folder))
    if source == folder or source in {folder / name for name in results.NAMES}:
        raise OutputError(
            f"results in {job.folder} would land on the source; choose another folder"
        )
    with results.reporting_failure(job.folder):
        results.clean_up(job.folder)
        if job.overwrite or not results.must_be_kept(job.folder):
            return None
        summary = read_summary(job.folder)
        is_older = bool(of_any_release and summary and summary.version < VERSION)
        if difference := _difference(job, is_older):
            raise results.Refused(f"{job.folder} holds {difference}; add --overwrite to replace it")
        is_regrouped = summary and summary.interval != job.grouping.interval
        if summary and is_regrouped and not is_older and "tracks" in job.save:
            summary = replace(summary, interval=job.grouping.interval)
            with results.locked(job.folder):
                write_counts(summary, Results(summary).crossings)
                summary.save()
    return summary and replace(summary, skipped=True)


def _difference(job: Job, is_older: bool = False) -> str:
    """In words, how the result in the job's folder differs from the one that it would write.

    One that `is_older` may lack the settings and files that its release did not have.
    """
    summary, origin = read_summary(job.folder), _origin(job)
    if summary is None or not summary.origin or not summary.complete:
        return "an earlier recording"
    if summary.origin.get("source") != origin.get("source"):
        return "a finished result of another source, or of this one before it changed"
    if not is_older and summary.origin.get("code") != origin.get("code"):
        return "a finished result of another version of vision-app or of its model"
    wanted = job.settings.model_dump(mode="json") | origin
    usual = Job(job.source, job.folder, Settings())
    stored = usual.settings.model_dump(mode="json") | _origin(usual) if is_older else {}
    stored |= summary.settings | summary.origin
    if changed := [name for name, value in wanted.items() if stored.get(name) != value]:
        return f"a finished result with other settings ({', '.join(changed)})"
    outputs = job.save - {"thumbnail"}
    firsts = [results.FILES[output][0] for output in outputs]
    for name in sorted(firsts) if is_older else results.file_names(outputs):
        if name == "reel.mp4" and summary.events == summary.hidden:
            continue
        if name not in summary.files or not (job.folder / name).exists():
            return f"a finished result without {name}"
    return ""


def _origin(job: Job) -> dict[str, Any]:
    """What decides the results, besides the settings. Empty for a source that is read only once."""
    source = None if is_live(job.source) else fingerprint(Path(job.source))
    if source is None:
        return {}
    saved = job.model and fingerprint(job.model)
    chosen = asdict(replace(job.selection, camera_size=None))  # it does nothing to a file
    del chosen["verify_tls"]
    chosen["clock"] = job.selection.clock and job.selection.clock.isoformat()
    return {
        "source": source,
        "code": code_digest(),
        **chosen,
        "model": saved,
        "continuous": job.follows,
        "labels": _labels_name(job.grouping.labels),
        "only": list(job.grouping.only),
    }


def _labels_name(labels: Labels) -> str | None:
    if callable(labels):
        line = getattr(getattr(labels, "__code__", None), "co_firstlineno", "")
        return f"{getattr(labels, '__qualname__', type(labels).__name__)}:{line}"
    if isinstance(labels, bool):
        return USUAL_DETECTOR if labels else None
    return fingerprint(Path(labels)) or str(labels)


def _compile_kernels(source: Source, meter: _Meter) -> None:
    # Numba is imported only now, so that the other core can decode meanwhile.
    from vision_app._model import is_compiled, warm_up

    if source.info.live or not is_compiled():  # a camera cannot pause while a kernel loads
        warm_up(lambda: meter.report(COMPILING))


def no_frames(info: SourceInfo, selection: Selection, cancelled: bool) -> SourceError:
    if cancelled:
        return Cancelled(f"{info.label}: stopped before the first frame")
    if not selection.start:
        return SourceError(f"{info.label}: no frame could be read")
    until = "on" if selection.end is None else f"to {format_time(selection.end, 2)}"
    length = f"; it is {format_time(info.duration, 2)} long" if info.duration else ""
    return SourceError(
        f"{info.label} has no frames from {format_time(selection.start, 2)} {until}{length}"
    )


class _Meter:
    """Reports progress on a timer and not with each frame, so a stalled source is reported too."""

    def __init__(
        self, source: Source, selection: Selection, listener: Callable[[Progress], None] | None
    ) -> None:
        self.writer: ResultWriter | None = None
        self.skimmer: Skimmer | None = None
        self._source, self._selection, self._listener = source, selection, listener
        self._total = _expected_frames(source.info, selection)

    def report(self, status: str = "") -> None:
        if self._listener:
            writer = self.writer
            frames, time, events = (
                (writer.frames, writer.time, writer.events) if writer else (0,) * 3
            )
            if self.skimmer and self.skimmer.time > self._selection.start:
                time = self.skimmer.time  # frames that were passed over are progress too
                frames = (
                    _expected_frames(self._source.info, replace(self._selection, end=time)) or 0
                )
            total = self._total and max(self._total, frames)
            status, live = status or self._source.status, self._source.info.live
            self._listener(Progress(frames, total, time, events, status, live))

    @contextmanager
    def ticking(self) -> Iterator[None]:
        done = threading.Event()

        def tick() -> None:
            while not done.wait(_PROGRESS_SECONDS):
                self.report()

        self.report()
        thread = threading.Thread(target=tick, name="vision-app-progress", daemon=True)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()
        self.report()


def _expected_frames(info: SourceInfo, selection: Selection) -> int | None:
    ends = [end for end in (info.duration, selection.end) if end is not None]
    if not ends:
        return None
    rate = info.frame_count / info.duration if info.frame_count and info.duration else info.rate
    count = round((min(ends) - selection.start) * rate)
    return max(-(-count // selection.every), 1)
