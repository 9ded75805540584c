"""Writes a file's results as `process` does, by replaying its scan."""

from __future__ import annotations

import hashlib
from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from math import inf
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING, cast

import cv2
import numpy as np

from vision_app._analysis.corrections import Corrected, Corrections, correct
from vision_app._choices import Grouping, format_time
from vision_app._detection import Detection
from vision_app._errors import SourceError
from vision_app._gui.engine.kernels import Kernels
from vision_app._gui.engine.messages import Notice, Tone
from vision_app._gui.engine.part import WHOLE, CorrectionFilter, Part, PartFilter
from vision_app._gui.engine.workers import lower_priority
from vision_app._gui.review.counts import plural
from vision_app._gui.review.cursor import Cursor
from vision_app._gui.review.footage import Footage
from vision_app._gui.review.review import Review, ScanReview
from vision_app._gui.shell.faults import explain
from vision_app._pictures import Image
from vision_app._pipeline.scan.scanner import model_at
from vision_app._pipeline.scan.store import Entry
from vision_app._results import ResultWriter, Summary
from vision_app._results.folder import must_be_kept, reporting_failure
from vision_app._results.tables.corrections import CORRECTIONS, CorrectionsTable
from vision_app._running.job import Job, Standing, _earlier_result, _origin, standing
from vision_app._sources import Frame, Source, SourceInfo

if TYPE_CHECKING:
    from vision_app._model import BackgroundModel

_FROM_BOXES = frozenset(
    {"csv", "objects", "tracks", "excerpts", "reel", "background", "model", "corrections"}
)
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
    corrections: Corrections = ()
    overwrite: bool = False
    name: str = ""  # of its folder, if not the usual one

    @property
    def folder(self) -> Path:
        if self.name:
            return self.parent / self.name
        name = self.footage.info.name
        return self.parent / (f"{name}-{self.part.name}" if self.part else name)


