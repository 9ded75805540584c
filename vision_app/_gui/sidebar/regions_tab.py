"""The list of regions and lines, in which they are picked, renamed and deleted."""

from PyQt6.QtCore import QSignalBlocker, QSize, Qt
from PyQt6.QtGui import QKeyEvent
from PyQt6.QtWidgets import QListWidget, QListWidgetItem, QWidget

from vision_app._gui.look.icons import icon
from vision_app._gui.look.parts import column, icon_button, label, row, text_button, wide
from vision_app._gui.look.theme import Theme
from vision_app._gui.picture.regions import RegionEditor
from vision_app._gui.shell.commands import Commands

_ABOUT = (
    "With a watched region, only what is inside one counts, and visits to it are counted. An "
    "ignored region never counts. A line counts what crosses it. Points on the ground give "
    "paths and speeds in metres."
)
_DRAWING = (
    "Drag on the picture, or click each corner, or move with the arrow keys and press Space. "
    "Enter finishes, and Backspace takes a corner back."
)
_EDITING = (
    "Drag it or a corner. Drag the middle of a region's edge to add a corner, and right-click "
    "one to remove it. Double-click a name to change it."
)


class RegionsTab(QWidget):
    def __init__(
        self, editor: RegionEditor, commands: Commands, theme: Theme, animals: QWidget
    ) -> None:
        super().__init__()
        self._editor, self._theme = editor, theme
        self._delete = commands.delete_region
        self._hint = label(role="hint", wrap=True)
        self.list = QListWidget()
        self.list.setAccessibleName("Regions and lines")
        self.list.setIconSize(QSize(16, 16))
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.currentRowChanged.connect(self._pick)
        self.list.itemChanged.connect(self._rename)

        pairs = (commands.watch, commands.ignore), (commands.line, commands.ground)
        tools = column(
            *(row(*(wide(text_button(a, "tight")) for a in pair), gap=4) for pair in pairs), gap=4
        )
        undoing = row(icon_button(commands.undo), icon_button(commands.redo), gap=0)
        edits = row(undoing, wide(text_button(self._delete)))
        self.setLayout(
            column(tools, self._hint, self.list, edits, animals, margins=(12, 10, 12, 8))
        )
        editor.changed.connect(self._follow)
        theme.changed.connect(self._follow)
        self._follow()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Delete:
            self._editor.delete_selected()
        else:
            event.ignore()

    def _pick(self, index: int) -> None:
        self._editor.select(list(self._editor.regions)[index] if index >= 0 else None)

    def _rename(self, item: QListWidgetItem) -> None:
        self._editor.rename(list(self._editor.regions)[self.list.row(item)], item.text())

    def _follow(self) -> None:
        editor, colours = self._editor, self._theme.colours
        regions = editor.regions
        inks = {
            "watch": colours.good,
            "ignore": colours.violet,
            "line": colours.warning,
            "ground": colours.accent,
        }
        # Items are reused, because Qt may be in the middle of a click or an edit on one.
        with QSignalBlocker(self.list):
            while self.list.count() > len(regions):
                self.list.takeItem(len(regions))
            for index, (key, region) in enumerate(regions.items()):
                item = self.list.item(index) or QListWidgetItem(self.list)
                editable = Qt.ItemFlag.ItemIsEditable
                item.setFlags(
                    item.flags() & ~editable if region.captions else item.flags() | editable
                )
                item.setText(region.name)
                item.setIcon(icon(key.kind, inks[key.kind], colours.faint))
            self.list.setCurrentRow(list(regions).index(editor.selected) if editor.selected else -1)
        self._delete.setEnabled(editor.selected is not None)
        self._hint.setText(_DRAWING if editor.drawing else _EDITING if editor.selected else _ABOUT)
