"""The page that shows while no source is open."""

from collections.abc import Callable
from functools import partial

from PyQt6.QtCore import QSize, Qt
from PyQt6.QtGui import QIcon
from PyQt6.QtWidgets import QLabel, QPushButton, QWidget

from vision_app._gui.look.icons import LOGO
from vision_app._gui.look.parts import (
    STRETCH,
    ElidedLabel,
    column,
    holder,
    icon_button,
    label,
    row,
    wide,
    with_role,
)
from vision_app._gui.look.theme import Theme
from vision_app._gui.shell.commands import Commands
from vision_app._gui.shell.naming import describe

_WIDTH = 780
_MOST_LISTED = 5


class Welcome(QWidget):
    def __init__(self, commands: Commands, theme: Theme, reopen: Callable[[str], None]) -> None:
        super().__init__()
        self._theme, self._reopen = theme, reopen
        self._recent: list[str] = []
        self.tiles = [wide(icon_button(action, "tile")) for action in commands.openers]
        for tile in self.tiles:
            tile.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextUnderIcon)
            tile.setIconSize(QSize(32, 32))
        self.rows = [RecentRow(partial(self._pick, place)) for place in range(_MOST_LISTED)]
        self._recent_list = holder(column(label("Recent", "muted"), *self.rows, gap=2))

        logo = QLabel()
        logo.setPixmap(QIcon(str(LOGO)).pixmap(QSize(60, 60), 2.0))
        tagline = label("See what moves in front of a camera.", "muted")
        masthead = row(logo, column(label("vision-app", "title"), tagline, gap=0), STRETCH, gap=16)
        hint = label(
            "You can also drop videos, a folder of clips, images or results, or an address here.",
            "hint",
        )
        choices = column(row(*self.tiles, gap=10), hint, gap=10)
        page = holder(column(masthead, choices, self._recent_list, gap=26))
        page.setFixedWidth(_WIDTH)
        self.setLayout(column(STRETCH, row(STRETCH, page, STRETCH), STRETCH, margins=(0, 0, 0, 30)))

    def list_recent(self, recent: list[str]) -> None:
        self._recent = recent
        self._recent_list.setVisible(bool(recent))
        for place, entry in enumerate(self.rows):
            entry.setVisible(place < len(recent))
            if place < len(recent):
                entry.describe(recent[place], self._theme)

    def _pick(self, place: int) -> None:
        self._reopen(self._recent[place])


class RecentRow(QPushButton):
    def __init__(self, on_click: Callable[[], None]) -> None:
        super().__init__()
        self.name, self._place = ElidedLabel(), ElidedLabel("muted")
        self._place.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.setLayout(row(self.name, self._place, margins=(30, 0, 8, 0)))
        self.clicked.connect(lambda: on_click())
        with_role(self, "row")

    def describe(self, spec: str, theme: Theme) -> None:
        name, place, kind = describe(spec)
        self.name.setText(name)
        self._place.setText(place)
        self.setAccessibleName(name)
        theme.decorate(self, kind, "muted")
