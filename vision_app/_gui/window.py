"""The main window: it puts the parts together, and takes them apart again."""

from functools import partial
from pathlib import Path

from PyQt6.QtCore import QByteArray, Qt
from PyQt6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QIcon, QKeyEvent
from PyQt6.QtWidgets import QAbstractButton, QMainWindow, QStackedWidget

from vision_app._gui.actions.exporting import Exporting
from vision_app._gui.actions.opening import Opening, dropped_specs
from vision_app._gui.actions.saving import Saving
from vision_app._gui.engine.messages import Controls, Notice
from vision_app._gui.look.icons import LOGO
from vision_app._gui.look.parts import GAP, column, holder
from vision_app._gui.look.theme import Theme
from vision_app._gui.remembered.preferences import PreferencesFile
from vision_app._gui.session import Session
from vision_app._gui.shell.banner import Banner
from vision_app._gui.shell.commands import Commands
from vision_app._gui.shell.header import Header
from vision_app._gui.shell.help import show_keys, show_plots
from vision_app._gui.shell.menus import MenuBar
from vision_app._gui.shell.status_bar import StatusBar
from vision_app._gui.shell.welcome import Welcome
from vision_app._gui.workspace import Workspace
from vision_app._pipeline.scan.recipe import shapes_of
from vision_app._settings import Settings

_FIRST_SIZE = 1360, 820  # or as much of that as the screen has
_SCREEN_SHARE = 0.94
_ENTER = Qt.Key.Key_Return, Qt.Key.Key_Enter


class MainWindow(QMainWindow):
    def __init__(
        self, settings: Settings | None = None, preferences_path: Path | None = None
    ) -> None:
        super().__init__()
        self._file = PreferencesFile(preferences_path)
        preferences = self._file.preferences
        self.theme = theme = Theme(self, preferences.theme)
        preferences.hand_over_shapes()
        controls = Controls(settings or preferences.settings, loop=preferences.loop)
        is_given = settings is not None or any(shapes_of(preferences.settings).values())
        self.session = session = Session(self, controls, is_given=is_given)
        self.commands = commands = Commands(self, session, theme)

        self.pages = QStackedWidget()
        self.banner = Banner(self, theme)
        session.source_changed.connect(self._follow_source)  # first, as it hides the banner
        self.opening = Opening(self, session, commands, preferences)
        self.saving = Saving(self, session, commands, preferences)
        self.exporting = Exporting(self, session, commands, preferences)
        self.menus = MenuBar(commands, self.opening.recent_menu)
        self.welcome = Welcome(commands, theme, self.opening.reopen)
        self.workspace = Workspace(session, commands, theme)
        self.header = Header(session, commands, theme, self.menus.open_menu, self.workspace.browser)
        self.status = StatusBar(session, self.exporting.strip)
        self._lay_out()
        self._connect()
        self._restore()
        self._follow_source()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self.banner.hide()
            self.workspace.editor.cancel()
            self.workspace.setFocus()
        elif event.key() in _ENTER and isinstance(focused := self.focusWidget(), QAbstractButton):
            focused.click()
        elif not self.menus.take_unused_key(event):
            super().keyPressEvent(event)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        event.setDropAction(Qt.DropAction.CopyAction)  # a move would have the sender delete it
        event.setAccepted(bool(dropped_specs(event.mimeData())))

    def dropEvent(self, event: QDropEvent) -> None:
        if specs := dropped_specs(event.mimeData()):
            event.setDropAction(Qt.DropAction.CopyAction)
            event.accept()
            loaders = {
                ".toml": self.saving.load_settings,
                ".npz": self.saving.model_commands.load_model,
            }
            for path in map(Path, specs):
                if load := loaders.get(path.suffix.lower()):
                    self.session.attempt(partial(load, path))
            self.opening.open_all([s for s in specs if Path(s).suffix.lower() not in loaders])

    def closeEvent(self, event: QCloseEvent) -> None:
        if self.isVisible():
            self._remember()
        self.hide()  # at once, even if a recording takes a moment to finish
        self.exporting.shut_down()
        self.session.shut_down()

    def _lay_out(self) -> None:
        self.pages.addWidget(self.welcome)
        self.pages.addWidget(self.workspace)
        layout = column(self.header, self.pages, margins=(GAP, 4, GAP, 0))
        layout.setStretchFactor(self.pages, 1)
        self.setCentralWidget(holder(layout))
        self.setMenuBar(self.menus)
        self.setStatusBar(self.status)
        self.setWindowIcon(QIcon(str(LOGO)))
        self.setAcceptDrops(True)

    def _connect(self) -> None:
        self.session.notified.connect(self.banner.show_notice)
        self.exporting.started.connect(self.banner.hide)
        self.opening.recent_changed.connect(self.welcome.list_recent)
        self.commands.on(self.commands.keys, partial(show_keys, self, self.menus))
        self.commands.on(self.commands.about_plots, partial(show_plots, self))
        self.commands.on(self.commands.quit, self.close)
        self.commands.on(self.commands.full_screen, self._toggle_full_screen)
        for scheme, action in self.commands.schemes.items():
            self.commands.on(action, partial(self.theme.choose, scheme))

    def _restore(self) -> None:
        preferences = self._file.preferences
        if not self.restoreGeometry(
            QByteArray.fromBase64(preferences.geometry.encode(errors="ignore"))
        ):
            self.resize(*_FIRST_SIZE)
            if screen := self.screen():
                self.resize(self.size().boundedTo(screen.availableSize() * _SCREEN_SHARE))
        self.commands.full_screen.setChecked(self.isFullScreen())
        self.commands.schemes[preferences.theme].setChecked(True)
        self.welcome.list_recent(preferences.recent)
        self.workspace.restore(preferences)
        if self._file.is_newer:
            text = (
                f"{self._file.path} is from a newer vision-app, so it is neither used nor changed"
            )
            self.banner.show_notice(Notice(text, "warning"))

    def _remember(self) -> None:
        preferences = self._file.preferences
        preferences.geometry = self.saveGeometry().toBase64().data().decode()
        preferences.theme = self.theme.scheme
        preferences.settings, preferences.loop = (
            self.session.usual_settings,
            self.session.controls.loop,
        )
        self.workspace.remember(preferences)
        self._file.save()

    def _follow_source(self) -> None:
        spec = self.session.spec
        self.setWindowTitle(f"{self.session.name} – vision-app" if spec else "vision-app")
        self.header.setVisible(spec is not None)
        page = self.workspace if spec else self.welcome
        self.pages.setCurrentWidget(page)
        self.banner.raise_()
        if not (self.session.folder and self.workspace.events.list.hasFocus()):
            page.setFocus()  # but the list keeps the keyboard from one clip to the next
        if spec:
            self.banner.hide()  # it was about the source before

    def _toggle_full_screen(self) -> None:
        self.setWindowState(self.windowState() ^ Qt.WindowState.WindowFullScreen)
