"""Writes the chosen outputs of one source into its folder."""

from __future__ import annotations

import time
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict, replace
from math import inf
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from vision_app._analysis.records import Event, Findings, Skimmed
from vision_app._choices import DEFAULT_SAVE, Grouping, is_shown
from vision_app._errors import OutputError
from vision_app._files import atomic_write, flush_file
from vision_app._results.crops import Crops
from vision_app._results.folder import (
    contents,
    file_names,
    locked,
    prepare,
    remove_checkpoint,
    reporting_failure,
    settle,
)
from vision_app._results.output import OnThread, Output
from vision_app._results.recovery import RecoveryPoint, save_checkpoint
from vision_app._results.report.page import Report
from vision_app._results.report.thumbnails import Thumbnails
from vision_app._results.summary import Summary
from vision_app._results.tables.counts import write_counts
from vision_app._results.tables.csv_files import FindingsTable, FrameTable, ObjectTable, read_table
from vision_app._results.tables.mot import MotTable
from vision_app._results.totals import Totals
from vision_app._results.videos.clips import Clips
from vision_app._results.videos.encoding import even
from vision_app._results.videos.excerpts import Excerpts
from vision_app._results.videos.live_excerpts import LiveExcerpts
from vision_app._results.videos.masks import MaskImages, MaskVideo, encode_png
from vision_app._results.videos.muxing import VideoShape
from vision_app._results.videos.overlay import Overlay
from vision_app._results.videos.reel import Reel
from vision_app._settings import Settings
from vision_app._sources import Damage, SourceInfo

if TYPE_CHECKING:
    from vision_app._model import BackgroundModel
    from vision_app._pipeline.result import Result

_CHECKPOINT_IN_EVENT, _CHECKPOINT_AT_REST = 0.5, 5.0  # seconds from one to the next