class Export:
    """Watch `progress` while it runs, and read `outcome` and `in_conflict` afterwards."""

    def __init__(self, request: Request, kernels: Kernels) -> None:
        self.request, self._kernels = request, kernels
        self._time = 0.0  # of the frame that it has reached
        self.outcome = Notice("Export cancelled")
        self._replayed = -inf  # the time of the last frame that came from the scan
        self._model: BackgroundModel | None = None  # if it had to run
        self.in_conflict = False  # the folder holds other results, which were left alone

    @property
    def progress(self) -> tuple[str, float | None]:
        """In words, and as a share."""
        if length := self.request.footage.info.duration:
            return f"{format_time(self._time, 0)} of {format_time(length, 0)}", self._time / length
        return format_time(self._time, 0), None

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
        """The job that `process` would run, with a note of what only the window can do."""
        asked, recipe = self.request, self.request.review.recipe
        notes = []
        if not recipe.is_repeatable:
            notes.append(f"frozen from {recipe.frozen_from}, relearned at {recipe.relearn_at}")
        if asked.part:
            notes.append(f"only {asked.part.stretches}")
        save = asked.save
        if asked.corrections:
            digest = hashlib.sha256(repr(sorted(asked.corrections)).encode()).hexdigest()
            notes.append(f"corrections {digest[:16]}")
            save |= {"corrections"}
        return Job(
            str(asked.footage.path), asked.folder, recipe.settings, save,
            asked.footage.selection, asked.overwrite, recipe.model, follows="; ".join(notes),
            grouping=Grouping(labels=recipe.labels),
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
        review, corrections = self.request.review, self.request.corrections
        correcting = CorrectionFilter(self._corrected(source, cancel)) if corrections else None
        pipeline = review.new_pipeline()
        only = PartFilter(part or WHOLE) if part or corrections else None
        with (
            closing(self._detections(source, cancel)) as detected,
            ResultWriter(
                job.folder, info, job.settings, job.save,
                overwrite=job.overwrite, origin=origin, video=source.video_path,
                grouping=job.grouping,
            ) as writer,
        ):  # fmt: skip
            for frame, detection in detected:
                result = pipeline.replay(frame, detection)
                if correcting:
                    result = result._replace(findings=correcting.take(result.findings, frame.time))
                if wanted := only.take(result) if only else result:
                    writer.write(wanted)
                self._time = frame.time
                if cancel.is_set():
                    break
            last = pipeline.finish()
            if correcting:
                last = correcting.take(last, self._time if cancel.is_set() else inf)
                is_range = part and part.events is None
                touching = (
                    c for c in corrections if not (part and is_range) or part.touches(*c[:2])
                )
                writer.attach(partial(CorrectionsTable, corrections=tuple(touching)))
                writer.warn(f"corrected by the user, as {CORRECTIONS} lists")
            writer.note(only.release(last) if only else last)
            damage = review.scan.damage if isinstance(review, ScanReview) else None
            model = self._model or (self._last_model(source) if writer.needs_model else None)
            return writer.finish(model, damage or source.damage, complete=not cancel.is_set())

    def _corrected(self, source: Source, cancel: Event) -> Corrected:
        """Corrections apply to whole events, so all of those must be known first."""
        review = self.request.review
        if not (isinstance(review, ScanReview) and review.log.analysis.complete):
            review = Review(review.recipe, review.info)
            pipeline = review.new_pipeline()
            with closing(self._detections(source, cancel)) as detected:
                for frame, detection in detected:
                    review.log.add(result := pipeline.replay(frame, detection), 0.0)
                    review.follow_unsure(result.findings)
            review.log.add_findings(last := pipeline.finish())
            review.follow_unsure(last)
            review.log.publish()
        analysis, settings = review.log.analysis, review.recipe.settings
        corrections = self.request.corrections
        return correct(analysis.found, corrections, settings, review.info, analysis.if_accepted)

    def _detections(self, source: Source, cancel: Event) -> _Detected:
        """Read from the scan as it grows. The model runs only on frames that no scan reaches."""
        review, self._replayed = self.request.review, -inf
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
        if not isinstance(review, ScanReview) or self._replayed == -inf:
            return review.recipe.new_model()
        model = model_at(review.scan, review.recipe, source, self._replayed)
        model.configure(review.recipe.settings)
        return model

    def _last_model(self, source: Source) -> BackgroundModel:
        """A report needs only the background, and the scan has that even if it kept no model."""
        review, info = self.request.review, source.info
        if isinstance(review, ScanReview) and review.scan.background:
            saved = review.checkpoint_before(self._replayed)
            is_at_hand = saved and saved.time == self._replayed
            if not is_at_hand and self.request.save.isdisjoint({"model", "background"}):
                return cast("BackgroundModel", _Background(review.scan.background, info))
        return self._model_so_far(source)

    def _stored(
        self, review: ScanReview, entry: Entry, source: Source, cursor: Cursor
    ) -> tuple[Frame, Detection]:
        """A scanned frame, with its mask and its picture only if the outputs need them."""
        part, save = self.request.part, self.request.save
        is_written = not part or part.touches(entry.time, entry.time)
        is_encoded = "excerpts" in save and not source.video_path  # images have no packets to copy
        frame, detection = review.stored(entry, with_mask=is_written and not save <= _FROM_BOXES)
        if review.needs_picture(detection) or (
            is_written and (is_encoded or not save <= _FROM_MASKS)
        ):
            if not (decoded := cursor.at(entry.time)):
                raise SourceError(f"{source.info.label} ends before its scan does")
            frame.picture, frame.make_bgr = decoded.picture, decoded.make_bgr
        return frame, detection


@dataclass(frozen=True)
class _Background:
    jpeg: bytes
    info: SourceInfo

    def background(self) -> Image:
        picture = cv2.imdecode(np.frombuffer(self.jpeg, np.uint8), cv2.IMREAD_UNCHANGED)
        return np.asarray(cv2.resize(np.asarray(picture), (self.info.width, self.info.height)))


def report_of(summary: Summary) -> Path | None:
    return summary.folder / "report.html" if "report.html" in summary.files else None


def _outcome(summary: Summary) -> Notice:
    folder, report = summary.folder, report_of(summary)
    if summary.skipped:
        text = f"These same results are already in {folder}"
        return Notice(text, "success", folder, report=report)
    if not summary.complete:
        return Notice(f"Export cancelled. {summary.frames:,} frames are in {folder}", folder=folder)
    text = f"Exported {plural(summary.events, 'event')} and {summary.frames:,} frames to {folder}"
    tone: Tone = (
        "warning" if any(CORRECTIONS not in each for each in summary.warnings) else "success"
    )
    return Notice("; ".join((text, *summary.warnings)), tone, folder, report=report)
