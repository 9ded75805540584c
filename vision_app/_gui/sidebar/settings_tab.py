"""The settings panel. It is derived from the fields of `Settings`."""

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QScrollArea, QWidget

from vision_app._gui.look.parts import (
    STRETCH,
    button,
    column,
    holder,
    row,
    rule,
    text_button,
    wide,
)
from vision_app._gui.look.theme import Theme
from vision_app._gui.session import Session
from vision_app._gui.shell.commands import Commands
from vision_app._gui.sidebar.fields import IN_VIEW, Field, extra, field_for
from vision_app._settings import Settings

_ALWAYS_OPEN = "main"
_DRAWN = "regions"  # these are edited on the picture


class SettingsTab(QWidget):
    def __init__(self, session: Session, commands: Commands, theme: Theme) -> None:
        super().__init__()
        self.fields: dict[str, Field] = {}
        groups: dict[str, list[Field]] = {}
        for name, about in Settings.model_fields.items():
            if (group := extra(about, "group")) != _DRAWN:
                self.fields[name] = field_for(name, session, theme)
                if name != "animals":  # it stands with the regions, each of which holds them
                    groups.setdefault(group, []).append(self.fields[name])

        in_view = [self.fields[name] for name in IN_VIEW]
        main = [field for field in groups.pop(_ALWAYS_OPEN) if field not in in_view]
        tools = (wide(text_button(a, "tight")) for a in (commands.suggest, commands.compare))
        self.tuning = holder(
            column(*in_view, row(*tools, gap=4), gap=4, margins=(12, 8, 12, 8)), "card"
        )
        self.folds = {name: Fold(name.title(), fields, theme) for name, fields in groups.items()}
        actions = commands.freeze, commands.relearn, commands.labels
        learning = row(*(wide(text_button(action, "tight")) for action in actions), gap=4)
        folds = column(*self.folds.values(), gap=0)
        content = column(learning, *main, folds, STRETCH, gap=10, margins=(12, 10, 12, 4))
        scroller = QScrollArea()
        scroller.setWidget(holder(content))
        scroller.setWidgetResizable(True)
        scroller.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        scroller.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)

        load, save, copy = (
            text_button(action, "quiet")
            for action in (commands.load_settings, commands.save_settings, commands.copy_command)
        )
        self.setLayout(
            column(scroller, rule(), row(load, save, STRETCH, copy, gap=0, margins=6), gap=0)
        )


class Fold(QWidget):
    """A heading that shows or hides the fields under it."""

    def __init__(self, title: str, fields: list[Field], theme: Theme) -> None:
        super().__init__()
        self._theme = theme
        self._body = holder(column(*fields, gap=10, margins=(0, 2, 0, 12)))
        self.heading = button(title, self._follow, "row")
        self.heading.setCheckable(True)
        self.setLayout(column(rule(), self.heading, self._body, gap=3, margins=(0, 0, 0, 3)))
        self._follow()

    @property
    def opened(self) -> bool:
        return self.heading.isChecked()

    def set_opened(self, opened: bool) -> None:
        self.heading.setChecked(opened)
        self._follow()

    def _follow(self) -> None:
        self._body.setVisible(self.opened)
        self._theme.decorate(self.heading, "opened" if self.opened else "closed", "muted")
