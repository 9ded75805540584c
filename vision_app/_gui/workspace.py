"""The page that shows while a source is open: the panes over the timeline, and the sidebar."""

from functools import partial

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QResizeEvent
from PyQt6.QtWidgets import QSplitter, QTabWidget, QWidget

from vision_app._gui.actions.browsing import Browser
from vision_app._gui.actions.correcting import Correcting
from vision_app._gui.actions.suggesting import Suggestions
from vision_app._gui.actions.undoing import UndoStack
from vision_app._gui.engine.messages import Layer
from vision_app._gui.look.parts import GAP, column, holder, row
from vision_app._gui.look.theme import Theme
from vision_app._gui.picture.comparison import ComparisonBar
from vision_app._gui.picture.grid import PaneGrid
from vision_app._gui.picture.regions import NOUNS, Kind, RegionEditor
from vision_app._gui.picture.viewport import ZOOM_STEP
from vision_app._gui.remembered.preferences import Preferences
from vision_app._gui.session import Session
from vision_app._gui.shell.commands import Commands
from vision_app._gui.sidebar.counts_tab import CountsTab
from vision_app._gui.sidebar.events_tab import EventsTab
from vision_app._gui.sidebar.regions_tab import RegionsTab
from vision_app._gui.sidebar.settings_tab import SettingsTab
from vision_app._gui.timeline.timeline import Timeline

_SIDEBAR_LETTERS = 41  # its width, in widths of an x
_LEAST_SIDEBAR_WIDTH = 300
_PANES_SHARE = 0.45, 0.52  # of the height, at least and at most, until the user drags the divider
_SKIP = 5.0  # seconds


