"""Asks what to export or record, and where to."""

import os
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import NamedTuple

from PyQt6.QtWidgets import (
    QCheckBox,
    QFileDialog,
    QGridLayout,
    QLayout,
    QLineEdit,
    QRadioButton,
    QWidget,
)

from vision_app._choices import OUTPUTS, format_time, parse_time
from vision_app._errors import SettingsError
from vision_app._gui.engine.folder_export import ChosenEvents
from vision_app._gui.engine.part import Part
from vision_app._gui.look.parts import STRETCH, button, column, label, row
from vision_app._gui.shell.dialogs import Question

# Each output in users' words, under its heading.
_GROUPS = {
    "Video": {
        "excerpts": "The original video of each event",
        "clips": "Each event, with objects marked",
        "reel": "All the events, joined into one video",
        "overlay": "One video, with objects marked",
        "mask": "The masks, as one video",
    },
    "Report and tables": {
        "report": "A report to read in a browser",
        "csv": "Tables of events, changes and frames",
        "tracks": "Tables of tracks, crossings and visits",
        "objects": "A table of every box in every frame",
    },
    "Other": {
        "crops": "A close-up of each object",
        "masks": "The masks, as pictures",
        "background": "A picture of the empty scene",
        "model": "The model, to carry on from",
    },
}


class Scope(NamedTuple):
    words: str
    part: Part | None  # None is all of the source
    ticked: frozenset[str]  # the outputs that it starts with
    is_possible: bool = True
    excluded: frozenset[str] = frozenset()  # outputs that it cannot have
    is_range: bool = False  # the user may type other times
    name: str = ""  # of a choice of events; it ends the folder's name
    clips: tuple[ChosenEvents, ...] = ()  # if it spans a folder


class Choice(NamedTuple):
    parent: Path
    save: frozenset[str]
    part: Part | None
    scope: Scope


class OutputDialog(Question):
    def __init__(
        self, parent: QWidget, title: str, verb: str, folder: Path,
        offered: Collection[str], scopes: Sequence[Scope], length: float,
    ) -> None:  # fmt: skip
        self.folder = QLineEdit(str(folder))
        self.folder.setAccessibleName("Folder")
        self.ticks: dict[str, QCheckBox] = {}
        self.scopes = {QRadioButton(scope.words): scope for scope in scopes}
        self.start, self.end = QLineEdit(), QLineEdit()
        self.complaint = label(role="complaint")
        self._length = length
        hint = label("The results get a folder of their own inside this one.", "hint")
        where = column(row(self.folder, button("Browse…", self._browse)), hint, gap=4)
        super().__init__(parent, title, verb, self._scope_list(), self._tick_grid(offered), where)
        self.layout().setSpacing(16)
        boxes = self.folder, self.start, self.end
        toggles = *self.ticks.values(), *self.scopes
        for signal in (*(box.textChanged for box in boxes), *(each.toggled for each in toggles)):
            signal.connect(self._check)
        self._ticked: frozenset[str] = frozenset()
        for radio in self.scopes:
            radio.toggled.connect(self._tick_for_scope)
        self._tick_for_scope()
        self._check()

    def choice(self) -> Choice:
        scope = self._scope()
        save = frozenset(n for n, tick in self.ticks.items() if tick.isChecked()) - scope.excluded
        parent = Path(os.path.expanduser(self.folder.text().strip()))  # noqa: PTH111 (Path's raises)
        return Choice(
            parent.absolute(), save, self._range() if scope.is_range else scope.part, scope
        )

    def _scope(self) -> Scope:
        checked = (scope for radio, scope in self.scopes.items() if radio.isChecked())
        return next(checked)

    def _tick_for_scope(self) -> None:
        """Change just the ticks in which the two scopes differ, so the user's others stay."""
        before, self._ticked = self._ticked, self._scope().ticked
        for name in (before ^ self._ticked) & self.ticks.keys():
            self.ticks[name].setChecked(name in self._ticked)

    def _range(self) -> Part:
        start, end = parse_time(self.start.text()), parse_time(self.end.text())
        if end <= start:
            raise SettingsError("The end must be later than the start")
        if start >= self._length:
            raise SettingsError(f"The video is only {format_time(self._length, 2)} long")
        return Part.between(start, end)

    def _check(self) -> None:
        for name, tick in self.ticks.items():
            tick.setEnabled(name not in self._scope().excluded)
        try:
            has_outputs, complaint = bool(self.choice().save or not self.ticks), ""
        except SettingsError as error:
            has_outputs, complaint = False, str(error)
        self.complaint.setText(complaint)
        self.complaint.setVisible(bool(complaint))
        self.confirm.setEnabled(has_outputs and bool(self.folder.text().strip()))

    def _browse(self) -> None:
        chosen = QFileDialog.getExistingDirectory(self, self.windowTitle(), self.folder.text())
        self.folder.setText(chosen or self.folder.text())

    def _scope_list(self) -> QLayout:
        layout = column(gap=6)
        first = next(radio for radio, scope in self.scopes.items() if scope.is_possible)
        for radio, scope in self.scopes.items():
            radio.setEnabled(scope.is_possible)
            radio.setChecked(radio is first)
            radio.setHidden(len(self.scopes) == 1)
            line = row(radio, STRETCH)
            if scope.is_range and scope.part:
                times = zip((self.start, self.end), scope.part.stretches[0], strict=True)
                for name, (box, time) in zip(("From", "To"), times, strict=True):
                    box.setText(format_time(time, 2))
                    box.setAccessibleName(name)
                    box.setFixedWidth(96)
                    box.textEdited.connect(lambda _, radio=radio: radio.setChecked(True))
                line = row(radio, self.start, label("to"), self.end, STRETCH)
            layout.addLayout(line)
        layout.addWidget(self.complaint)
        return layout

    def _tick_grid(self, offered: Collection[str]) -> QLayout:
        grid = QGridLayout()
        grid.setHorizontalSpacing(28)
        grid.setVerticalSpacing(14)
        for place, (heading, words) in enumerate(_GROUPS.items() if offered else ()):
            ticks = {name: QCheckBox(text) for name, text in words.items() if name in offered}
            for name, tick in ticks.items():
                tick.setToolTip(f"--save {name}: {OUTPUTS[name]}")
            self.ticks |= ticks
            group = column(label(heading, "muted"), *ticks.values(), STRETCH, gap=6)
            grid.addLayout(group, place // 2, place % 2)
        return grid
