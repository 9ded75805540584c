"""The few questions that the window asks. Each function returns None if the user backs out."""

import os
from collections.abc import Collection
from pathlib import Path

from PyQt6.QtWidgets import (
    QCheckBox,
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QGridLayout,
    QLayout,
    QLineEdit,
    QListWidget,
    QWidget,
)

from vision_app._choices import OUTPUTS
from vision_app._gui.look.parts import button, column, label, row
from vision_app._sources import Camera
from vision_app._sources.addresses import HIDDEN, is_address

_WIDTH = 480


class Question(QDialog):
    """A heading, some controls, and a button that names what will happen."""

    def __init__(self, parent: QWidget, title: str, verb: str, *body: QWidget | QLayout) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setMinimumWidth(_WIDTH)
        self.confirm = button(verb, self.accept, "primary")
        buttons = QDialogButtonBox()
        buttons.addButton(self.confirm, QDialogButtonBox.ButtonRole.ActionRole)
        buttons.addButton(button("Cancel", self.reject), QDialogButtonBox.ButtonRole.RejectRole)
        self.setLayout(column(label(title, "heading"), *body, buttons, gap=12, margins=20))
        self.confirm.setDefault(True)

    def ask(self) -> bool:
        accepted = self.exec() == QDialog.DialogCode.Accepted
        self.deleteLater()
        return accepted


def ask_address(parent: QWidget, earlier: str = "") -> str | None:
    """`earlier` is an address from the recent list, with stars where its password was."""
    box = QLineEdit(earlier)
    box.setAccessibleName("Address")
    box.setPlaceholderText("rtsp://user:password@camera.example/stream")
    hint = "An RTSP or HTTP address. Its password is never shown again or stored."
    if HIDDEN in earlier:
        hint = "Passwords are not stored. Type it in place of the stars."
        box.setSelection(earlier.index(HIDDEN), len(HIDDEN))
    question = Question(parent, "Open a stream", "Open", box, label(hint, "hint", wrap=True))
    box.textChanged.connect(lambda text: question.confirm.setEnabled(is_address(text.strip())))
    question.confirm.setEnabled(False)
    box.setFocus()
    return box.text().strip() if question.ask() else None


def ask_camera(parent: QWidget, cameras: list[Camera]) -> Camera | None:
    choices = QListWidget()
    choices.setAccessibleName("Cameras")
    choices.addItems(camera.name for camera in cameras)
    choices.setCurrentRow(0)
    choices.setMaximumHeight(140)
    question = Question(parent, "Open a camera", "Open", choices)
    choices.itemDoubleClicked.connect(question.accept)
    choices.setFocus()
    return cameras[choices.currentRow()] if question.ask() else None


def ask_outputs(
    parent: QWidget, title: str, verb: str, folder: Path, chosen: Collection[str]
) -> tuple[Path, frozenset[str]] | None:
    """Where the results go, and which of them to save."""
    box = QLineEdit(str(folder))
    box.setAccessibleName("Folder")
    ticks = {name: QCheckBox(name) for name in OUTPUTS}
    grid = QGridLayout()
    grid.setColumnStretch(1, 1)
    grid.setHorizontalSpacing(18)
    for place, (name, tick) in enumerate(ticks.items()):
        tick.setChecked(name in chosen)
        tick.setAccessibleDescription(OUTPUTS[name])
        grid.addWidget(tick, place, 0)
        grid.addWidget(label(OUTPUTS[name], "muted"), place, 1)

    def browse() -> None:
        box.setText(QFileDialog.getExistingDirectory(question, title, box.text()) or box.text())

    def check() -> None:
        any_ticked = any(tick.isChecked() for tick in ticks.values())
        question.confirm.setEnabled(any_ticked and bool(box.text().strip()))

    hint = label("The results get a folder of their own inside this one.", "hint")
    where = column(row(box, button("Browse…", browse)), hint, gap=4)
    question = Question(parent, title, verb, where, grid)
    for signal in (box.textChanged, *(tick.toggled for tick in ticks.values())):
        signal.connect(check)
    check()
    if not question.ask():
        return None
    save = frozenset(name for name, tick in ticks.items() if tick.isChecked())
    return Path(os.path.expanduser(box.text().strip())).absolute(), save  # noqa: PTH111 (Path's raises)
