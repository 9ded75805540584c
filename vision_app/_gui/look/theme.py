"""The light and the dark look."""

from dataclasses import asdict, dataclass
from pathlib import Path
from string import Template
from typing import Literal

from PyQt6.QtCore import QObject, Qt, pyqtSignal
from PyQt6.QtGui import QAction, QColor, QGuiApplication, QPalette
from PyQt6.QtWidgets import QAbstractButton, QApplication, QWidget

from vision_app._gui.look.icons import icon

Scheme = Literal["system", "light", "dark"]

_HERE = Path(__file__).parent


@dataclass(frozen=True)
class Colours:
    window: str
    surface: str  # cards, bars and menus
    well: str  # behind pictures and inside fields
    hover: str
    line: str
    text: str
    muted: str
    faint: str  # disabled
    accent: str
    accent_wash: str
    on_accent: str
    good: str
    good_wash: str
    warning: str
    warning_wash: str
    danger: str
    danger_wash: str
    violet: str
    event: str  # one that has no verdict yet


LIGHT = Colours(
    window="#f1f3f6", surface="#ffffff", well="#f6f7f9", hover="#e8ebf0", line="#d9dde4",
    text="#1b2029", muted="#5a6474", faint="#a6adb9",
    accent="#1f62d6", accent_wash="#e4edfd", on_accent="#ffffff",
    good="#0c7352", good_wash="#dcf2e9", warning="#9a5b00", warning_wash="#fdf1d9",
    danger="#c22f2f", danger_wash="#fde8e7", violet="#7a4bd0", event="#71809b",
)  # fmt: skip
DARK = Colours(
    window="#111419", surface="#1a1e25", well="#13161c", hover="#282e38", line="#2e3540",
    text="#e6e9ee", muted="#9aa4b3", faint="#59626f",
    accent="#6ea8ff", accent_wash="#1e2e49", on_accent="#0b1526",
    good="#4fd1a1", good_wash="#16322a", warning="#f2b552", warning_wash="#382d18",
    danger="#ff8078", danger_wash="#3f2123", violet="#b79bff", event="#8d9bb5",
)  # fmt: skip


class Theme(QObject):
    """Styles a window. Widgets that paint themselves read `colours` and listen to `changed`."""

    changed = pyqtSignal()

    def __init__(self, window: QWidget, scheme: Scheme) -> None:
        super().__init__(window)
        self._window = window
        self._icons: dict[QAction | QAbstractButton, tuple[str, str]] = {}
        self._system = QGuiApplication.styleHints()
        self._system.colorSchemeChanged.connect(self._apply)
        self.choose(scheme)

    def choose(self, scheme: Scheme) -> None:
        self.scheme = scheme
        self._apply()

    def decorate(self, target: QAction | QAbstractButton, name: str, colour: str = "text") -> None:
        """Give `target` an icon, now and after each change of theme."""
        if self._icons.get(target) != (name, colour):
            self._icons[target] = name, colour
            self._set_icon(target)

    def _set_icon(self, target: QAction | QAbstractButton) -> None:
        name, colour = self._icons[target]
        target.setIcon(icon(name, getattr(self.colours, colour), self.colours.faint))

    def _apply(self) -> None:
        system_is_dark = self._system.colorScheme() == Qt.ColorScheme.Dark
        dark = self.scheme == "dark" or (self.scheme == "system" and system_is_dark)
        self.colours = DARK if dark else LIGHT
        QApplication.setPalette(_palette(self.colours))
        sheet = Template((_HERE / "style.qss").read_text(encoding="utf-8"))
        points = QApplication.font().pointSizeF()
        self._window.setStyleSheet(
            sheet.substitute(
                asdict(self.colours),
                folder=_HERE.as_posix(),
                small=f"{points * 0.92:.1f}pt",
                large=f"{points * 1.15:.1f}pt",
                huge=f"{points * 2.4:.1f}pt",
            )
        )
        for target in self._icons:
            self._set_icon(target)
        self.changed.emit()


def translucent(colour: str, opacity: float) -> QColor:
    result = QColor(colour)
    result.setAlphaF(opacity)
    return result


def _palette(colours: Colours) -> QPalette:
    """For what the style sheet does not reach, such as Qt's own file dialog."""
    role = QPalette.ColorRole
    palette = QPalette(QColor(colours.surface), QColor(colours.window))
    for roles, colour in (
        ((role.WindowText, role.Text, role.ButtonText), colours.text),
        ((role.Base,), colours.surface),
        ((role.AlternateBase,), colours.well),
        ((role.PlaceholderText,), colours.muted),
        ((role.Highlight, role.Link, role.Accent), colours.accent),
        ((role.HighlightedText,), colours.on_accent),
    ):
        for each in roles:
            palette.setColor(each, QColor(colour))
    for each in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, each, QColor(colours.faint))
    return palette