class ResultWriter:
    """A context manager. Leaving it without `finish` leaves readable files and no summary.

    With `every` = n, only each nth frame will come. `origin` is stored in the summary
    for a rerun to compare; without one, the result is taken to be one that cannot be made again.
    `video` is the source's file, if it is one, to copy excerpts from. `run` names the batch.

    A recording without an `origin` can be completed after a kill (see recovery.py), and outlives
    an output's unforeseen error. `on_fault` is told of each warning, and a full disk is then a
    warning too. Video is written only while `has_room`.
    """

    def __init__(
        self,
        folder: Path,
        info: SourceInfo,
        settings: Settings,
        save: Collection[str] = DEFAULT_SAVE,
        *,
        overwrite: bool = False,
        every: int = 1,
        origin: dict[str, Any] | None = None,
        video: Path | None = None,
        run: str = "",
        on_fault: Callable[[str], None] | None = None,
        has_room: Callable[[], bool] = lambda: True,
        grouping: Grouping = Grouping(),
    ) -> None:
        save = {*save, "thumbnail"} if "report" in save else save
        # A reel is cut from the source, or from excerpts if that cannot be read again.
        self._footage = video or (Path(info.label) if origin else None)
        save = {*save, "excerpts"} if "reel" in save and not self._footage else save
        self._folder, self._info, self._settings, self._save = folder, info, settings, save
        self._every, self._origin, self._video = every, origin or {}, video
        self._totals = Totals(settings)
        self._on_fault, self._has_room = on_fault, has_room
        self._grouping, self._hidden = grouping, 0
        self._reel: Reel | None = None
        self._is_live = not origin
        self._stored_settings = settings.model_dump(mode="json")
        self._excerpts: Excerpts | None = None
        self._live_excerpts: LiveExcerpts | None = None
        self._videos: list[Output] = []  # the outputs that end for good when there is no room
        self._current: Event | None = None
        self._is_lost = self._is_closed = False
        self._checkpoint_at = -inf
        self.warnings: list[str] = []  # for the summary, besides the source's damage
        self.skim: Skimmed | None = None  # likewise, if frames were left out
        self.offset: dict[str, Any] | None = None  # likewise, for one file of a recording
        self._outputs: list[Output] = []
        self._report: Report | None = None
        self._cleanup = ExitStack()
        self._began = time.perf_counter()
        self._first_time = self._peak = 0.0
        self._needs_rank = False
        self.frames = 0
        self.events = 0  # so far, with the one under way
        self.time = 0.0  # of the newest frame
        with reporting_failure(folder), ExitStack() as cleanup:
            cleanup.enter_context(locked(folder))
            self._place = prepare(
                folder, file_names(save), overwrite=overwrite, repeatable=bool(origin), run=run
            )
            cleanup.callback(self._abandon)
            for output in self._open_outputs():
                self._outputs.append(output)
            self._cleanup = cleanup.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        self.close()

    def close(self) -> None:
        self._cleanup.close()

    def write(self, result: Result) -> None:
        if result.settings is not self._settings:
            self._settings = result.settings
            self._stored_settings = result.settings.model_dump(mode="json")
            self._totals.include(result.settings)
        self.time, self._is_lost = result.frame.time, False
        if not self.frames:
            self._first_time = self.time
        self.frames += 1
        self._peak = max(self._peak, result.detection.foreground)
        self._needs_rank |= result.detection.needs_rank
        if self._videos and not self._has_room():
            self._end_videos()
        self._distribute(result.findings, lambda output: output.write(result))

    def note(self, findings: Findings) -> None:
        """Take findings that came with no frame: the source was lost, or has ended."""
        if any(change.kind == "lost" for change in findings.changes):
            self._is_lost, self._checkpoint_at = True, -inf
        self._distribute(findings, lambda output: output.note(findings))

    def attach(self, open_output: Callable[[Path], Output]) -> None:
        """Add an output of the caller's, which is told the folder to write in."""
        with reporting_failure(self._folder):
            self._outputs.append(open_output(self._place))

    def warn(self, line: str) -> None:
        """Add a line to the summary's warnings, once."""
        if line not in self.warnings:
            self.warnings.append(line)
            if self._on_fault:
                self._on_fault(line)

    @property
    def needs_model(self) -> bool:
        """Whether `finish` must be given the model."""
        return not {"report", "background", "model"}.isdisjoint(self._save)

    def finish(
        self, model: BackgroundModel | None, damage: Damage, *, complete: bool = True
    ) -> Summary:
        """Close the outputs, write the summary last, and let other runs in."""
        with reporting_failure(self._folder), self._cleanup:
            self._close_outputs()
            self.warnings += self._excerpts.copy() if self._excerpts else []
            with self._failure_as_warning():
                self.warnings += self._reel.join(self._origin.get("fps")) if self._reel else []
            summary = self._summarize(damage, complete and self.frames > 0)
            if "tracks" in self._save:
                with self._failure_as_warning():
                    write_counts(summary, read_table(self._place, "crossings"))
            if self.needs_model:
                assert model
                with self._failure_as_warning():
                    self._write_final_outputs(model, summary)
            written = tuple(name for name in summary.files if (self._place / name).exists())
            for path in contents(self._place, written):
                flush_file(path)
            summary = replace(summary, files=written)
            summary.save()
            with suppress(PermissionError):  # it is open elsewhere; the summary overrides it
                remove_checkpoint(self._place)
            settle(self._folder)
        return replace(summary, folder=self._folder) if summary.complete else summary

    def _distribute(self, findings: Findings, tell: Callable[[Output], None]) -> None:
        """Call `tell` with every output, even after one has failed."""
        had_event = self._current is not None
        self._totals.add(findings)
        self._hidden += sum(not is_shown(e.label, self._grouping.only) for e in findings.events)
        self._current = findings.current
        self.events = self._totals.events + (findings.current is not None)
        failures = []
        for output in self._outputs:
            try:
                tell(output)
            except Exception as error:
                failures.append(error)
        for warning in self._live_excerpts.warnings if self._live_excerpts else ():
            self.warn(warning)
        if self._is_live and self.frames:
            interval = _CHECKPOINT_IN_EVENT if self._current else _CHECKPOINT_AT_REST
            has_changed = findings.events or had_event != (self._current is not None)
            if has_changed or time.monotonic() - self._checkpoint_at >= interval:
                self._save_checkpoint()
        for failure in failures:
            with self._failure_as_warning():
                raise failure

    def _save_checkpoint(self) -> None:
        self._checkpoint_at = time.monotonic()
        summary = self._summarize(Damage(lost=self._is_lost), complete=False)
        if event := self._current:
            active = round(summary.active + event.duration, 6)
            summary = replace(summary, events=self.events, active=active)
        with self._failure_as_warning():
            if not save_checkpoint(RecoveryPoint(summary, event)):
                self._checkpoint_at = -inf  # try again with the next frame

    @contextmanager
    def _failure_as_warning(self) -> Iterator[None]:
        """Only where the run must go on: see the class's docstring. Otherwise it is raised."""
        try:
            with reporting_failure(self._folder):
                yield
        except OutputError as error:
            if self._on_fault is None:
                raise
            self.warn(str(error))
        except Exception as error:
            if not self._is_live:
                raise
            self.warn(f"an output is incomplete: unexpected {type(error).__name__}")

    def _end_videos(self) -> None:
        self.warn("the videos end early: there was no room for them")
        while self._videos:
            self._outputs.remove(video := self._videos.pop())
            self._close(video)

    def _close(self, output: Output) -> None:
        with self._failure_as_warning():
            output.close()

    def _on_thread(self, video: Output) -> Output:
        self._videos.append(OnThread(video))
        return self._videos[-1]

    def _open_outputs(self) -> Iterator[Output]:
        place, save, info, settings = self._place, self._save, self._info, self._settings
        live = self._is_live
        shape = VideoShape(
            info.width, info.height, info.rate / self._every, info.pixel_aspect, live
        )
        if "csv" in save:
            yield FrameTable(place / "frames.csv", live=live)
            for table in ("events", "changes", "unsure"):
                yield FindingsTable(place, table)
        if "tracks" in save:
            for table in ("tracks", "crossings", "zones"):
                yield FindingsTable(place, table)
            yield MotTable(place / "mot.txt", live=live)
        if "objects" in save:
            yield ObjectTable(place / "objects.csv", live=live)
        if "mask" in save:
            yield self._on_thread(MaskVideo(place / "mask.mkv", shape))
        if "masks" in save:
            yield self._on_thread(MaskImages(place / "masks"))
        if "overlay" in save or "clips" in save:
            path = place / "overlay.mp4" if "overlay" in save else None
            padding = settings.event_before, settings.event_after
            clips = Clips(place / "clips", even(shape), *padding) if "clips" in save else None
            yield self._on_thread(Overlay(path, clips, shape, info.duration))
        if "excerpts" in save and self._video:
            self._excerpts = Excerpts(place / "excerpts", self._video, info.rate, settings)
            yield self._excerpts
        elif "excerpts" in save:
            self._live_excerpts = LiveExcerpts(place / "excerpts", shape, settings, self._has_room)
            yield self._live_excerpts
        if "crops" in save:
            yield Crops(place, info)
        if "reel" in save:
            self._reel = Reel(place, self._footage, settings, self._grouping.only)
            yield self._reel
        if "thumbnail" in save:
            yield Thumbnails(place, info.pixel_aspect, of_events="report" in save)
        if "report" in save:
            self._report = Report(place, info, settings, self._grouping.only)
            yield self._report

    def _close_outputs(self) -> None:
        if self._is_closed:
            return
        self._is_closed = True
        with ExitStack() as closing:  # closes every output, even after one has failed
            closing.callback(self._outputs.clear)
            for output in self._outputs:
                closing.callback(self._close, output)
            if self._current:  # the run failed before its pipeline could finish
                self.note(Findings(events=(self._current,)))

    def _abandon(self) -> None:
        # The failure that led here is the one to report.
        with suppress(OutputError), reporting_failure(self._folder):
            self._close_outputs()

    def _write_final_outputs(self, model: BackgroundModel, summary: Summary) -> None:
        wants_background = self._report or "background" in self._save
        background = model.background() if wants_background else None
        if "background" in self._save and background is not None:
            with atomic_write(self._place / "background.png") as file:
                file.write(encode_png(background))
        if "model" in self._save:
            model.save(self._place / "model.npz")
        if self._report:
            self._report.publish(summary, background, self._reel.begins if self._reel else {})

    def _summarize(self, damage: Damage, complete: bool) -> Summary:
        last_frame_lasts = self._every / self._info.rate if self.frames else 0.0
        if self._every > 1 and self._info.duration:  # but no longer than the source does
            last_frame_lasts = min(last_frame_lasts, max(self._info.duration - self.time, 0.0))
        return Summary(
            folder=self._place,
            source=self._info.label,
            complete=complete,
            width=self._info.width,
            height=self._info.height,
            frames=self.frames,
            duration=round(self.time - self._first_time + last_frame_lasts, 6),
            frame_rate=self._info.rate,
            rate=round(self.frames / (time.perf_counter() - self._began), 2),
            events=self._totals.events,
            active=round(self._totals.active, 6),
            peak=float(self._peak),
            needs_rank=self._needs_rank,
            damage=asdict(damage),
            warnings=(*damage.warnings(), *self._totals.warnings, *self.warnings),
            files=file_names(self._save),
            settings=self._stored_settings,
            origin=self._origin,
            clock=self._info.clock.isoformat() if self._info.clock else None,
            clock_changes=tuple((at, clock.isoformat()) for at, clock in self._info.clock_changes),
            start=self._first_time,
            interval=self._grouping.interval,
            hidden=self._hidden,
            offset=self.offset,
            tracks=self._totals.tracks,
            changes=self._totals.changes,
            unsure=self._totals.unsure,
            lines=self._totals.lines,
            zones=self._totals.zones,
            skim=self.skim._asdict() if self.skim else None,
        )
