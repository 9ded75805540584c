"""The Help menu's pages: the keys, and what the timeline shows."""

from html import escape

from PyQt6.QtGui import QKeySequence
from PyQt6.QtWidgets import QDialog, QMenuBar, QTextBrowser, QWidget

from vision_app._gui.look.parts import STRETCH, button, column, label, row

_MOUSE = (
    ("Wheel, drag, double click", "Zoom, pan and fit the picture"),
    ("Click or drag on the timeline", "Go there"),
    ("Shift+drag on the timeline", "Choose a stretch to loop, export, add or trim to"),
    ("Shift+click, Ctrl+click in a list", "Choose several"),
    ("Wheel on the timeline", "Zoom in time; with Shift, scroll"),
    ("Drag while drawing", "A rectangle, or a line"),
)
_PLOTS = {
    "Distance": (
        "The angle by which each frame moved the background's subspace. In a steady scene it "
        "rests near 0.0001 rad. A sudden change makes it jump towards 1.57 rad, a right angle. "
        "The axis is logarithmic unless you switch that off."
    ),
    "Labels on the distance": (
        "Each jump has its name: light, pattern (something that recurs), absorbed (something "
        "that stayed), moved (the camera), covered, blurred, cut, and lost and restored (a gap in "
        "the source). Click one to see where the background changed. None is an event."
    ),
    "Drift": (
        "The angle between the present subspace and the first, or the one that you pinned. It "
        "shows slow change that the distance is too small to show, and shares its axis."
    ),
    "Activity": "The share of the frame that is foreground.",
    "Events": (
        "Stretches in which an object was tracked. Kept ones are green and rejected ones hollow. "
        "A thin amber bar above them is something unsure, which is not counted."
    ),
    "The seek bar": (
        "It is coloured as far as the scan has come. Anything faint lies beyond that, and is from "
        "a quick skim or your earlier settings. A break in a full curve is a gap in the source."
    ),
    "A and B": (
        "While you compare, A has the settings that you started from, and B your changes. "
        "The lane A ≠ B shows how far their shares of foreground are apart."
    ),
}


class HelpPage(QDialog):
    """It stays open beside the window."""

    def __init__(self, parent: QWidget, title: str, html: str) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.text = QTextBrowser()
        self.text.setAccessibleName(title)
        self.text.setHtml(html)
        closing = row(STRETCH, button("Close", self.close))
        self.setLayout(column(label(title, "heading"), self.text, closing, gap=12, margins=20))
        self.resize(560, 600)
        self.finished.connect(self.deleteLater)


def show_keys(window: QWidget, menus: QMenuBar) -> None:
    """The list is made from the menus, so it cannot go out of date."""
    sections = {}
    for heading in menus.actions():
        entries = heading.menu().actions()
        actions = [each for e in entries for each in (e.menu().actions() if e.menu() else [e])]
        sections[heading.text()] = [
            (action.shortcut().toString(QKeySequence.SequenceFormat.NativeText), action.text())
            for action in actions
            if not action.shortcut().isEmpty()
        ]
    rows = []
    for title, keys in (sections | {"Mouse": list(_MOUSE)}).items():
        rows.append(f"<tr><td colspan=2 style='padding: 12px 0 4px'><b>{_plain(title)}</b>")
        rows += (f"<tr><td width=220>{escape(key)}<td>{_plain(text)}" for key, text in keys)
    HelpPage(window, "Keys", f"<table cellspacing=3>{''.join(rows)}</table>").show()


def show_plots(window: QWidget) -> None:
    paragraphs = (f"<p><b>{title}</b><br>{escape(text)}</p>" for title, text in _PLOTS.items())
    HelpPage(window, "What the plots mean", "".join(paragraphs)).show()


def _plain(text: str) -> str:
    return escape(text.replace("&", "").rstrip("…"))
