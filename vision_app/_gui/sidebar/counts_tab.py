"""Each line's count, and the crossings behind it, to go to, add and remove."""

from functools import partial

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QKeyEvent
from PyQt6.QtWidgets import QPushButton, QVBoxLayout, QWidget

from vision_app._analysis.corrections import Reviewed
from vision_app._choices import format_time
from vision_app._gui.actions.correcting import Correcting
from vision_app._gui.look.parts import ElidedLabel, button, column, holder, label, row, text_button
from vision_app._gui.look.rows import RowList
from vision_app._gui.review.counts import ARROWS, ways_of
from vision_app._gui.session import Session
from vision_app._gui.shell.commands import Commands

_NO_LINE = "Draw a line, and what crosses it is counted and listed here."
_ABOUT = "Click a crossing to see it. For one that was missed, go there and click Add."
_MOST_LINES = 6  # that get buttons; more would leave no room for the list


class CountsTab(QWidget):
    def __init__(self, session: Session, commands: Commands, correcting: Correcting) -> None:
        super().__init__()
        self._session, self._correcting = session, correcting
        self._ways: object = None
        self.adders: dict[tuple[str, str], QPushButton] = {}
        self._hint, self._draw = label(role="hint", wrap=True), text_button(commands.line)
        self._lines = QVBoxLayout()
        self.list = RowList("Crossings", self._describe)
        self.list.selectionModel().currentChanged.connect(self._go_to_current)
        self.list.clicked.connect(self._go_to_current)
        self.list.selectionModel().selectionChanged.connect(self._follow_selection)
        self.remove = button("Remove", lambda: session.attempt(self._toggle))
        self.setLayout(
            column(self._hint, self._draw, self._lines, self.list, self.remove, margins=8)
        )
        for signal in (session.records_changed, session.settings_changed, session.source_changed):
            signal.connect(self._follow)
        self._follow()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Delete:
            self.remove.click()
        else:
            event.ignore()

    def _describe(self, crossing: Reviewed) -> str:
        record = crossing.record
        words = [format_time(record.time), ARROWS.get(record.direction, record.direction)]
        words += [" ".join(record.line.split()), record.label]
        words += [
            "removed" if crossing.verdict else "by you" if crossing.is_users else f"#{record.id}"
        ]
        words += [f"{record.speed_m_s:.1f} m/s"] if record.speed_m_s is not None else []
        return "   ".join(filter(None, words))

    def _selected(self) -> list[Reviewed]:
        return [self.list.rows[row] for row in self.list.selected_rows()]

    def _toggle(self) -> None:
        self._correcting.toggle_crossings(self._selected())

    def _go_to_current(self) -> None:
        session, row = self._session, self.list.currentIndex().row()
        if row >= 0 and self.list.hasFocus() and session.info and session.info.seekable:
            session.control(playing=False)
            session.seek(self.list.rows[row].record.time)

    def _follow_selection(self) -> None:
        selected = self._selected()
        self.remove.setEnabled(bool(selected))
        is_removed = selected and all(each.verdict for each in selected)
        self.remove.setText("Bring back" if is_removed else "Remove")

    def _follow(self) -> None:
        clip, ways = self._session.clip, ways_of(self._session.settings)
        if ways != self._ways:
            self._ways = ways
            self._make_buttons(ways)
        self._hint.setText(_ABOUT if ways else _NO_LINE)
        self._draw.setVisible(not ways)
        selected, before = self._selected(), self.list.rows
        self.list.show_rows(clip.corrected.crossings if clip else ())
        if len(before) != len(self.list.rows) and selected != self._selected():
            self.list.clearSelection()  # other crossings have moved into those rows
        self._follow_selection()

    def _make_buttons(self, ways: dict[str, list[str]]) -> None:
        while item := self._lines.takeAt(0):
            item.widget().deleteLater()
        self.adders = {}
        for name, directions in list(ways.items())[:_MOST_LINES]:
            title = ElidedLabel()
            title.setText(" ".join(name.split()))
            for way in directions:
                add = partial(self._correcting.add_crossing, name, way)
                self.adders[name, way] = button(f"Add {ARROWS[way]}", add)
                self.adders[name, way].setToolTip(f"Count one more going {way}, at this frame")
            self._lines.addWidget(
                holder(row(title, *(self.adders[name, w] for w in directions), gap=4))
            )
