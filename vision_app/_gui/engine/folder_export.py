"""Exports the chosen events of many clips: results for each, one table of all, and one reel."""

import csv
from collections.abc import Iterator, Sequence
from pathlib import Path
from threading import Event
from typing import NamedTuple

from vision_app._analysis.corrections import Corrected, Corrections, Reviewed
from vision_app._choices import format_time
from vision_app._errors import OutputError
from vision_app._files import free_path
from vision_app._gui.engine.copying import copy_events, videos_of
from vision_app._gui.engine.export import Export, Request
from vision_app._gui.engine.folder import reviewed
from vision_app._gui.engine.kernels import Kernels
from vision_app._gui.engine.messages import Notice
from vision_app._gui.engine.part import Part
from vision_app._gui.engine.workers import lower_priority
from vision_app._gui.review.counts import plural
from vision_app._gui.review.footage import Footage
from vision_app._gui.shell.faults import explain
from vision_app._pipeline.scan.recipe import Recipe
from vision_app._results import as_text
from vision_app._results.folder import reporting_failure
from vision_app._results.videos import reel
from vision_app._sources import safe_name


class ChosenEvents(NamedTuple):
    """Of one clip, as it was when the export began."""

    spec: str
    name: str
    footage: Footage
    recipe: Recipe
    corrections: Corrections
    corrected: Corrected
    events: Sequence[Reviewed]


class FolderExport:
    """It writes a folder that did not exist, so it replaces nothing."""

    def __init__(
        self, chosen: list[ChosenEvents], folder: Path, save: frozenset[str], kernels: Kernels
    ) -> None:
        self._chosen, self._save, self._kernels = chosen, save, kernels
        self._folder = free_path(folder.parent, folder.name)
        self.progress: tuple[str, float | None] = "", 0.0
        self.outcome = Notice(f"Export cancelled. What was done is in {self._folder}")

    def run(self, cancel: Event) -> None:
        lower_priority()
        folder, problems = self._folder, []
        try:
            with reporting_failure(folder):
                folder.mkdir(parents=True)
                self._write_table()
            for number, clip in enumerate(self._chosen if self._save - {"reel"} else ()):
                self.progress = (
                    f"clip {number + 1} of {len(self._chosen)}",
                    number / len(self._chosen),
                )
                try:
                    self._export(clip, cancel)
                except Exception as error:  # one bad file must not cost the others
                    problems.append(f"{clip.name}: {explain(error)}")
                if cancel.is_set():
                    return
            if "reel" in self._save:
                self._write_reel(cancel)
        except Exception as error:
            self.outcome = Notice(f"The export failed: {explain(error)}", "error")
            return
        if not cancel.is_set():
            events = plural(sum(len(clip.events) for clip in self._chosen), "event")
            text = f"Exported {events} from {plural(len(self._chosen), 'clip')} to {folder}"
            if problems:
                text += f", but {plural(len(problems), 'clip')} failed, such as {problems[0]}"
            self.outcome = Notice(text, "warning" if problems else "success", folder)

    def _write_table(self) -> None:
        with (self._folder / "events.csv").open("w", encoding="utf-8", newline="") as file:
            table = csv.writer(file)
            table.writerow(
                ("source", "event", "start", "end", "clock", "region", "label", "verdict", "note",
                 "added_by_user")
            )  # fmt: skip
            for clip in self._chosen:
                for event, verdict, note, is_users in clip.events:
                    clock = event.clock.isoformat(timespec="milliseconds") if event.clock else ""
                    times = event.number, round(event.start, 6), round(event.end, 6), clock
                    words = map(as_text, (event.region, event.label, verdict or "", note))
                    table.writerow((as_text(clip.name), *times, *words, int(is_users)))

    def _export(self, clip: ChosenEvents, cancel: Event) -> None:
        part = Part.of_events("", [each.record for each in clip.events], clip.recipe.settings)
        name = safe_name(str(Path(clip.name).with_suffix("")).replace("/", "-"))
        place = free_path(self._folder, name)
        if clip.footage.results and not clip.footage.path:
            copy_events(clip.footage.results, clip.corrected.counted, clip.corrections, part, place)
            return
        with reviewed(
            clip.spec, clip.footage.selection, clip.recipe, self._kernels.wait, cancel.is_set,
            clip.corrections,
        ) as (footage, review):  # fmt: skip
            save = self._save - {"reel"}
            request = Request(
                footage, review, self._folder, save, part, clip.corrections, name=place.name
            )
            export = Export(request, self._kernels)
            export.run(cancel)
        if export.outcome.tone == "error":
            raise OutputError(export.outcome.text.partition(": ")[2])

    def _write_reel(self, cancel: Event) -> None:
        parts = []
        for clip in self._chosen:
            settings, footage = clip.recipe.settings, clip.footage
            for event, *_ in clip.events:
                when = (
                    f"{event.clock:%Y-%m-%d %H:%M:%S}" if event.clock else format_time(event.start)
                )
                caption = f"{clip.name}  {when}  {event.label}".encode("ascii", "replace").decode()
                span = event.start - settings.event_before, event.end + settings.event_after
                if footage.path:
                    parts.append(reel.Part(footage.path, *span, caption))
                elif footage.results and (videos := videos_of(footage.results, event)):
                    parts.append(reel.Part(videos[0], caption=caption))

        def watched() -> Iterator[reel.Part]:
            for number, part in enumerate(parts):
                self.progress = f"reel, event {number + 1} of {len(parts)}", number / len(parts)
                if not cancel.is_set():
                    yield part

        if not parts:
            raise OutputError("no video was kept of these events, so there is no reel")
        with reporting_failure(self._folder):
            reel.write_reel(
                self._folder / "reel.mp4", watched(), self._chosen[0].footage.selection.fps
            )
