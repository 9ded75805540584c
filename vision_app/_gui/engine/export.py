"""Writes a file's results as `process` does, but from the scan wherever that gives the same."""

from __future__ import annotations

from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass
from math import inf
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING

from vision_app._errors import SourceError
from vision_app._gui.engine.kernels import Kernels
from vision_app._gui.engine.messages import Notice, Tone
from vision_app._gui.engine.part import Part, PartAnalyser
from vision_app._gui.engine.workers import give_way
from vision_app._gui.review.cursor import Cursor
from vision_app._gui.review.footage import Footage
from vision_app._gui.review.review import Review, ScanReview
from vision_app._gui.shell.faults import explain
from vision_app._pipeline.reading import Result
from vision_app._pipeline.scan.store import NO_MASK
from vision_app._results import ResultWriter, Summary
from vision_app._results.folder import must_be_kept, reporting_failure
from vision_app._running.job import Job, Standing, _earlier_result, _origin, standing
from vision_app._sources import Frame, Source

if TYPE_CHECKING:
    from vision_app._model import BackgroundModel

_FROM_BOXES = frozenset({"csv", "objects", "tracks", "excerpts", "background", "model"})
_FROM_MASKS = _FROM_BOXES | {"mask", "masks"}  # none of these needs the video to be decoded

_Results = Generator[Result, None, None]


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
        self.in_conflict = False  # the folder holds other results, which were left alone

    def run(self, cancel: Event) -> None:
        give_way()
        try:
            job = self._job()
            if not job.overwrite and self._would_replace(job):
                self.in_conflict = True
                self.outcome = Notice(f"{job.folder} already holds other results", "warning")
            elif finished := _earlier_result(job):
                self.outcome = _account(finished)
            elif self._kernels.wait(cancel):
                with self.request.footage.reader(cancel) as source:
                    self.outcome = _account(self._write(job, source, cancel))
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
        model, results, review = self._results(source)
        with (
            closing(results),
            ResultWriter(
                job.folder, info, job.settings, job.save,
                overwrite=job.overwrite, origin=origin, video=source.video_path,
            ) as writer,
        ):  # fmt: skip
            analyser = None
            if part:
                analyser = PartAnalyser(part, job.settings, info.width, info.height, info.clock)
                writer.analyser = analyser
            for frame, detection in results:
                if part and analyser and not part.touches(frame.time, frame.time):
                    analyser.pass_over(frame.index, frame.time, detection, frame.after_gap)
                else:
                    writer.write(Result(frame, detection))
                self.time = frame.time
                if cancel.is_set():
                    break
            damage = (review and review.scan.damage) or source.damage
            return writer.finish(model, damage, complete=not cancel.is_set())

    def _results(self, source: Source) -> tuple[BackgroundModel, _Results, ScanReview | None]:
        """The model as it will be at the end, each frame's result, and the review that gave them.

        A review applies regions a little otherwise than the model does. The whole file gets the
        model's, as with `process`. A part gets the review's, in which it was chosen.
        """
        review, part = self.request.review, self.request.part
        recipe = review.recipe
        if isinstance(review, ScanReview) and (part or recipe.is_as_scanned):
            if review.scan.complete and review.scan.checkpoints:
                model = review.model_at(review.scan.reached, source)
                return model, self._replay(review, source), review
            scanned = recipe.for_scan()
            model = scanned.new_model()
            return model, _narrowed(scanned.results(source, model), review), None
        model = recipe.new_model()
        return model, recipe.results(source, model), None

    def _replay(self, review: ScanReview, source: Source) -> _Results:
        part, save, cursor = self.request.part, self.request.save, Cursor(source)
        is_encoded = "excerpts" in save and not source.video_path  # images have no packets to copy
        for position, time, after_gap, _, whole in review.scan.entries(-inf):
            frame = Frame(position, time, NO_MASK, after_gap=after_gap)
            is_written = not part or part.touches(time, time)
            if is_written and not save <= _FROM_BOXES:
                whole = review.scan.detection_at(time) or whole
            if is_written and (is_encoded or not save <= _FROM_MASKS):
                if not (decoded := cursor.at(time)):
                    raise SourceError(f"{source.info.label} ends before its scan does")
                frame.picture, frame.make_bgr = decoded.picture, decoded.make_bgr
            yield Result(frame, review.narrow(whole))


def report_of(summary: Summary) -> Path | None:
    return summary.folder / "report.html" if "report.html" in summary.files else None


def _narrowed(results: _Results, review: Review) -> _Results:
    with closing(results):
        for frame, detection in results:
            yield Result(frame, review.narrow(detection))


def _account(summary: Summary) -> Notice:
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
