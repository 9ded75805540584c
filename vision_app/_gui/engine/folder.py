"""Many clips as one source: finding them, and analysing them one by one in the background."""

import os
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from threading import Event
from typing import NamedTuple

from vision_app._analysis.corrections import Corrections
from vision_app._analysis.records import TrackedObject
from vision_app._choices import Selection
from vision_app._errors import SourceError
from vision_app._gui.engine.thumbnails import moment_of
from vision_app._gui.engine.workers import Workers, lower_priority
from vision_app._gui.remembered.notes import Notes, NotesFile
from vision_app._gui.review.clip import Clip
from vision_app._gui.review.curves import NO_ROWS
from vision_app._gui.review.findings_log import Analysis
from vision_app._gui.review.footage import Footage, open_footage, results_folder
from vision_app._gui.review.pool import ReviewPool
from vision_app._gui.review.review import Review
from vision_app._gui.shell.faults import explain
from vision_app._pipeline.scan import cache
from vision_app._pipeline.scan.recipe import Recipe, shapes_of, without_shapes
from vision_app._settings import Settings
from vision_app._sources import expand, is_live, source_label

WaitForModel = Callable[[Event], bool]

_POLL = 0.02  # seconds
_SETTLE_SECONDS = 0.4  # after a change of settings, in which a dragged slider moves on
_CLIPS_TO_A_TRIM = 50


class _Outcome(NamedTuple):
    clip: Clip
    recipe: Recipe | None  # that was asked for
    footage: Footage | None = None
    analysis: Analysis | None = None
    objects: dict[float, tuple[TrackedObject, ...]] | None = None
    problem: str = ""


def find_clips(specs: Sequence[str], warn: Callable[[str], None]) -> list[Clip]:
    """The videos and image folders in or among `specs`, or else the results folders."""
    results: list[Path] = []
    if live := next(filter(is_live, specs), None):
        raise SourceError(f"{source_label(live)} is live, so it must be opened by itself")

    def is_results(path: Path) -> bool:
        if found := path.is_dir() and results_folder(str(path)) is not None:
            results.append(path)
        return found

    sources = [each for each in expand(specs, ignore=is_results, warn=warn) if each not in specs]
    is_batch = any(str(each.parent) in specs for each in results)  # a reel may lie beside them
    given = [each for each in specs if not Path(each).is_dir() or results_folder(each)]
    if results and (is_batch or not sources):
        if left_out := [each for each in sources if Path(each).name != "reel.mp4"]:
            warn(f"these are the results in the folder; to scan {left_out[0]}, open it by itself")
        sources = sorted(map(str, set(results)))
    else:
        sources = expand(specs, ignore=is_results)
    paths = [Path(each).absolute() for each in dict.fromkeys([*sources, *given])]
    top = Path(os.path.commonpath([path.parent for path in paths]))
    return [Clip(str(path), path.relative_to(top).as_posix(), n) for n, path in enumerate(paths)]


@contextmanager
def reviewed(
    spec: str, selection: Selection, recipe: Recipe | None, wait_for_model: WaitForModel,
    is_stopped: Callable[[], bool], corrections: Corrections | None = None,
) -> Iterator[tuple[Footage, Review]]:  # fmt: skip
    """A clip's review, once it is complete or `is_stopped`. Results need no `recipe`."""
    footage, source = open_footage(spec, selection, Event())
    source.close()
    if not footage.info.seekable:
        raise SourceError(f"{footage.info.label} is not a recording")
    workers = Workers()
    try:
        pool = ReviewPool(footage, workers, wait_for_model, unattended=True)
        pool.follow_corrections(footage.corrections if corrections is None else corrections)
        recipe = recipe or Recipe(footage.results.settings if footage.results else Settings())
        review = pool.show(recipe, None).current
        while workers.is_busy(wait=_POLL) and not is_stopped():
            pass
        for failure in pool.take_failures():
            raise failure
        yield footage, review
    finally:
        workers.close()


