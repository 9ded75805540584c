"""One source in the list: what was found in it, and the user's corrections."""

from functools import cached_property
from typing import Any

from vision_app._analysis.corrections import Corrected, Corrections, correct
from vision_app._analysis.records import Findings, TrackedObject
from vision_app._gui.remembered.notes import Notes, NotesFile
from vision_app._gui.review.counts import Counts
from vision_app._gui.review.findings_log import Analysis
from vision_app._gui.review.footage import Footage
from vision_app._pipeline.scan.recipe import Recipe
from vision_app._settings import Settings


class Clip:
    """Only the window's thread changes it."""

    def __init__(self, spec: str, name: str = "", number: int = 0) -> None:
        self.spec, self.name, self.number = spec, name, number  # the name is within its folder
        self.file = NotesFile(spec)
        self.footage: Footage | None = None  # once it has been opened
        self.recipe: Recipe | None = None  # that `analysis` was made with
        self.analysis = Analysis()
        self.corrections: Corrections = ()
        self.problem = ""  # why it could not be read
        self.objects: dict[float, tuple[TrackedObject, ...]] = {}  # for thumbnails, by their time
        self._found = Findings()

    def opened(self, footage: Footage) -> None:
        """Corrections come back only for the very footage that they were made on."""
        if not self.footage or self.footage.identity != footage.identity:
            notes = self.file.notes
            is_same = notes and notes.identity == footage.identity and footage.info.seekable
            self.correct(notes.marks if notes and is_same else footage.corrections)
        self.footage, self.problem = footage, ""

    def show(self, recipe: Recipe, analysis: Analysis, provisional: Findings | None = None) -> None:
        """The `provisional` events stand in where the analysis has not reached."""
        later = tuple(e for e in (provisional or Findings()).events if not analysis.covers(e.start))
        found = analysis.found._replace(events=analysis.events + later) if later else analysis.found
        if found is not self._found or recipe != self.recipe:
            self._invalidate()
        self.recipe, self.analysis, self._found = recipe, analysis, found

    def correct(self, corrections: Corrections) -> None:
        self.corrections = corrections
        self._invalidate()

    @cached_property
    def corrected(self) -> Corrected:
        return self.corrected_from(self._found, self.analysis)

    @cached_property
    def counts(self) -> Counts:
        return Counts(self.corrected.counted, self.analysis.forgotten)

    def corrected_from(self, found: Findings, analysis: Analysis) -> Corrected:
        if not (self.footage and self.recipe):
            return Corrected()
        settings, info = self.recipe.settings, self.footage.info
        return correct(found, self.corrections, settings, info, analysis.if_accepted)

    def save(self, settings: Settings, **others: Any) -> None:
        if footage := self.footage:
            # A live source's times start anew, so its corrections would not fit the next time.
            marks = self.corrections if footage.info.seekable else ()
            fps = None if footage.results else footage.selection.fps
            notes = Notes(settings=settings, fps=fps, identity=footage.identity)
            self.file.save(notes.model_copy(update={"marks": marks, **others}))

    def _invalidate(self) -> None:
        for name in ("corrected", "counts"):
            self.__dict__.pop(name, None)
