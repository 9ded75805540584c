"""The menu bar, through which every command can be reached from the keyboard."""

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QAction, QKeyEvent, QKeySequence
from PyQt6.QtWidgets import QMenu, QMenuBar

from vision_app._gui.shell.commands import Commands

_LINE = None


class MenuBar(QMenuBar):
    def __init__(self, c: Commands, recent: QMenu) -> None:
        super().__init__()
        opening = *c.openers, recent
        self.open_menu = self._menu("Open", *opening)
        menus = {
            "&File": (
                *opening, c.close_source, _LINE, c.frame_rate, c.distrust, c.clear_scans, _LINE,
                c.export, c.record, c.snapshot, c.save_plot, _LINE, c.quit,
            ),
            "&Edit": (
                c.undo, c.redo, _LINE, c.watch, c.ignore, c.line, c.ground, c.delete_region,
            ),
            "&Play": (
                c.play, c.step, c.step_back, _LINE, c.skip, c.skip_back, c.rewind, c.to_end, _LINE,
                c.faster, c.slower, c.loop, _LINE, c.begin_stretch, c.end_stretch, c.clear_stretch,
            ),
            "Eve&nts": (
                c.next_event, c.previous_event, c.play_event, c.select_all, _LINE,
                c.keep, c.reject, c.add_event, c.trim_event, c.annotate,
            ),
            "&Model": (
                c.suggest, c.compare, c.go_back, c.labels, _LINE,
                c.freeze, c.relearn, c.pin, c.plain, _LINE,
                c.load_model, c.save_model, _LINE,
                c.load_settings, c.save_settings, c.reset_settings, c.copy_command,
            ),
            "&View": (
                *c.layers.values(), _LINE, c.zoom_in, c.zoom_out, c.fit,
                self._menu("P&an", *c.pans.values()), _LINE,
                c.log, c.narrow, c.widen, _LINE, c.plots, c.sidebar, c.full_screen,
                self._menu("&Theme", *c.schemes.values()),
            ),
            "&Help": (c.keys, c.about_plots),
        }  # fmt: skip
        for title, entries in menus.items():
            self.addMenu(self._menu(title, *entries))

        # Sliders, lists and buttons need these keys too, so they are not taken from them.
        self._shared_keys = c.play, c.skip, c.skip_back, c.rewind, c.to_end
        for action in self._shared_keys:
            action.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)

    def take_unused_key(self, event: QKeyEvent) -> bool:
        """Act on a key that the focused widget had no use for."""
        pressed = QKeySequence(event.keyCombination())
        for action in self._shared_keys:
            if action.isEnabled() and action.shortcut() == pressed:
                action.trigger()
                return True
        return False

    def _menu(self, title: str, *entries: QAction | QMenu | None) -> QMenu:
        menu = QMenu(title, self)
        for entry in entries:
            if entry is _LINE:
                menu.addSeparator()
            elif isinstance(entry, QMenu):
                menu.addMenu(entry)
            else:
                menu.addAction(entry)
        return menu