class Folder:
    """Its clips share one set of settings, as in a batch. Results keep their own settings, and a
    video that was given regions or lines by itself keeps those."""

    def __init__(self, spec: str | None, clips: list[Clip], selection: Selection) -> None:
        self.spec, self.clips = spec, clips  # several files have no `spec`
        self.name = Path(spec).absolute().name if spec else f"{len(clips):,} files"
        self.file = NotesFile(spec) if spec else None
        self.settings = Settings()
        self.open_clip: Clip | None = None  # the window itself analyses this one
        self._selection = selection
        self._results = {clip for clip in clips if results_folder(clip.spec)}
        self._shapes = {
            clip: shapes
            for clip in clips
            if clip.file.notes and any((shapes := shapes_of(clip.file.notes.settings)).values())
        }
        self._tuned: dict[Clip, Recipe] = {}  # results whose settings the user has changed
        self._done: dict[Clip, Recipe | None] = {}
        self._outcomes: deque[_Outcome] = deque()
        self._changes = 0  # of the settings
        self._visits: Counter[Clip] = Counter()  # even a brief one stops the clip's analysis
        self._shared = Recipe(self.settings)

    def recipe_for(self, clip: Clip) -> Recipe | None:
        """None for results that are shown as they were saved."""
        if clip in self._results:
            return self._tuned.get(clip)
        shapes = self._shapes.get(clip)
        return (
            self._shared.with_settings(self.settings.model_copy(update=shapes))
            if shapes
            else self._shared
        )

    def selection_for(self, clip: Clip) -> Selection:
        notes = clip.file.notes
        return replace(self._selection, fps=self._selection.fps or (notes.fps if notes else None))

    def configure(
        self, settings: Settings, clip: Clip | None = None, *, labels: bool = False
    ) -> None:
        """Take the settings that the user gave one of the clips."""
        if clip in self._results:
            if clip and clip.footage and clip.footage.results:
                self._tuned[clip] = Recipe(settings, labels=labels)
            return
        if clip and clip in self._shapes:
            self._shapes[clip] = shapes_of(settings)
            settings = settings.replace(**shapes_of(self.settings))
        if (shared := Recipe(settings, labels=labels)) != self._shared:
            self.settings, self._shared = settings, shared
            self._changes += 1

    def save(self, clip: Clip) -> None:
        """The folder's settings go into its own notes, and leave the clip's as they were."""
        notes = clip.file.notes
        if notes or clip.corrections:
            own = notes.settings if notes else without_shapes(self.settings)
            clip.save(own.replace(**self._shapes[clip]) if clip in self._shapes else own)

    def save_settings(self) -> None:
        if self.file and len(self._results) < len(self.clips):
            self.file.save(Notes(settings=self.settings))

    @property
    def clips_left(self) -> int:
        return sum(not self.is_done(clip) for clip in self.clips)

    def is_done(self, clip: Clip) -> bool:
        wanted, recipe = self.recipe_for(clip), clip.recipe
        is_current = (
            wanted is None or recipe is wanted or recipe == wanted or clip is self.open_clip
        )
        return (clip.analysis.complete and is_current) or bool(clip.problem)

    def collect(self) -> bool:
        """On the window's thread: give the clips what has been found. True if there was news."""
        outcomes = [self._outcomes.popleft() for _ in range(len(self._outcomes))]
        for clip, recipe, footage, analysis, objects, problem in outcomes:
            if clip is self.open_clip:
                self._done.pop(clip, None)
            elif footage and analysis and recipe:
                clip.opened(footage)
                clip.show(recipe, analysis)
                clip.objects = objects or {}
            else:
                clip.problem = problem
        return bool(outcomes)

    def leave(self, clip: Clip, review: Review | None) -> None:
        """The window moves on from the open clip. If it is not finished, the background does it."""
        self._visits[clip] += 1
        self.open_clip = None
        self._done.pop(clip, None)
        if clip.recipe and self.is_done(clip):
            self._done[clip] = self.recipe_for(clip)
            clip.show(clip.recipe, replace(clip.analysis, rows=NO_ROWS))
            if review and review.log.analysis.complete and not clip.objects:
                clip.objects = _objects_of(review)

    def run(self, wait_for_model: WaitForModel, cancel: Event) -> None:
        """Analyse the first clip that needs it, again and again."""
        lower_priority()
        analysed, changes = 0, self._changes
        while not cancel.is_set():
            clip = next(filter(self._needs_analysis, self.clips), None)
            if not clip or changes != self._changes:
                changes = self._changes
                cancel.wait(_SETTLE_SECONDS)
                continue

            def is_stopped(clip: Clip = clip, changes: int = changes) -> bool:
                return cancel.is_set() or changes != self._changes or clip is self.open_clip

            recipe, visits = self.recipe_for(clip), self._visits[clip]
            outcome = self._analyse(clip, recipe, wait_for_model, is_stopped)
            if not is_stopped() and visits == self._visits[clip]:
                self._done[clip] = recipe
                self._outcomes.append(outcome)
            if (analysed := analysed + 1) % _CLIPS_TO_A_TRIM == 0:
                cache.trim(())

    def _needs_analysis(self, clip: Clip) -> bool:
        done, wanted = self._done.get(clip, False), self.recipe_for(clip)
        return clip is not self.open_clip and done is not wanted and done != wanted

    def _analyse(
        self, clip: Clip, recipe: Recipe | None, wait_for_model: WaitForModel,
        is_stopped: Callable[[], bool],
    ) -> _Outcome:  # fmt: skip
        try:
            selection = self.selection_for(clip)
            with reviewed(clip.spec, selection, recipe, wait_for_model, is_stopped) as (
                footage,
                review,
            ):
                analysis = replace(review.log.analysis, rows=NO_ROWS)
                if not analysis.complete:
                    return _Outcome(clip, recipe, problem="it could not be read to its end")
                return _Outcome(clip, review.recipe, footage, analysis, _objects_of(review))
        except Exception as error:  # one bad file must not hold up the others
            return _Outcome(clip, recipe, problem=explain(error).removeprefix(f"{clip.spec}: "))


def _objects_of(review: Review) -> dict[float, tuple[TrackedObject, ...]]:
    found = review.log.analysis.found
    times = [*map(moment_of, found.events), *map(moment_of, found.unsure)]
    return {time: review.log.objects_near(time) for time in times}
