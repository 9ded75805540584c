"""The few questions that the window asks. Each function returns None if the user backs out."""

from collections.abc import Callable
from fractions import Fraction
from typing import TypeVar

from PyQt6.QtWidgets import (
    QCompleter,
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QLayout,
    QLineEdit,
    QListWidget,
    QWidget,
)

from vision_app._choices import Selection, parse_rate, parse_size
from vision_app._errors import SettingsError
from vision_app._gui.look.parts import button, column, label, row
from vision_app._sources import Camera
from vision_app._sources.live.addresses import HIDDEN, is_address

Value = TypeVar("Value")

_WIDTH = 480
_LONGEST_TEXT = 2000  # letters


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

    def ask_for(self, read: Callable[[], Value]) -> Value | None:
        """The dialog stays open, and says why, while `read` refuses what was typed."""
        complaint = label(role="complaint", wrap=True)
        self.layout().insertWidget(self.layout().count() - 1, complaint)
        complaint.hide()

        def confirm() -> None:
            try:
                read()
            except SettingsError as error:
                complaint.setText(str(error))
                complaint.show()
            else:
                self.accept()

        self.confirm.clicked.disconnect()
        self.confirm.clicked.connect(confirm)
        return read() if self.ask() else None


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


def ask_camera(
    parent: QWidget, cameras: list[Camera], usual: Selection
) -> tuple[Camera, Selection] | None:
    choices = QListWidget()
    choices.setAccessibleName("Cameras")
    choices.addItems(camera.name for camera in cameras)
    choices.setCurrentRow(0)
    choices.setMaximumHeight(140)
    size = text_box(
        "Size", "{}x{}".format(*usual.camera_size) if usual.camera_size else "", "1280x720"
    )
    rate = text_box("Frames a second", spell_rate(usual.fps) if usual.fps else "", "30")
    asked = row(label("Size"), size, label("Frames a second"), rate)
    hint = label("Leave these empty for the camera's own. It takes the nearest it has.", "hint")
    question = Question(parent, "Open a camera", "Open", choices, asked, hint)
    choices.itemDoubleClicked.connect(question.confirm.click)
    choices.setFocus()
    selection = question.ask_for(
        lambda: Selection(fps=_read(rate, parse_rate), camera_size=_read(size, parse_size))
    )
    return (cameras[choices.currentRow()], selection) if selection else None


def ask_rate(parent: QWidget, fps: float | None) -> Selection | None:
    box = text_box(
        "Frames a second", spell_rate(fps) if fps else "", "12.5, or 1/60 for one a minute"
    )
    about = (
        "For images, and video that holds no times. Leave it empty to go by the times that the "
        "images were taken, or else 25 a second."
    )
    hint = label(about, "hint", wrap=True)
    question = Question(parent, "Frames a second", "Scan again", box, hint)
    box.setFocus()
    return question.ask_for(lambda: Selection(fps=_read(box, parse_rate)))


def ask_label(
    parent: QWidget, label_now: str, note: str, known: list[str]
) -> tuple[str, str] | None:
    boxes = text_box("Label", label_now, "fox, delivery, false alarm"), text_box("Note", note, "")
    boxes[0].setCompleter(QCompleter(known, boxes[0]))
    form = QFormLayout()
    for box in boxes:
        box.setMaxLength(_LONGEST_TEXT)
        form.addRow(box.accessibleName(), box)
    question = Question(parent, "Label and note", "Save", form)
    boxes[0].setFocus()
    return (boxes[0].text().strip(), boxes[1].text().strip()) if question.ask() else None


def spell_rate(fps: float) -> str:
    return str(Fraction(fps).limit_denominator(86_400))


def text_box(name: str, text: str, example: str) -> QLineEdit:
    box = QLineEdit(text)
    box.setAccessibleName(name)
    box.setPlaceholderText(example)
    return box


def _read(box: QLineEdit, parse: Callable[[str], Value]) -> Value | None:
    return parse(box.text().replace(",", ".")) if box.text().strip() else None
