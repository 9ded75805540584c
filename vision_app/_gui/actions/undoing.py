"""Undo and redo, of regions, lines and verdicts."""

from collections.abc import Callable
from typing import Any

from PyQt6.QtGui import QUndoCommand, QUndoStack

from vision_app._gui.remembered.notes import Marks
from vision_app._gui.session import Session
from vision_app._pipeline.scan.recipe import shapes_of


class UndoStack(QUndoStack):
    """It notes each change of the shapes, whatever made it: drawing, or a settings file."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._session = session
        self._engine, self._shapes = session.engine, shapes_of(session.settings)
        session.settings_changed.connect(self._note_shapes)

    def judge(self, marks: Marks) -> None:
        self.push(_Change(self._session.judge, self._session.marks, marks))

    def _note_shapes(self) -> None:
        before, self._shapes = self._shapes, shapes_of(self._session.settings)
        if self._session.engine is not self._engine:
            self._engine = self._session.engine
            self.clear()
        elif self._shapes != before:
            self.push(_Change(self._set_shapes, before, self._shapes))

    def _set_shapes(self, shapes: dict[str, Any]) -> None:
        self._shapes = shapes
        self._session.configure(self._session.settings.replace(**shapes))


class _Change(QUndoCommand):
    def __init__(self, apply: Callable[[Any], object], before: object, after: object) -> None:
        super().__init__()
        self._apply, self._before, self._after = apply, before, after

    def undo(self) -> None:
        self._apply(self._before)

    def redo(self) -> None:
        self._apply(self._after)
