"""The row above the picture: the source, the choice of panes, and the results."""

from PyQt6.QtWidgets import QMenu, QWidget

from vision_app._gui.look.parts import ElidedLabel, button, holder, icon_button, row, text_button
from vision_app._gui.look.theme import Theme
from vision_app._gui.session import Session
from vision_app._gui.shell.commands import Commands


class Header(QWidget):
    def __init__(self, session: Session, commands: Commands, theme: Theme, opening: QMenu) -> None:
        super().__init__()
        self._session = session
        self.name = ElidedLabel("heading")
        opener = button(" Open", lambda: opening.popup(self.mapToGlobal(self.rect().bottomLeft())))
        theme.decorate(opener, "folder")

        chips = (text_button(action, "chip") for action in commands.layers.values())
        layers = holder(row(*chips, gap=2, margins=2), "card")
        self.export = text_button(commands.export, "primary")
        self.record = text_button(commands.record)
        snapshot, sidebar = (icon_button(a) for a in (commands.snapshot, commands.sidebar))
        tools = row(snapshot, sidebar, gap=2)
        self.setLayout(row(opener, self.name, layers, tools, self.export, self.record, gap=12))
        session.source_changed.connect(self._follow)
        self._follow()

    def _follow(self) -> None:
        info = self._session.info
        self.name.setText(self._session.name)
        once_only = info is not None and not info.seekable
        self.export.setVisible(not once_only)
        self.record.setVisible(once_only)
