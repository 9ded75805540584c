"""Writes a file's results as `process` does, by replaying its scan."""

from __future__ import annotations

from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass
from math import inf
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING

from vision_app._detection import Detection
from vision_app._errors import SourceError
from vision_app._gui.engine.kernels import Kernels
from vision_app._gui.engine.messages import Notice, Tone
from vision_app._gui.engine.part import Part, PartFilter
from vision_app._gui.engine.workers import lower_priority
from vision_app._gui.review.cursor import Cursor
from vision_app._gui.review.footage import Footage
from vision_app._gui.review.review import Review, ScanReview
from vision_app._gui.shell.faults import explain
from vision_app._pipeline.scan.store import Entry
from vision_app._results import ResultWriter, Summary
from vision_app._results.folder import must_be_kept, reporting_failure
from vision_app._running.job import Job, Standing, _earlier_result, _origin, standing
from vision_app._sources import Frame, Source

if TYPE_CHECKING:
    from vision_app._model import BackgroundModel

_FROM_BOXES = frozenset({"csv", "objects", "tracks", "excerpts", "background", "model"})
_FROM_MASKS = _FROM_BOXES | {"mask", "masks"}  # none of these needs the video to be decoded

_POLL = 0.05  # seconds

_Detected = Generator[tuple[Frame, Detection], None, None]


@dataclass(frozen=True)
class Request:
    footage: Footage
    review: Review
    parent: Path
    save: frozenset[str]
    part: Part | None = None
    overwrite: bool = False

    @property
    def folder(self) -> Path:
        name = self.footage.info.name
        return self.parent / (f"{name}-{self.part.name}" if self.part else name)


class Export:
    """Watch `time` while it runs, and read `outcome` and `in_conflict` afterwards."""

    def __init__(self, request: Request, kernels: Kernels) -> None:
        self.request, self._kernels = request, kernels
        self.time = 0.0  # of the frame that it has reached
        self.length = request.footage.info.duration
        self.outcome = Notice("Export cancelled")
        self._replayed = -inf  # the time of the last frame that came from the scan
        self._model: BackgroundModel | None = None  # if it had to run
        self.in_conflict = False  # the folder holds other results, which were left alone

    def run(self, cancel: Event) -> None:
        lower_priority()
        try:
            job = self._job()
            if not job.overwrite and self._would_replace(job):
                self.in_conflict = True
                self.outcome = Notice(f"{job.folder} already holds other results", "warning")
            elif finished := _earlier_result(job):
                self.outcome = _outcome(finished)
            elif self._kernels.wait(cancel):
                with self.request.footage.reader(cancel) as source:
                    self.outcome = _outcome(self._write(job, source, cancel))
        except Exception as error:
            if not (cancel.is_set() and isinstance(error, SourceError)):
                self.outcome = Notice(f"The export failed: {explain(error)}", "error")

    def _job(self) -> Job:
        """The one that `process` would run, with a note of what it could not be asked for."""
        asked, recipe = self.request, self.request.review.recipe
        notes = []
        if not recipe.is_repeatable:
            notes.append(f"frozen from {recipe.frozen_from}, relearned at {recipe.relearn_at}")
        if asked.part:
            notes.append(f"only {asked.part.stretches}")
        return Job(
            str(asked.footage.path), asked.folder, recipe.settings, asked.save,
            asked.footage.selection, asked.overwrite, recipe.model, follows="; ".join(notes),
        )  # fmt: skip

    def _would_replace(self, job: Job) -> bool:
        if self.request.part:
            with reporting_failure(job.folder):
                return must_be_kept(job.folder)
        return standing(job) is Standing.CONFLICT

    def _write(self, job: Job, source: Source, cancel: Event) -> Summary:
        part, info, origin = self.request.part, source.info, _origin(job)
        if part:
            origin |= {"start": part.stretches[0][0], "end": part.stretches[-1][1]}
        pipeline = self.request.review.new_pipeline()
        only = part and PartFilter(part)
        with (
            closing(self._detections(source, cancel)) as detected,
            ResultWriter(
                job.folder, info, job.settings, job.save,
                overwrite=job.overwrite, origin=origin, video=source.video_path,
            ) as writer,
        ):  # fmt: skip
            for frame, detection in detected:
                result = pipeline.replay(frame, detection)
                if wanted := only.take(result) if only else result:
                    writer.write(wanted)
                self.time = frame.time
                if cancel.is_set():
                    break
            writer.note(only.release(pipeline.finish()) if only else pipeline.finish())
            review = self.request.review
            damage = review.scan.damage if isinstance(review, ScanReview) else None
            model = self._model or (self._model_so_far(source) if writer.needs_model else None)
            return writer.finish(model, damage or source.damage, complete=not cancel.is_set())

    def _detections(self, source: Source, cancel: Event) -> _Detected:
        """The scan's, as it makes them. The model runs only on frames that no scan will reach."""
        review = self.request.review
        if isinstance(review, ScanReview):
            cursor, is_last_pass = Cursor(source), False
            while not is_last_pass and not cancel.wait(_POLL):
                is_last_pass = not review.scanner.is_alive()
                for entry in review.scan.entries(after=self._replayed):
                    self._replayed = entry.time
                    yield self._stored(review, entry, source, cursor)
            if review.scan.complete or cancel.is_set():
                return
        self._model = self._model_so_far(source)
        yield from review.recipe.for_scan().detections(source, self._model, self._replayed)

    def _model_so_far(self, source: Source) -> BackgroundModel:
        review = self.request.review
        if isinstance(review, ScanReview) and review.checkpoint_before(self._replayed):
            return review.model_at(self._replayed, source)
        return review.recipe.new_model()

    def _stored(
        self, review: ScanReview, entry: Entry, source: Source, cursor: Cursor
    ) -> tuple[Frame, Detection]:
        """With only as much of the mask and the picture as the outputs need."""
        part, save = self.request.part, self.request.save
        is_written = not part or part.touches(entry.time, entry.time)
        is_encoded = "excerpts" in save and not source.video_path  # images have no packets to copy
        frame, detection = review.stored(entry, with_mask=is_written and not save <= _FROM_BOXES)
        if is_written and (is_encoded or not save <= _FROM_MASKS):
            if not (decoded := cursor.at(entry.time)):
                raise SourceError(f"{source.info.label} ends before its scan does")
            frame.picture, frame.make_bgr = decoded.picture, decoded.make_bgr
        return frame, detection


def report_of(summary: Summary) -> Path | None:
    return summary.folder / "report.html" if "report.html" in summary.files else None


def _outcome(summary: Summary) -> Notice:
    folder, report = summary.folder, report_of(summary)
    if summary.skipped:
        text = f"These same results are already in {folder}"
        return Notice(text, "success", folder, report=report)
    if not summary.complete:
        return Notice(f"Export cancelled. {summary.frames:,} frames are in {folder}", folder=folder)
    events = f"{summary.events:,} event{'s' * (summary.events != 1)}"
    text = f"Exported {events} and {summary.frames:,} frames to {folder}"
    tone: Tone = "warning" if summary.warnings else "success"
    return Notice("; ".join((text, *summary.warnings)), tone, folder, report=report)
