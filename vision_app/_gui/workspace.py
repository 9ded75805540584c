"""The page that shows while a source is open: the panes and the sidebar, over the timeline."""

from functools import partial

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QShowEvent
from PyQt6.QtWidgets import QSplitter, QTabWidget, QWidget

from vision_app._gui.actions.browsing import Browser
from vision_app._gui.actions.undoing import UndoStack
from vision_app._gui.engine.messages import Layer
from vision_app._gui.look.parts import GAP, column, holder, row
from vision_app._gui.look.theme import Theme
from vision_app._gui.picture.comparison import ComparisonBar
from vision_app._gui.picture.grid import PaneGrid
from vision_app._gui.picture.regions import Kind, RegionEditor
from vision_app._gui.picture.viewport import ZOOM_STEP
from vision_app._gui.remembered.preferences import Preferences
from vision_app._gui.session import Session
from vision_app._gui.shell.commands import Commands
from vision_app._gui.sidebar.events_tab import EventsTab
from vision_app._gui.sidebar.regions_tab import RegionsTab
from vision_app._gui.sidebar.settings_tab import SettingsTab
from vision_app._gui.timeline.timeline import Timeline

_SIDEBAR_LETTERS = 38  # its width, in widths of an x
_LEAST_SIDEBAR_WIDTH = 280
_SKIP = 5.0  # seconds


class Workspace(QWidget):
    def __init__(self, session: Session, commands: Commands, theme: Theme) -> None:
        super().__init__()
        self._session, self._commands = session, commands
        self._was_shown = False
        self.editor = RegionEditor(session)
        self.grid = PaneGrid(session, theme, self.editor)
        self.history = UndoStack(session)
        self.browser = Browser(session, self.history)
        self.comparison = ComparisonBar(session, commands)
        self.timeline = Timeline(session, commands, theme, self.browser)
        self.settings = SettingsTab(session, commands, theme)
        self.regions = RegionsTab(self.editor, commands, theme)
        self.events = EventsTab(session, commands, theme, self.browser)
        self._lay_out()
        self._connect_playing()
        self._connect_viewing()
        self._connect_editing()
        session.findings_changed.connect(self._count_events)

    def restore(self, preferences: Preferences) -> None:
        commands = self._commands
        for layer, action in commands.layers.items():
            action.setChecked(layer in preferences.layers)
        commands.log.setChecked(preferences.log_scale)
        commands.plots.setChecked(preferences.plots)
        commands.sidebar.setChecked(preferences.sidebar)
        for name, fold in self.settings.folds.items():
            fold.set_opened(name in preferences.unfolded)
        self._plot_height = preferences.plot_height
        self._show_chosen_parts()

    def remember(self, preferences: Preferences) -> None:
        commands = self._commands
        preferences.layers = self._chosen_layers()
        preferences.log_scale = commands.log.isChecked()
        preferences.plots, preferences.sidebar = (
            commands.plots.isChecked(),
            commands.sidebar.isChecked(),
        )
        preferences.unfolded = [name for name, fold in self.settings.folds.items() if fold.opened]
        if self.isVisible() and preferences.plots:
            preferences.plot_height = self.timeline.height() - self.timeline.height_around_plot()

    def showEvent(self, event: QShowEvent) -> None:
        if not self._was_shown:  # only now have the controls their styled sizes
            self._was_shown = True
            self._size_timeline()

    def _lay_out(self) -> None:
        self.tabs = QTabWidget()
        self.tabs.addTab(self.events, "Events")
        self.tabs.addTab(self.settings, "Settings")
        self.tabs.addTab(self.regions, "Regions")
        self.sidebar = holder(column(self.tabs), "card")
        letters = self.fontMetrics().horizontalAdvance("x" * _SIDEBAR_LETTERS)
        self.sidebar.setFixedWidth(max(letters, _LEAST_SIDEBAR_WIDTH))
        stage = column(self.comparison, self.grid)
        stage.setStretch(1, 1)
        self._splitter = QSplitter(Qt.Orientation.Vertical)
        self._splitter.setHandleWidth(GAP)
        self._splitter.setChildrenCollapsible(False)
        self._splitter.addWidget(holder(row(stage, self.sidebar)))
        self._splitter.addWidget(self.timeline)
        self._splitter.setStretchFactor(0, 1)
        self.setLayout(column(self._splitter))
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)  # where keys go when no control has them

    def _connect_playing(self) -> None:
        session, commands = self._session, self._commands
        commands.on(commands.play, session.toggle_playing)
        commands.on(commands.step, session.step)
        commands.on(commands.step_back, partial(session.step, back=True))
        commands.on(commands.skip, partial(session.skip, _SKIP))
        commands.on(commands.skip_back, partial(session.skip, -_SKIP))
        commands.on(commands.rewind, partial(session.seek, 0.0))
        commands.on(commands.to_end, lambda: session.seek(session.length))
        commands.on(commands.faster, partial(self.timeline.transport.change_speed, 1))
        commands.on(commands.slower, partial(self.timeline.transport.change_speed, -1))
        commands.on(commands.loop, lambda: session.control(loop=commands.loop.isChecked()))

    def _connect_viewing(self) -> None:
        commands, viewport = self._commands, self.grid.viewport
        for action in (*commands.layers.values(), commands.plots, commands.sidebar):
            commands.on(action, self._show_chosen_parts)
        commands.on(commands.zoom_in, partial(viewport.zoom_by, ZOOM_STEP))
        commands.on(commands.zoom_out, partial(viewport.zoom_by, 1 / ZOOM_STEP))
        for direction, action in commands.pans.items():
            commands.on(action, partial(viewport.nudge, *direction))
        commands.on(commands.fit, viewport.fit)
        commands.on(commands.plots, self._size_timeline)
        commands.on(commands.compare, self._offer_settings)

    def _connect_editing(self) -> None:
        commands, history = self._commands, self.history
        commands.on(commands.watch, partial(self._draw_region, "watch"))
        commands.on(commands.ignore, partial(self._draw_region, "ignore"))
        commands.on(commands.line, partial(self._draw_region, "line"))
        commands.on(commands.delete_region, self.editor.delete_selected)
        for action, move, is_possible in (
            (commands.undo, history.undo, history.canUndoChanged),
            (commands.redo, history.redo, history.canRedoChanged),
        ):
            commands.on(action, move)
            is_possible.connect(action.setEnabled)
            action.setEnabled(False)

    def _offer_settings(self) -> None:
        if self._commands.compare.isChecked():
            self.tabs.setCurrentWidget(self.settings)

    def _size_timeline(self) -> None:
        height = self._plot_height + self.timeline.height_around_plot()
        self._splitter.setSizes([max(self._splitter.height() - GAP - height, 1), height])

    def _chosen_layers(self) -> list[Layer]:
        return [layer for layer, action in self._commands.layers.items() if action.isChecked()]

    def _show_chosen_parts(self) -> None:
        if not self._chosen_layers():
            self._commands.layers[Layer.INPUT].setChecked(True)
        self.grid.show_layers(self._chosen_layers())
        self.timeline.show_plots(self._commands.plots.isChecked())
        self.sidebar.setVisible(self._commands.sidebar.isChecked())

    def _draw_region(self, kind: Kind) -> None:
        self._commands.layers[Layer.INPUT].setChecked(True)
        self._show_chosen_parts()
        self.tabs.setCurrentWidget(self.regions)
        self.editor.begin(kind)
        self.grid.panes[Layer.INPUT].setFocus()

    def _count_events(self) -> None:
        count = len(self._session.events)
        self.tabs.setTabText(self.tabs.indexOf(self.events), f"Events {count or ''}".strip())
