"""The list of events, which jumps to the one that is picked."""

from __future__ import annotations

from typing import TYPE_CHECKING

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QHeaderView, QTreeWidget, QTreeWidgetItem, QWidget

from vision_app._choices import format_time
from vision_app._gui.look.parts import column, label
from vision_app._gui.session import Session

if TYPE_CHECKING:
    from vision_app._analysis.records import Event

_HEADINGS = ("Start", "Length", "Peak", "Region")


class EventsTab(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._listed: tuple[Event, ...] = ()
        self._hint = label(role="hint", wrap=True)
        self.list = QTreeWidget()
        self.list.setAccessibleName("Events")
        self.list.setHeaderLabels(_HEADINGS)
        self.list.setRootIsDecorated(False)
        self.list.setUniformRowHeights(True)
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        if header := self.list.header():
            header.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
            header.setResizeContentsPrecision(0)  # measures only the rows that show
        self.list.itemClicked.connect(self._jump)
        self.list.itemActivated.connect(self._jump)
        self.setLayout(column(self._hint, self.list, margins=(10, 14, 10, 10)))
        self._hint.setContentsMargins(4, 0, 4, 0)
        session.events_changed.connect(self._follow)
        self._follow()

    def _jump(self, item: QTreeWidgetItem) -> None:
        event = self._listed[self.list.indexOfTopLevelItem(item)]
        self._session.seek(event.start - self._session.settings.event_before)

    def _follow(self) -> None:
        events, info = self._session.events, self._session.info
        while self.list.topLevelItemCount() > len(events):
            self.list.takeTopLevelItem(len(events))
        for index, event in enumerate(events):
            if self._listed[index : index + 1] != (event,):
                item = self.list.topLevelItem(index) or QTreeWidgetItem(self.list)
                for place, text in enumerate(_cells(event)):
                    item.setText(place, text)
        self._listed = events
        self.list.setHeaderHidden(not events)
        self.list.setColumnHidden(len(_HEADINGS) - 1, not any(event.region for event in events))
        if not events:
            self._hint.setText("No events yet. They are listed here as the video plays.")
        elif info and info.seekable:
            self._hint.setText("Pick an event to go to it.")
        else:
            self._hint.setText("Record the source to keep a clip of each event.")


def _cells(event: Event) -> tuple[str, ...]:
    length = f"{event.end - event.start:.1f} s"
    return format_time(event.start), length, f"{event.peak * 100:.1f} %", event.region
