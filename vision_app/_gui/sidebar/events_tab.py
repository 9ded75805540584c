"""The event browser: a picture and a few figures for each event, and the buttons to judge it."""

from typing import Any

from PyQt6.QtCore import QAbstractListModel, QModelIndex, QRectF, QSize, Qt, QTimer
from PyQt6.QtGui import QColor, QImage, QPainter
from PyQt6.QtWidgets import QListView, QStyle, QStyledItemDelegate, QStyleOptionViewItem, QWidget

from vision_app._analysis.records import Event
from vision_app._choices import format_time
from vision_app._gui.actions.browsing import Browser
from vision_app._gui.engine import thumbnails
from vision_app._gui.look.icons import icon
from vision_app._gui.look.parts import column, icon_button, label, row, text_button, wide
from vision_app._gui.look.theme import Theme
from vision_app._gui.remembered.notes import verdict_on
from vision_app._gui.session import Session
from vision_app._gui.shell.commands import Commands

_PICTURE = QSize(thumbnails.WIDTH // 2, thumbnails.HEIGHT // 2)
_PADDING = 4
_PICTURE_MILLISECONDS = 100  # between two looks for new thumbnails


class EventsTab(QWidget):
    def __init__(
        self, session: Session, commands: Commands, theme: Theme, browser: Browser
    ) -> None:
        super().__init__()
        self._session, self._commands, self._browser = session, commands, browser
        self._thumbnails_made = 0
        self._is_following = False  # the selection is being set, not made by the user
        self.hint = label(role="hint", wrap=True)
        self.hint.setContentsMargins(4, 0, 4, 0)
        self.model = EventList(self)
        self.list = QListView()
        self.list.setAccessibleName("Events")
        self.list.setModel(self.model)
        self.list.setItemDelegate(_Card(self.list, session, theme))
        self.list.setUniformItemSizes(True)
        self.list.setFocusPolicy(Qt.FocusPolicy.TabFocus)  # so that after a click, Space pauses
        self.list.setVerticalScrollMode(QListView.ScrollMode.ScrollPerPixel)
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.selectionModel().selectionChanged.connect(self._pick)
        self.list.activated.connect(lambda: commands.play_event.trigger())

        moves = row(icon_button(commands.previous_event), icon_button(commands.next_event), gap=0)
        verdicts = (wide(text_button(a, "tight")) for a in (commands.keep, commands.reject))
        buttons = row(moves, icon_button(commands.play_event), *verdicts, gap=4)
        self.setLayout(column(self.hint, self.list, buttons, gap=6, margins=(8, 10, 8, 8)))
        commands.on(commands.next_event, lambda: browser.move(1))
        commands.on(commands.previous_event, lambda: browser.move(-1))
        commands.on(commands.play_event, browser.play)
        commands.on(commands.keep, lambda: browser.judge("keep"))
        commands.on(commands.reject, lambda: browser.judge("reject"))
        for signal in (session.findings_changed, session.marks_changed, session.source_changed):
            signal.connect(self._follow)
        browser.chosen_changed.connect(self._follow_choice)
        timer = QTimer(self)
        timer.timeout.connect(self._show_new_thumbnails)
        timer.start(_PICTURE_MILLISECONDS)
        self._follow()

    def _pick(self) -> None:
        if not self._is_following and (rows := self.list.selectedIndexes()):
            self._browser.go_to(self.model.events[rows[0].row()])

    def _follow(self) -> None:
        self._is_following = True
        bar, info = self.list.verticalScrollBar(), self._session.info
        follows_newest = info and not info.seekable and bar.value() == bar.maximum()
        self.model.list(self._session.events)
        self._select()
        if follows_newest:
            self.list.scrollToBottom()
        self.hint.setText(self._summary())
        self.list.viewport().update()

    def _follow_choice(self) -> None:
        self._select()
        self.list.scrollTo(self.list.currentIndex())

    def _select(self) -> None:
        commands, chosen = self._commands, self._browser.chosen
        events = self.model.events
        self._is_following = True
        self.list.setAutoScroll(False)  # a list that grows must not jump under the user's hand
        self.list.setCurrentIndex(
            self.model.index(events.index(chosen) if chosen in events else -1)
        )
        self.list.setAutoScroll(True)
        self._is_following = False
        for action in (commands.next_event, commands.previous_event, commands.play_event):
            action.setEnabled(bool(events))
        for action in (commands.keep, commands.reject):
            action.setEnabled(chosen is not None)

    def _summary(self) -> str:
        session, events = self._session, self.model.events
        if session.info and not session.info.seekable:
            return (
                "Record the source to keep the video of each event." if events else "No events yet."
            )
        if not session.analysis.complete:
            if len(events) > len(session.analysis.events):
                if session.shown and session.shown.ahead is session.shown.skim:
                    return "Faint ones are from a quick skim. Scanning…"
                return "Out of date where faint. Scanning again…"
            return f"{len(events):,} so far. Scanning…" if events else "None so far. Scanning…"
        if not events:
            return "No events. A higher sensitivity finds fainter objects."
        verdicts = [verdict_on(event, session.marks) for event in events]
        kept, rejected = verdicts.count("keep"), verdicts.count("reject")
        return f"{kept:,} kept, {rejected:,} rejected, {verdicts.count(None):,} to go"

    def _show_new_thumbnails(self) -> None:
        if (engine := self._session.engine) and engine.thumbnails.made != self._thumbnails_made:
            self._thumbnails_made = engine.thumbnails.made
            self.list.viewport().update()


class EventList(QAbstractListModel):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.events: tuple[Event, ...] = ()

    def list(self, events: tuple[Event, ...]) -> None:
        """Rows come and go only at the end, so the view stays where it was scrolled to."""
        before, now = len(self.events), len(events)
        if now > before:
            self.beginInsertRows(QModelIndex(), before, now - 1)
            self.events = events
            self.endInsertRows()
        elif now < before:
            self.beginRemoveRows(QModelIndex(), now, before - 1)
            self.events = events
            self.endRemoveRows()
        self.events = events

    def rowCount(self, parent: QModelIndex | None = None) -> int:
        return 0 if parent and parent.isValid() else len(self.events)

    def data(self, index: QModelIndex, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if role != Qt.ItemDataRole.DisplayRole or not index.isValid():
            return None
        event = self.events[index.row()]
        when = f"{format_time(event.start)}  ·  {event.duration:.1f} s"
        objects = f"{event.objects} object{'s' * (event.objects != 1)}"
        what = "  ·  ".join(filter(None, (objects, " ".join(event.region.split()))))
        clock = f"{event.clock:%Y-%m-%d %H:%M:%S}" if event.clock else ""
        return "\n".join(filter(None, (when, what, clock)))


class _Card(QStyledItemDelegate):
    def __init__(self, view: QListView, session: Session, theme: Theme) -> None:
        super().__init__(view)
        self._session, self._theme = session, theme

    def sizeHint(self, option: QStyleOptionViewItem, index: QModelIndex) -> QSize:
        return QSize(0, max(_PICTURE.height(), 3 * option.fontMetrics.height()) + 2 * _PADDING)

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: QModelIndex) -> None:
        session, colours = self._session, self._theme.colours
        event, card = index.model().events[index.row()], QRectF(option.rect)
        verdict, is_found = verdict_on(event, session.marks), session.analysis.covers(event.start)
        painter.save()
        painter.setRenderHints(
            QPainter.RenderHint.Antialiasing | QPainter.RenderHint.SmoothPixmapTransform
        )
        if option.state & QStyle.StateFlag.State_Selected:
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(QColor(colours.accent_wash))
            painter.drawRoundedRect(card, 6, 6)
        if verdict:
            mark = icon(
                verdict, colours.good if verdict == "keep" else colours.danger, colours.faint
            )
            mark.paint(painter, int(card.right()) - 26, int(card.top()) + _PADDING, 20, 20)
        painter.setOpacity(1.0 if is_found and verdict != "reject" else 0.45)
        picture = QRectF(card.left() + _PADDING, 0, _PICTURE.width(), _PICTURE.height())
        picture.moveTop(card.center().y() - picture.height() / 2)
        self._paint_thumbnail(painter, picture, event, is_found)

        lines, metrics = index.data().split("\n"), option.fontMetrics
        place = QRectF(
            picture.right() + 10, 0, card.right() - picture.right() - 14, metrics.height()
        )
        place.moveTop(card.center().y() - len(lines) * metrics.height() / 2)
        for number, line in enumerate(lines):
            painter.setPen(QColor(colours.muted if number else colours.text))
            text = metrics.elidedText(line, Qt.TextElideMode.ElideRight, int(place.width()))
            painter.drawText(place.translated(0, number * metrics.height()), text)
        painter.restore()

    def _paint_thumbnail(
        self, painter: QPainter, place: QRectF, event: Event, is_found: bool
    ) -> None:
        engine, shown = self._session.engine, self._session.shown
        painter.fillRect(place, QColor(self._theme.colours.hover))
        if engine and shown:
            review = shown.current if is_found else shown.ahead or shown.current
            if (picture := engine.thumbnails.get(event, review.log)) is not None:
                height, width = picture.shape[:2]
                image = QImage(picture.data, width, height, 4 * width, QImage.Format.Format_RGB32)
                painter.drawImage(place, image)