class Workspace(QWidget):
    def __init__(self, session: Session, commands: Commands, theme: Theme) -> None:
        super().__init__()
        self._session, self._commands = session, commands
        self._plot_height = 0  # as the user has dragged it
        self._layers_before: list[Layer] | None = None  # a comparison, which shows only one
        self.editor = RegionEditor(session)
        self.grid = PaneGrid(session, theme, self.editor)
        self.history = UndoStack(session)
        self.browser = Browser(session)
        self.correcting = Correcting(self, session, commands, self.browser, self.history)
        self.suggestions = Suggestions(self, session, commands)
        self.comparison = ComparisonBar(session, commands)
        self.timeline = Timeline(session, commands, theme, self.browser)
        self.settings = SettingsTab(session, commands, theme)
        self.regions = RegionsTab(self.editor, commands, theme, self.settings.fields["animals"])
        self.events = EventsTab(session, commands, theme, self.browser)
        self.counts = CountsTab(session, commands, self.correcting)
        self._lay_out()
        self._connect_playing()
        self._connect_viewing()
        self._connect_editing()
        session.settings_changed.connect(self._follow_comparison)
        session.source_changed.connect(self._size_timeline)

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
        preferences.layers = self._layers_before or self._chosen_layers()
        preferences.log_scale = commands.log.isChecked()
        preferences.plots, preferences.sidebar = (
            commands.plots.isChecked(),
            commands.sidebar.isChecked(),
        )
        preferences.unfolded = [name for name, fold in self.settings.folds.items() if fold.opened]
        preferences.plot_height = self._plot_height

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._size_timeline()

    def _lay_out(self) -> None:
        self.tabs = QTabWidget()
        self.tabs.addTab(self.events, "Events")
        self.tabs.addTab(self.counts, "Counts")
        self.tabs.addTab(self.regions, "Regions")
        self.tabs.addTab(self.settings, "Settings")
        self.sidebar = holder(column(self.settings.tuning, holder(column(self.tabs), "card")))
        letters = self.fontMetrics().horizontalAdvance("x" * _SIDEBAR_LETTERS)
        self.sidebar.setFixedWidth(max(letters, _LEAST_SIDEBAR_WIDTH))
        stage = column(self.comparison, self.grid)
        stage.setStretch(1, 1)
        self._splitter = QSplitter(Qt.Orientation.Vertical)
        self._splitter.setHandleWidth(GAP)
        self._splitter.setChildrenCollapsible(False)
        self._splitter.addWidget(holder(stage))
        self._splitter.addWidget(self.timeline)
        self._splitter.splitterMoved.connect(self._note_plot_height)
        self.setLayout(row(self._splitter, self.sidebar))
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
        for layer, action in commands.layers.items():
            commands.on(action, partial(self._toggle_layer, layer))
        for action in (commands.plots, commands.sidebar):
            commands.on(action, self._show_chosen_parts)
        commands.on(commands.zoom_in, partial(viewport.zoom_by, ZOOM_STEP))
        commands.on(commands.zoom_out, partial(viewport.zoom_by, 1 / ZOOM_STEP))
        for direction, action in commands.pans.items():
            commands.on(action, partial(viewport.nudge, *direction))
        commands.on(commands.fit, viewport.fit)

    def _connect_editing(self) -> None:
        commands, history = self._commands, self.history
        for kind in NOUNS:
            commands.on(getattr(commands, kind), partial(self._draw_region, kind))
        commands.on(commands.delete_region, self.editor.delete_selected)
        commands.on(commands.select_all, self._select_all_events)
        for action, move, is_possible in (
            (commands.undo, history.undo, history.canUndoChanged),
            (commands.redo, history.redo, history.canRedoChanged),
        ):
            commands.on(action, move)
            is_possible.connect(action.setEnabled)
            action.setEnabled(False)

    def _select_all_events(self) -> None:
        self.tabs.setCurrentWidget(self.events)
        self.events.list.selectAll()

    def _follow_comparison(self) -> None:
        if self._session.compared and not self._layers_before:
            self._layers_before = self._chosen_layers()
            self._choose_layers([Layer.MASK])
        elif self._layers_before and not self._session.compared:
            layers, self._layers_before = self._layers_before, None
            self._choose_layers(layers)

    def _toggle_layer(self, layer: Layer) -> None:
        self._choose_layers([layer] if self._session.compared else self._chosen_layers())

    def _choose_layers(self, layers: list[Layer]) -> None:
        for layer, action in self._commands.layers.items():
            action.setChecked(layer in layers)
        self._show_chosen_parts()

    def _note_plot_height(self) -> None:
        self._plot_height = self.timeline.height() - self.timeline.height_around_plot()

    def _size_timeline(self) -> None:
        """The pictures get the height that they can use, and the plots the rest."""
        room = self.height() - GAP
        width = self.width() - (0 if self.sidebar.isHidden() else self.sidebar.width() + GAP)
        bar = self.comparison.sizeHint().height() + GAP if self._session.compared else 0
        least, most = (round(share * room) for share in _PANES_SHARE)
        panes = min(max(self.grid.height_for(width) + bar, least), most)
        if self._plot_height:
            panes = max(room - self._plot_height - self.timeline.height_around_plot(), 1)
        self._splitter.setSizes([panes, room - panes])

    def _chosen_layers(self) -> list[Layer]:
        return [layer for layer, action in self._commands.layers.items() if action.isChecked()]

    def _show_chosen_parts(self) -> None:
        if not self._chosen_layers():
            self._commands.layers[Layer.INPUT].setChecked(True)
        self.grid.show_layers(self._chosen_layers())
        self.timeline.show_plots(self._commands.plots.isChecked())
        self.sidebar.setVisible(self._commands.sidebar.isChecked())
        self._size_timeline()

    def _draw_region(self, kind: Kind) -> None:
        self._commands.layers[Layer.INPUT].setChecked(True)
        self._toggle_layer(Layer.INPUT)
        if self.tabs.currentWidget() is not self.counts or kind != "line":
            self.tabs.setCurrentWidget(self.regions)
        self.editor.begin(kind)
        self.grid.panes[Layer.INPUT].setFocus()
