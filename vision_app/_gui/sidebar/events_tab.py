"""The list of events: a picture and a few words for each, its filters, and the verdict buttons."""

from collections import Counter
from itertools import groupby

from PyQt6.QtCore import QItemSelection, QItemSelectionModel, QModelIndex, QRectF, QSize, Qt, QTimer
from PyQt6.QtGui import QColor, QImage, QPainter
from PyQt6.QtWidgets import (
    QComboBox,
    QLineEdit,
    QStyle,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QWidget,
)

from vision_app._choices import format_time
from vision_app._gui.actions.browsing import Browser
from vision_app._gui.engine import thumbnails
from vision_app._gui.look.icons import icon
from vision_app._gui.look.parts import column, icon_button, label, row, text_button, wide
from vision_app._gui.look.rows import RowList
from vision_app._gui.look.theme import Theme
from vision_app._gui.review.counts import plural
from vision_app._gui.review.listing import FILTERS, ORDERS, Item
from vision_app._gui.session import Session
from vision_app._gui.shell.commands import Commands

_PICTURE = QSize(thumbnails.WIDTH // 2, thumbnails.HEIGHT // 2)
_PADDING = 3
_PICTURE_MILLISECONDS = 100  # between two looks for new thumbnails
_DOT = "  ·  "


class EventsTab(QWidget):
    def __init__(
        self, session: Session, commands: Commands, theme: Theme, browser: Browser
    ) -> None:
        super().__init__()
        self._session, self._commands, self._browser = session, commands, browser
        self._thumbnails_made, self._folder = 0, session.folder
        self._is_following = False  # the selection is being set, not made by the user
        self._verdicts: Counter[object] = Counter()
        self.hint = label(role="hint", wrap=True)
        self.hint.setContentsMargins(4, 0, 4, 0)
        self.list = RowList("Events", lambda item: "\n".join(self.lines_of(item)))
        self.list.setItemDelegate(_Card(self, session, theme))
        self.list.selectionModel().selectionChanged.connect(self._pick)
        self.list.activated.connect(lambda: commands.play_event.trigger())

        self.shown, self.order, self.search = QComboBox(), QComboBox(), QLineEdit()
        for box, name, choices in ((self.shown, "Show", FILTERS), (self.order, "Sort", ORDERS)):
            box.setAccessibleName(name)
            box.setFocusPolicy(Qt.FocusPolicy.TabFocus)  # so that after a choice, keys still work
            box.addItems(choices)
            box.currentTextChanged.connect(self._arrange)
        self.search.setAccessibleName("Search")
        self.search.setPlaceholderText("Region, label, note, or 22:00-6:00")
        self.search.textChanged.connect(self._arrange)
        self.search.returnPressed.connect(self.list.setFocus)

        moves = row(icon_button(commands.previous_event), icon_button(commands.next_event), gap=0)
        verdicts = (wide(text_button(a, "tight")) for a in (commands.keep, commands.reject))
        buttons = row(moves, icon_button(commands.play_event), *verdicts, gap=4)
        edits = (commands.add_event, commands.trim_event, commands.annotate)
        self.setLayout(
            column(
                row(self.shown, self.order, gap=4), self.search, self.hint, self.list, buttons,
                row(*(text_button(action, "link") for action in edits), gap=0),
                gap=4, margins=(8, 8, 8, 4),
            )
        )  # fmt: skip
        commands.on(commands.next_event, lambda: browser.move(1))
        commands.on(commands.previous_event, lambda: browser.move(-1))
        commands.on(commands.play_event, browser.play)
        session.source_changed.connect(self._show_all_of_a_new_source)
        browser.items_changed.connect(self._follow)
        browser.chosen_changed.connect(self._follow_choice)
        session.findings_changed.connect(self._summarize)
        timer = QTimer(self)
        timer.timeout.connect(self._show_new_thumbnails)
        timer.start(_PICTURE_MILLISECONDS)
        self._follow()

    def lines_of(self, item: Item) -> list[str]:
        clip, record, folder = item.clip, item.record, self._session.folder
        if not record:
            is_done = folder and folder.is_done(clip)
            return [clip.name, clip.problem or ("Nothing found" if is_done else "Not scanned yet")]
        clock = clip.footage and clip.footage.info.clock_at(record.start)
        day = f"{clock:%Y-%m-%d %H:%M:%S}" if clock else ""
        when = f"{format_time(record.start)}{_DOT}{record.end - record.start:.1f} s"
        if item.is_unsure:
            what = f"Unsure: {record.confidence:.0%} likely" if record.confidence else "Unsure"
        else:
            what = "Added by you" if item.is_users else plural(record.objects, "object")
        words = [item.label, what, item.region]
        if folder:
            lines = [clip.name, day or when, _DOT.join(filter(None, [*words, item.note]))]
        else:
            lines = [when, _DOT.join(filter(None, words)), item.note or day]
        return [" ".join(line.splitlines()) for line in lines if line]

    def _show_all_of_a_new_source(self) -> None:
        if not self._session.folder or self._session.folder is not self._folder:
            self.shown.setCurrentIndex(0)
            self.search.clear()
        self._folder = self._session.folder

    def _arrange(self) -> None:
        self._browser.show(self.shown.currentText(), self.search.text(), self.order.currentText())

    def _pick(self) -> None:
        if not self._is_following:
            self._is_following = True
            self._browser.select(self.list.selected_rows(), self.list.currentIndex().row())
            self._is_following = False

    def _follow(self) -> None:
        bar, info = self.list.verticalScrollBar(), self._session.info
        follows_newest = info and not info.seekable and bar.value() == bar.maximum()
        self._is_following = True
        self.list.show_rows(self._browser.items)
        self._is_following = False
        self._select()
        if follows_newest:
            self.list.scrollToBottom()
        self._verdicts = Counter(item.verdict for item in self._browser.all_items if item.record)
        self._summarize()

    def _follow_choice(self) -> None:
        self._select()
        self.list.scrollTo(self.list.currentIndex())

    def _select(self) -> None:
        browser, commands, model = self._browser, self._commands, self.list.model()
        if not self._is_following:
            selection, rows = QItemSelection(), browser.selected_rows
            for _, run in groupby(range(len(rows)), lambda place: rows[place] - place):
                places = list(run)
                selection.select(model.index(rows[places[0]], 0), model.index(rows[places[-1]], 0))
            flags, selecting = QItemSelectionModel.SelectionFlag, self.list.selectionModel()
            self._is_following = True
            self.list.setAutoScroll(False)  # a list that grows must not jump under the pointer
            current = model.index(-1 if browser.row is None else browser.row, 0)
            selecting.setCurrentIndex(current, flags.NoUpdate)
            selecting.select(selection, flags.ClearAndSelect)
            self.list.setAutoScroll(True)
            self._is_following = False
        for action in (commands.next_event, commands.previous_event, commands.play_event):
            action.setEnabled(bool(browser.items))
        for action in (commands.keep, commands.reject, commands.annotate):
            action.setEnabled(any(browser.items[row].record for row in browser.selected_rows))

    def _summarize(self) -> None:
        session, browser, verdicts = self._session, self._browser, self._verdicts
        text = (
            f"{verdicts['keep']:,} kept, {verdicts['reject']:,} rejected, {verdicts[None]:,} to go"
        )
        if len(browser.items) < len(browser.all_items):
            text = f"{len(browser.items):,} shown. {text}"
        if session.folder:
            pass  # the status bar tells how far its scans have come
        elif session.info and not session.info.seekable:
            text = text if browser.all_items else "No events yet."
        elif not session.analysis.complete:
            text = f"{verdicts.total():,} so far. Scanning…"
            if any(not session.analysis.covers(e.start) for e in session.provisional.events[-1:]):
                is_skim = session.shown and session.shown.ahead is session.shown.skim
                text = (
                    "Faint ones are from a quick skim." if is_skim else "Out of date where faint."
                )
        elif not browser.all_items:
            text = "No events. A higher sensitivity finds fainter objects."
        self.hint.setText(text)

    def _show_new_thumbnails(self) -> None:
        if self._session.thumbnails.made != self._thumbnails_made:
            self._thumbnails_made = self._session.thumbnails.made
            self.list.viewport().update()


class _Card(QStyledItemDelegate):
    def __init__(self, tab: EventsTab, session: Session, theme: Theme) -> None:
        super().__init__(tab)
        self._tab, self._session, self._theme = tab, session, theme
        tab.list.set_row_height(
            max(_PICTURE.height(), 3 * tab.fontMetrics().height()) + 2 * _PADDING
        )

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: QModelIndex) -> None:
        colours, item, card = (
            self._theme.colours,
            self._tab.list.rows[index.row()],
            QRectF(option.rect),
        )
        clip, folder = item.clip, self._session.folder
        is_current = item.record and clip.analysis.covers(item.record.start)
        is_current = is_current and (
            not folder or clip is self._session.clip or folder.is_done(clip)
        )
        painter.save()
        painter.setRenderHints(
            QPainter.RenderHint.Antialiasing | QPainter.RenderHint.SmoothPixmapTransform
        )
        if option.state & QStyle.StateFlag.State_Selected:
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(QColor(colours.accent_wash))
            painter.drawRoundedRect(card, 6, 6)
        if mark := item.verdict or (item.is_unsure and "unsure"):
            ink = {"keep": colours.good, "reject": colours.danger, "unsure": colours.warning}[mark]
            place = int(card.right()) - 22, int(card.top()) + _PADDING, 20, 20
            icon(mark, ink, colours.faint).paint(painter, *place)
        is_faint = item.verdict == "reject" or not (is_current or clip.problem)
        painter.setOpacity(0.55 if is_faint else 1.0)
        picture = QRectF(card.left() + _PADDING, 0, _PICTURE.width(), _PICTURE.height())
        picture.moveTop(card.center().y() - picture.height() / 2)
        self._paint_thumbnail(painter, picture, item)

        lines, metrics = self._tab.lines_of(item), option.fontMetrics
        left, top = picture.right() + 8, card.center().y() - len(lines) * metrics.height() / 2
        for number, line in enumerate(lines):
            width = card.right() - left - (24 if mark and not number else 2)
            muted = colours.danger if clip.problem else colours.muted
            painter.setPen(QColor(muted if number else colours.text))
            text = metrics.elidedText(line, Qt.TextElideMode.ElideRight, int(width))
            painter.drawText(
                QRectF(left, top + number * metrics.height(), width, metrics.height()), text
            )
        painter.restore()

    def _paint_thumbnail(self, painter: QPainter, place: QRectF, item: Item) -> None:
        session, clip = self._session, item.clip
        painter.fillRect(place, QColor(self._theme.colours.hover))
        objects_at: thumbnails.ObjectsAt = lambda time: clip.objects.get(time, ())  # noqa: E731
        if clip is session.clip and session.shown and item.record:
            if session.analysis.covers(item.record.start):
                objects_at = session.shown.current.log.objects_near
            elif ahead := session.shown.ahead:
                objects_at = ahead.log.objects_near
        picture = (
            session.thumbnails.get(clip.footage, item.record, objects_at) if clip.footage else None
        )
        if picture is not None:
            height, width = picture.shape[:2]
            image = QImage(picture.data, width, height, 4 * width, QImage.Format.Format_RGB32)
            painter.drawImage(place, image)
