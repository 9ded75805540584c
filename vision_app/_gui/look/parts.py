"""Small widgets and layouts. A `role` selects a look from the style sheet."""

from collections.abc import Callable
from typing import TypeVar

from PyQt6.QtCore import QSize, Qt
from PyQt6.QtGui import QAction, QPainter, QPaintEvent, QWheelEvent
from PyQt6.QtWidgets import (
    QBoxLayout,
    QFrame,
    QLabel,
    QLayout,
    QPushButton,
    QSizePolicy,
    QToolButton,
    QWidget,
)

Widget = TypeVar("Widget", bound=QWidget)
Margins = tuple[int, int, int, int]  # left, top, right, bottom

GAP = 8  # between cards, and between controls
STRETCH = None  # in a row or column: the space that is left over


def with_role(widget: Widget, role: str) -> Widget:
    widget.setProperty("role", role)
    return widget


def set_tone(widget: QWidget, tone: str) -> None:
    """Switch between the colourings that the style sheet has for a widget."""
    if widget.property("tone") != tone and (style := widget.style()):
        widget.setProperty("tone", tone)
        style.unpolish(widget)
        style.polish(widget)


def label(text: str = "", role: str = "", *, wrap: bool = False) -> QLabel:
    result = with_role(QLabel(text), role)
    result.setTextFormat(Qt.TextFormat.PlainText)  # a file's name is never markup
    result.setWordWrap(wrap)
    return result


class ElidedLabel(QLabel):
    """One line that gives up its middle instead of making the window wider."""

    def __init__(self, role: str = "") -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        with_role(self, role)

    def paintEvent(self, event: QPaintEvent) -> None:
        text = self.fontMetrics().elidedText(
            self.text(), Qt.TextElideMode.ElideMiddle, self.width()
        )
        with QPainter(self) as painter:
            painter.drawText(self.rect(), self.alignment(), text)


def button(text: str, on_click: Callable[[], object], role: str = "") -> QPushButton:
    result = with_role(QPushButton(text), role)
    result.setFocusPolicy(Qt.FocusPolicy.TabFocus)  # so that after a click, Space still pauses
    result.clicked.connect(lambda: on_click())
    return result


def icon_button(action: QAction, role: str = "quiet") -> QToolButton:
    result = with_role(QToolButton(), role)
    result.setDefaultAction(action)
    result.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    result.setAccessibleName(action.iconText())
    result.setIconSize(QSize(16, 16) if role == "tiny" else QSize(20, 20))
    return result


def text_button(action: QAction, role: str = "") -> QPushButton:
    """It mirrors `action` as a tool button would, but a tool button cannot centre its text."""
    result = button("", action.trigger, role)

    def follow() -> None:
        result.setText(action.iconText() if action.icon().isNull() else f" {action.iconText()}")
        result.setIcon(action.icon())
        result.setToolTip(action.toolTip())
        result.setEnabled(action.isEnabled())
        result.setCheckable(action.isCheckable())
        result.setChecked(action.isChecked())

    action.changed.connect(follow)
    follow()
    return result


def notches(event: QWheelEvent) -> float:
    return event.angleDelta().y() / 120  # Qt counts eighths of a degree, and a notch is 15°


def wide(widget: Widget) -> Widget:
    widget.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
    return widget


def rule() -> QFrame:
    return with_role(QFrame(), "rule")


def holder(layout: QLayout, role: str = "") -> QFrame:
    result = with_role(QFrame(), role)
    result.setLayout(layout)
    return result


def row(*items: QWidget | QLayout | None, gap: int = GAP, margins: Margins | int = 0) -> QBoxLayout:
    return _box(QBoxLayout.Direction.LeftToRight, items, gap, margins)


def column(
    *items: QWidget | QLayout | None, gap: int = GAP, margins: Margins | int = 0
) -> QBoxLayout:
    return _box(QBoxLayout.Direction.TopToBottom, items, gap, margins)


def _box(
    direction: QBoxLayout.Direction,
    items: tuple[QWidget | QLayout | None, ...],
    gap: int,
    margins: Margins | int,
) -> QBoxLayout:
    layout = QBoxLayout(direction)
    layout.setSpacing(gap)
    layout.setContentsMargins(*((margins,) * 4 if isinstance(margins, int) else margins))
    for item in items:
        if item is STRETCH:
            layout.addStretch(1)
        elif isinstance(item, QLayout):
            layout.addLayout(item)
        else:
            layout.addWidget(item, 1 if isinstance(item, ElidedLabel) else 0)
    return layout
