"""Undo and redo, of regions, lines and corrections."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from PyQt6.QtGui import QUndoCommand, QUndoStack

from vision_app._analysis.corrections import Corrections
from vision_app._analysis.regions import names_of
from vision_app._gui.review.clip import Clip
from vision_app._gui.session import Session
from vision_app._pipeline.scan.recipe import shapes_of

Shapes = dict[str, Any]


class UndoStack(QUndoStack):
    """It notes each change of the shapes, whether from drawing or from a settings file."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._session = session
        self._clip, self._folder = session.clip, session.folder
        self._shapes = shapes_of(session.settings)
        session.settings_changed.connect(self._note_shapes)

    def correct(self, changes: Mapping[Clip, Corrections]) -> None:
        before = {clip: clip.corrections for clip in changes}
        if before != changes:
            self.push(_Change(self._session.correct, before, changes))

    def _note_shapes(self) -> None:
        session, before, shapes = self._session, self._shapes, shapes_of(self._session.settings)
        if session.clip is not self._clip:
            if not session.folder or session.folder is not self._folder:
                self.clear()
            self._clip, self._folder, self._shapes = session.clip, session.folder, shapes
        elif shapes != before:
            self.push(_Change(partial(self._set_shapes, session.clip), before, shapes))

    def _set_shapes(self, clip: Clip | None, shapes: Shapes) -> None:
        session, folder = self._session, self._session.folder
        settings = session.settings.replace(**shapes)
        if folder and clip and session.clip and clip is not session.clip:  # the user has moved on
            if recipe := folder.recipe_for(clip):
                folder.configure(recipe.settings.replace(**shapes), clip, labels=recipe.labels)
            settings = (folder.recipe_for(session.clip) or session.recipe).settings
        before, self._shapes = self._shapes, shapes_of(settings)
        session.configure(settings)
        self._follow_renamed_lines(before["line"], settings.line)

    def _follow_renamed_lines(self, before: Any, after: Any) -> None:
        """A correction names the line that it is about."""
        names = {line.points: name for line, name in zip(after, names_of(after), strict=True)}
        renamed = {
            old: new
            for line, old in zip(before, names_of(before), strict=True)
            if (new := names.get(line.points, old)) != old
        }
        if renamed:
            self._session.correct(
                {
                    clip: tuple(
                        each._replace(text=renamed.get(each.text, each.text))
                        if each.direction
                        else each
                        for each in clip.corrections
                    )
                    for clip in self._session.clips
                    if any(each.direction for each in clip.corrections)
                }
            )


class _Change(QUndoCommand):
    def __init__(self, apply: Callable[[Any], object], before: object, after: object) -> None:
        super().__init__()
        self._apply, self._before, self._after = apply, before, after

    def undo(self) -> None:
        self._apply(self._before)

    def redo(self) -> None:
        self._apply(self._after)
